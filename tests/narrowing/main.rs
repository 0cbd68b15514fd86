//! Finite domains against brute force, and function rules against a naive rewriter, on seeded random programs.

mod constraints;
mod functions;

use sqclp::{Engine, LoadOptions, Program, RunOptions};

/// The lines that a goal prints, in order.
fn answers(program: &str, goal: &str, options: &RunOptions) -> Vec<String> {
    let found = Program::from_text(program, &LoadOptions::default()).and_then(|it| it.ask(goal, options));
    let (found, mut text) = (found.unwrap_or_else(|error| panic!("{program}\n{goal}\n{error}")), Vec::new());
    found.write_text(&mut text).unwrap();
    String::from_utf8(text).unwrap().lines().filter(|_| !found.is_empty()).map(str::to_owned).collect()
}

fn narrowing() -> RunOptions {
    RunOptions::default().engine(Engine::Rewriting)
}

#[test]
fn answers_do_not_depend_on_the_number_of_workers() {
    let program = include_str!("../../benches/constraints/problems.qclp");
    for (top, count) in [(5000, 2680), (1500, 1500)] {
        let with = |workers| answers(program, "queens(11,Qs)", &narrowing().workers(workers).top(top));
        let alone = with(1);
        assert_eq!(alone.len(), count);
        assert_eq!(with(3), alone);
    }
}
