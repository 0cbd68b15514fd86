//! On well-moded goals the solver agrees with the bottom-up engine.

use crate::samples::{Sample, Shape, assert_same_answers, random};

const BOTTOM_UP: &[&str] = &["--engine", "bottom-up"];

fn by_rewriting(sample: &Sample, goal: &str) -> String {
    sample.output(&["--goal", goal, "--engine", "rewrite"])
}

pub fn without_recursion() {
    assert_same_answers(random(Shape::Layered, 10), BOTTOM_UP, by_rewriting);
}

pub fn on_lists() {
    // `ends` multiplies the proofs of two recursions, and with proximity each has hundreds.
    let samples =
        random(Shape::Lists, 10).filter(|it| it.proximity.is_empty() || !it.program.contains("ends("));
    assert_same_answers(samples, BOTTOM_UP, by_rewriting);
}

/// Rewriting alone would go round the cycles for ever. An equation between two hidden unknowns changes
/// no answer, but sends the goal to the solver, which hands the finite predicates back.
pub fn with_finite_recursion() {
    let samples = random(Shape::Graph, 4);
    assert_same_answers(samples, BOTTOM_UP, |sample, goal| {
        sample.output(&["--goal", &format!("_Left == _Right, {goal}")])
    });
}
