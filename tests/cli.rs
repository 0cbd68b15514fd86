//! What a `.case` file cannot hold: pipes, huge inputs, exact bytes and output that is not fixed.

mod support;

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use support::{BINARY, Folder, Outcome};

const LONG: usize = 100_000;

/// A billion atoms, but no new terms: the limit on rounds does not stop it.
const HUGE_MODEL: &str = "\
n(0)
n(Y) <-- n(X), X < 999, Y = X + 1
triple(X,Y,Z) <-- n(X), n(Y), n(Z)
triple(Y,Z,X) <-- triple(X,Y,Z)
";

fn run(program: &str, options: &[&str]) -> Outcome {
    Folder::with([("program.qclp", program)]).run(&[&["program.qclp"], options].concat())
}

#[track_caller]
fn printed(outcome: Outcome) -> String {
    assert_eq!(outcome.exit, Some(0), "{:.2000}", outcome.stderr);
    outcome.stdout
}

#[track_caller]
fn assert_fails(outcome: &Outcome, exit: i32, cause: &str) {
    assert_eq!(outcome.exit, Some(exit), "{:.2000}", outcome.stderr);
    assert!(outcome.stderr.contains(cause), "{:.2000}", outcome.stderr);
    assert!(outcome.stdout.is_empty(), "a failed run printed a model");
}

fn long_list() -> String {
    let items: Vec<String> = (0..LONG).map(|item| item.to_string()).collect();
    format!("[{}]", items.join(","))
}

fn nested(open: &str, core: &str, close: &str) -> String {
    format!("{}{core}{}", open.repeat(LONG), close.repeat(LONG))
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    // Far more output than a pipe holds, so the engine is still writing when it closes.
    let program = "n(0)\nn(Y) <-- n(X), X < 400, Y = X + 1\npair(X,Y) <-- n(X), n(Y)\n";
    let folder = Folder::with([("program.qclp", program)]);
    let mut child = Command::new(BINARY)
        .arg(folder.0.path().join("program.qclp"))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut pipe = BufReader::new(child.stdout.take().unwrap());
    let mut first_line = String::new();
    pipe.read_line(&mut first_line).unwrap();
    drop(pipe);
    let output = child.wait_with_output().unwrap();
    assert_eq!(first_line, "n(0)\n");
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert_eq!(output.status.code(), Some(0));
}

#[test]
fn long_lists_are_read_sorted_and_printed() {
    // They differ only at the very end, so sorting has to walk both.
    let list = long_list();
    let facts = format!("items({list})\nitems({})\n", list.replace("9]", "9.5]"));
    assert!(printed(run(&facts, &[])) == facts, "the lists changed");
}

#[test]
fn a_long_list_can_be_walked() {
    let program =
        format!("#output last/1\nrest({})\nrest(T) <-- rest([_|T])\nlast(X) <-- rest([X])\n", long_list());
    assert_eq!(printed(run(&program, &[])), format!("last({})\n", LONG - 1));
}

#[test]
fn a_long_list_can_hold_a_variable() {
    let open = long_list().replace("]", ",X]");
    let program = format!("#output q/1\nv(a)\np({open}) <-- v(X)\nq(X) <-- p({open})\n");
    assert_eq!(printed(run(&program, &[])), "q(a)\n");
}

#[test]
fn a_deep_term_built_at_run_time_is_printed() {
    let program = format!(
        "#output deep/1\nn(0,z)\nn(M,s(T)) <-- n(N,T), N < {LONG}, M = N + 1\n\
         deep(T) <-- n({LONG},T)\n"
    );
    let expected = format!("deep({})\n", nested("s(", "z", ")"));
    assert!(printed(run(&program, &[])) == expected, "the term changed");
}

#[test]
fn deep_nesting_in_the_source_is_refused() {
    for program in [
        format!("p({})", nested("f(", "a", ")")),
        format!("p({})", nested("[", "a", "]")),
        format!("p(X) <-- X = {}", nested("(", "1", ")")),
        format!("p(X) <-- X = {}", nested("abs(", "1", ")")),
        format!("#qdom {}", nested("(u,", "w", ")")),
    ] {
        assert_fails(&run(&program, &[]), 1, "program.qclp:1");
    }
}

#[test]
fn help_has_the_options_and_examples() {
    let help = printed(Folder::with([]).run(&["--help"]));
    for option in ["--materialize", "--threshold", "--count", "--workers"] {
        assert!(help.contains(option), "no {option} in\n{help}");
    }
    let lowercase = help.to_lowercase();
    let (_, examples) = lowercase.split_once("examples").expect("examples");
    assert!(examples.contains("sqclp-eval "), "{help}");
}

#[test]
fn no_arguments_is_bad_usage() {
    assert_fails(&Folder::with([]).run(&[]), 2, "sqclp-eval");
}

#[test]
fn zero_workers_is_bad_usage() {
    assert_fails(&run("p(a)\n", &["--workers", "0"]), 2, "--workers");
}

#[test]
fn the_plan_names_the_predicates() {
    let program = "origin(a); street(a,b)\nreach(X) <-- origin(X)\n\
                   reach(Y) <-- reach(X), street(X,Y)\n";
    let plan = printed(run(program, &["--emit", "plan"]));
    for name in ["origin", "street", "reach"] {
        assert!(plan.contains(name), "no {name} in\n{plan}");
    }
    assert!(!plan.contains("reach(b)"), "the program ran:\n{plan}");
}

#[test]
fn the_output_reads_back_as_the_same_facts() {
    let facts = r#"
t('New York'); t('it''s'); t('a\\b\n\r\t'); t(søren); t(''); t('007'); t('X'); t('%'); t('a#b')
t(-3); t(-0.25); t(1.5e-20); t(2.5e30); t(-9223372036854775808); t(9223372036854775807)
t([]); t([a,[b]|c]); t('Big'(f(-1),'_')); t('+'(1,2)); t(mod); t(not); t(-1); t('-1')
'Odd name'(a); flag
t(X) <-- X = 1 / 3
"#;
    for (domain, rules) in [
        ("b", "r <-- flag"),
        ("u", "r <-1e-200- flag\ns <-1e-200- r"),
        ("(u,w)", "r <-(0.9,5)- flag\nr <-(0.123456789,1e-7)- flag"),
    ] {
        let model = printed(run(&format!("#qdom {domain}{facts}{rules}\n"), &[]));
        assert_eq!(model.lines().filter(|l| l.starts_with("t(")).count(), 24);
        let again = printed(run(&format!("#qdom {domain}\n{model}"), &[]));
        assert_eq!(again, model);
    }
}

#[test]
fn values_print_with_at_most_twelve_digits_and_no_trailing_zeros() {
    let program = "#qdom (u,w)\na <-(0.50,2.0)-\nb <-(0.7,0.1)-\nc <-(0.1,0.2)- b\n\
                   d <-(0.33333333333333,100)-\n";
    let model = printed(run(program, &[]));
    let (exact, rounded) = model.split_once("d#(0.").expect("a line for d");
    assert_eq!(exact, "a#(0.5,2)\nb#(0.7,0.1)\nc#(0.07,0.3)\n");
    let digits = rounded.strip_suffix(",100)\n").expect("the cost of d");
    assert!(digits.starts_with("333333333") && digits.len() <= 12, "{model}");
}

#[test]
fn windows_line_ends_are_line_ends() {
    let program = "#input p(a, b) 'p.csv'\r\nq(X) <--\r\n  p(X,y) % comment\r\n";
    let folder = Folder::with([("program.qclp", program), ("p.csv", "a,b\r\nx,y\r\n")]);
    assert_eq!(printed(folder.run(&["program.qclp"])), "p(x,y)\nq(x)\n");
}

#[test]
fn a_clean_program_leaves_standard_error_empty() {
    let outcome = run("p(a,b,c)\nq(X) <-- p(X,_,_Unused)\n", &[]);
    assert_eq!(outcome.stderr, "");
    assert_eq!(printed(outcome), "p(a,b,c)\nq(a)\n");
}

#[test]
fn the_timeout_stops_a_run() {
    // Long work in little memory: the join is huge, and the test on it never holds.
    let program = "n(0)\nn(Y) <-- n(X), X < 999, Y = X + 1\n\
                   never <-- n(A), n(B), n(C), n(D), (A * B + C * D) mod 7 > A + B + C + D + 7\n";
    assert_fails(&run(program, &["--timeout", "1"]), 3, "time");
}

#[test]
fn the_memory_limit_stops_a_run() {
    assert_fails(&run(HUGE_MODEL, &["--max-memory", "100M"]), 3, "memory");
}

#[test]
fn a_non_linear_recursion_closes_a_ring() {
    // The larger ring has so many rows with one key that they are paired in several steps.
    for (domain, factor, nodes) in [("b", "", 400), ("w", "Y", 90)] {
        let arcs: String = (0..nodes).map(|node| format!("arc({node},{})\n", (node + 1) % nodes)).collect();
        let rules = format!("path(X,Y) <-{factor}- arc(X,Y)\npath(X,Z) <-- path(X,Y), path(Y,Z)");
        let folder = Folder::with([("p.qclp", &*format!("#qdom {domain}\n#output path/2\n{rules}\n{arcs}"))]);
        // A path costs as much as the largest node that it enters.
        let line = |from: usize, to: usize| match domain {
            "b" => format!("path({from},{to})\n"),
            _ => {
                format!("path({from},{to})#{}\n", if from < to || from == nodes - 1 { to } else { nodes - 1 })
            }
        };
        let expected: String = (0..nodes * nodes).map(|pair| line(pair / nodes, pair % nodes)).collect();
        for workers in ["1", "3"] {
            assert!(
                folder.run(&["p.qclp", "--workers", workers]).stdout == expected,
                "{domain} on {workers}"
            );
        }
    }
}

#[test]
fn the_plan_does_not_depend_on_the_order_of_a_body() {
    let atoms = ["edge(X,Y)", "edge(Y,Z)", "edge(X,Z)"];
    let plans = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]].map(|order| {
        let body = order.map(|at| atoms[at]).join(", ");
        let program = format!("#output t/3\nedge(1,2); edge(1,3); edge(2,3); edge(1,4)\nt(X,Y,Z) <-- {body}");
        Folder::with([("p.qclp", &*program)]).run(&["p.qclp", "--emit", "plan"]).stdout
    });
    assert!(plans[0].contains("join edge"), "{}", plans[0]);
    plans.iter().for_each(|plan| assert_eq!(*plan, plans[0]));
}

#[test]
fn why_not_shows_the_nearest_of_many_clauses() {
    let rules: String = (1..=40).rev().map(|first| format!("p(X) <-- s(X,{first}), s(X,0)\n")).collect();
    let outcome =
        Folder::with([("p.qclp", &*format!("s(a,1)\n{rules}"))]).run(&["p.qclp", "--explain", "p(a)"]);
    assert!(outcome.stdout.contains("s(a,0) fails, after for instance s(a,1)"), "{outcome:?}");
    assert!(outcome.stdout.contains("30 other clauses left out"), "{outcome:?}");
    assert_eq!(outcome.stdout.lines().count(), 22);
}
