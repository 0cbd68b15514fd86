//! SWI-Prolog runs `--emit prolog` to our answers.

use std::process::Command;
use std::time::Duration;

use crate::samples::{Sample, Shape, assert_same_answers, random};
use crate::support::Folder;

pub fn is_installed() -> bool {
    Command::new("swipl").arg("--version").output().is_ok()
}

/// A warning counts as a wrong answer.
fn by_prolog(sample: &Sample, args: &[&str]) -> String {
    let emitted = sample.output(&[args, &["--emit", "prolog"]].concat());
    let folder = Folder::with([("program.pl", &*emitted)]);
    let output = assert_cmd::Command::new("swipl")
        .current_dir(folder.0.path())
        .args(["-f", "none", "program.pl"])
        .timeout(Duration::from_secs(60))
        .output()
        .expect("swipl starts; Debian has it in swi-prolog-nox");
    let status = if output.status.success() { String::new() } else { output.status.to_string() };
    String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned() + &status
}

fn assert_models(samples: impl IntoIterator<Item = Sample>) {
    for sample in samples {
        assert!(sample.assert_prints(&[], &by_prolog(&sample, &[])), "the model is empty");
    }
}

fn assert_answers(samples: impl IntoIterator<Item = Sample>) {
    assert_same_answers(samples, &[], |sample, goal| by_prolog(sample, &["--goal", goal]));
}

pub fn random_models() {
    assert_models(random(Shape::Recursive, 5));
}

pub fn random_graphs() {
    assert_models(random(Shape::Graph, 2));
}

pub fn random_goals() {
    assert_answers(random(Shape::Layered, 2));
}

pub fn random_goals_on_lists() {
    assert_answers(random(Shape::Lists, 3));
}

pub fn negation_aggregates_and_values() {
    let program = "#qdom u\n\
        edge(a,2)#0.9; edge(b,3)#0.4; edge(a,3); node(a); node(b); node(c)\n\
        sink(X) <-- node(X), not edge(X,_)#0.5\n\
        degree(X,N) <-- node(X), N = count{ Y : edge(X,Y) }\n\
        total(X,N) <-- node(X), N = sum{ Y : edge(X,Y) }\n\
        least(X,N) <-- node(X), N = min{ Y : edge(X,Y) }\n\
        sure(X,W) <-- edge(X,3)#W\n";
    assert_models([Sample::new(program, &[])]);
}

pub fn constraints_and_open_answers() {
    let program = include_str!("../../examples/loan.qclp").to_owned()
        + "plan(P) <-- A >= 0, B >= 0, A + B =< 4, A + 3*B =< 6, P = 2*A + 3*B, maximize(P)\n\
           join([],L,L)\njoin([H|T],L,[H|R]) <-- join(T,L,R)\n";
    let goals = ["loan(Sum,2,0.1,605,0)", "plan(P)", "join([a,X],Y,Z)", "X >= 3, minimize(X)"];
    assert_answers([Sample::new(&program, &goals)]);
}

pub fn awkward_text_stays_text() {
    let program = r#"
text('it\'s'); text('back\\slash\\'); text('a\nb\tc'); text('X'); text('_'); text(''); text('1'); text('%')
text('\'). main :- write(run). p(\''); text('~w~n'); text('søren 東京 🙂'); text('/*'); text('a"b')
text('[]'); text([]); text('{}'); text(':-'); text(','); text('|'); text(end_of_file); text(any)
text('+'(1,2)); text(t(1)); text('$VAR'(1)); text(':'(a,b)); text('.'(a,b)); text(q_unknown('',1))
text('[|]'(a,b)); text('..'); text(1e-7); text(0.000012); text(-12.5); text(-3); text(1.5e300)
main; halt; write(a); 'two words'(a)
copy(X) <-- text(X), X \= '+'(2,1)
dot('.'(X,X)) <-- write(X)
three(X) <-- text(X), X + 0 = 3
"#;
    assert_models([Sample::new(program, &[])]);
}

pub fn only_rounding_is_forgiven() {
    let program = "#qdom w\n\
        at(a,1700000000.001); at(b,1700000000.002); at(c,0.123456789012345); at(d,0.123456789012346)\n\
        same(A,B) <-- at(A,S), at(B,T), S = T\n\
        shifted(A,B) <-- at(A,S), at(B,T), S + 0 = T\n\
        third(X) <-- X = 1/3\n\
        holds(direct) <-- 1/3*3 = 1\n\
        holds(stored) <-- third(X), X*3 = 1\n\
        holds(far) <-- third(X), X*3 \\= 1.00000000001\n\
        id(1700000000001); costly(K) <-K- id(K)\n";
    assert_models([Sample::new(program, &[])]);
}
