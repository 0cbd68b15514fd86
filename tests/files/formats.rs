//! Models, answers, changes and counts in each format, and what else the binary can print.

use serde_json::{Value, json};

use crate::checks::{printed, quiet, remarked, run, run_with_input};
use crate::support::Folder;

const ROADS: &str = "\
#qdom (u,w)
road(oslo,hamar)#(0.9,2); reach(oslo)
reach(Y) <-- reach(X), road(X,Y)
";
const CHANGES: &str = "- road(oslo,hamar)\n+ reach(otta)#(0.5,1)\ncommit\n+ reach(X)\ncommit\n";

fn roads(format: &str, options: &[&str]) -> String {
    quiet(run(ROADS, &[&["--format", format], options].concat()))
}

fn changes(format: &str, options: &[&str]) -> String {
    let outcome =
        run_with_input(ROADS, &[&["--updates", "-", "--format", format], options].concat(), CHANGES);
    assert_eq!(outcome.exit, Some(1), "the second transaction fails");
    outcome.stdout
}

fn objects(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(line).expect("a line of JSON")).collect()
}

#[test]
fn a_csv_model_of_several_predicates_names_them_and_pads_short_rows() {
    let expected =
        "predicate,arg1,arg2,certainty,cost\nreach,hamar,,0.9,2\nreach,oslo,,1,0\nroad,oslo,hamar,0.9,2\n";
    assert_eq!(roads("csv", &[]), expected);
}

#[test]
fn a_csv_model_of_one_predicate_has_only_arguments_and_values() {
    assert_eq!(quiet(run("p(a,'b,\"c')", &["--format", "csv"])), "arg1,arg2\na,\"b,\"\"c\"\n");
    let expected = "arg1,certainty1,certainty2\na,0.5,1\n";
    assert_eq!(quiet(run("#qdom (u,u)\np(a)#(0.5,1)", &["--format", "csv"])), expected);
}

#[test]
fn a_csv_cell_that_would_be_misread_is_a_term() {
    let expected = "arg1:term,arg2:term,arg3:term,arg4:term,arg5\nf(a),'7','','=1+1',-7\n";
    assert_eq!(quiet(run("p(f(a),'7','','=1+1',-7)", &["--format", "csv"])), expected);
}

#[test]
fn a_json_model() {
    let expected = [
        json!({"predicate": "reach", "arguments": ["hamar"], "value": [0.9, 2]}),
        json!({"predicate": "reach", "arguments": ["oslo"], "value": [1, 0]}),
        json!({"predicate": "road", "arguments": ["oslo", "hamar"], "value": [0.9, 2]}),
    ];
    assert_eq!(objects(&roads("jsonl", &[])), expected);
}

#[test]
fn json_terms() {
    let lines = quiet(run("p(7,'7',[a,b],wheel(622),[a|b])", &["--format", "jsonl"]));
    let terms =
        json!([7, "7", ["a", "b"], {"name": "wheel", "arguments": [622]}, {"items": ["a"], "tail": "b"}]);
    assert_eq!(objects(&lines), [json!({"predicate": "p", "arguments": terms})]);
}

#[test]
fn answers() {
    let goal = ["--goal", "reach(X)#W"];
    assert_eq!(roads("csv", &goal), "X,W certainty,W cost\noslo,1,0\nhamar,0.9,2\n");
    let expected = [json!({"X": "oslo", "W": [1, 0]}), json!({"X": "hamar", "W": [0.9, 2]})];
    assert_eq!(objects(&roads("jsonl", &goal)), expected);
}

#[test]
fn yes_is_one_row_and_no_is_none() {
    let (yes, no) = (["--goal", "reach(oslo)"], ["--goal", "reach(otta)"]);
    assert_eq!([roads("csv", &yes), roads("csv", &no)], ["answer\nyes\n", "answer\n"]);
    assert_eq!([roads("jsonl", &yes), roads("jsonl", &no)], ["{}\n", ""]);
}

#[test]
fn no_csv_answer_or_change_is_a_formula() {
    assert_eq!(quiet(run("p('=1+1')", &["--goal", "p(X)", "--format", "csv"])), "X:term\n'=1+1'\n");
    let outcome = run_with_input("p(a)", &["--updates", "-", "--format", "csv"], "+ p('@x')\ncommit\n");
    assert_eq!(quiet(outcome), "add,p,'@x'\ncommit,1\n");
}

#[test]
fn csv_changes() {
    let model =
        "remove,reach,hamar,0.9,2\nremove,road,oslo,hamar,0.9,2\nadd,reach,otta,0.5,1\ncommit,1\nabort\n";
    assert_eq!(changes("csv", &[]), model);
    assert_eq!(changes("csv", &["--goal", "reach(X)"]), "remove,hamar\nadd,otta\ncommit,1\nabort\n");
}

#[test]
fn json_changes() {
    let expected = [
        json!({"change": "remove", "predicate": "reach", "arguments": ["hamar"], "value": [0.9, 2]}),
        json!({"change": "remove", "predicate": "road", "arguments": ["oslo", "hamar"], "value": [0.9, 2]}),
        json!({"change": "add", "predicate": "reach", "arguments": ["otta"], "value": [0.5, 1]}),
        json!({"commit": 1}),
    ];
    let mut lines = objects(&changes("jsonl", &[]));
    let abort = lines.pop().expect("a last line");
    assert_eq!(lines, expected);
    assert!(abort["abort"].as_str().is_some_and(|cause| cause.contains("variable X")), "{abort}");
    let answers = objects(&changes("jsonl", &["--goal", "reach(X)"]));
    assert_eq!(
        answers[..2],
        [json!({"change": "remove", "X": "hamar"}), json!({"change": "add", "X": "otta"})]
    );
}

#[test]
fn counts() {
    assert_eq!(roads("text", &["--count"]), "reach/1 2\nroad/2 1\n");
    assert_eq!(roads("csv", &["--count"]), "predicate,arity,count\nreach,1,2\nroad,2,1\n");
    let expected = [
        json!({"predicate": "reach", "arity": 1, "count": 2}),
        json!({"predicate": "road", "arity": 2, "count": 1}),
    ];
    assert_eq!(objects(&roads("jsonl", &["--count"])), expected);
}

#[test]
fn a_proof_is_one_json_object_or_a_graph() {
    let explain = ["--explain", "reach(hamar)"];
    let [proof] = &objects(&roads("jsonl", &explain))[..] else { panic!("not one object") };
    let last = proof["proofs"][0].as_u64().expect("the number of a step") as usize;
    assert_eq!(proof["steps"][last]["conclusion"], "reach(hamar)");
    let graph = roads("dot", &explain);
    assert!(graph.starts_with("digraph proof {") && graph.matches(" -> ").count() == 2, "{graph}");
}

#[test]
fn dot_draws_binary_predicates_with_their_values() {
    let graph = remarked(run(ROADS, &["--format", "dot"]), &["reach/1 is not drawn"]);
    assert_eq!(graph, "digraph model {\n  \"oslo\" -> \"hamar\" [label=\"(0.9,2)\"];\n}\n");
}

#[test]
fn dot_escapes_names_and_tells_predicates_apart() {
    let graph = quiet(run("#qdom u\np('\"',b)#0.5; q(b,7)", &["--format", "dot"]));
    let edges = [r#"  "'\"'" -> "b" [label="p 0.5"];"#, r#"  "b" -> "7" [label="q 1"];"#];
    assert_eq!(graph, format!("digraph model {{\n{}\n}}\n", edges.join("\n")));
}

#[test]
fn dot_needs_something_to_draw() {
    assert_eq!(run("p(a)", &["--format", "dot"]).exit, Some(2));
    assert_eq!(run(ROADS, &["--format", "dot", "--goal", "reach(X)"]).exit, Some(2));
}

#[test]
fn statistics_go_to_standard_error_by_clause() {
    let outcome = run("e(a,1); e(a,2); e(b,3)\np(X) <-- e(X,Y), e(X,Z), Y =< Z", &["--stats"]);
    let lines: Vec<Vec<&str>> =
        outcome.stderr.lines().map(|line| line.split_whitespace().collect()).collect();
    assert!(lines.contains(&vec!["seconds", "facts", "derivations", "clause"]), "{lines:?}");
    let rule = lines.iter().find(|line| line.contains(&"p.qclp:2:")).expect("a line for the rule");
    assert!(rule[0].parse::<f64>().is_ok(), "{rule:?}");
    assert_eq!(rule[1..3], ["2", "3"], "each Y needs only one Z");
    assert!(rule.join(" ").ends_with("% rows of p/1: estimated 1, actual 2"), "{rule:?}");
    assert_eq!(printed(outcome), "e(a,1)\ne(a,2)\ne(b,3)\np(a)\np(b)\n");
}

#[test]
fn a_plan_shows_its_actual_rows_only_with_statistics() {
    let program = "#output p/1\ne(1); e(2); e(3); e(4)\np(X) <-- e(X), X > 1";
    let relation = "  relation p/1 partitioned by column 1  % rows: estimated 2";
    assert!(printed(run(program, &["--emit", "plan"])).contains(&format!("{relation}\n")));
    assert!(
        printed(run(program, &["--emit", "plan", "--stats"])).contains(&format!("{relation}, actual 3\n"))
    );
    assert_eq!(run(program, &["--emit", "prolog", "--stats"]).exit, Some(2));
}

#[test]
fn completions_and_the_man_page_have_every_option_of_the_help() {
    let print = |args: &[&str]| quiet(Folder::with([]).run(args));
    let help = print(&["--help"]);
    let options: Vec<&str> =
        help.lines().filter_map(|line| line.trim_start().strip_prefix("--")?.split(' ').next()).collect();
    assert!(options.contains(&"output-dir"), "{help}");
    let page = print(&["--man"]).replace("\\-", "-");
    assert!(page.contains(".TH sqclp-eval 1"), "{page}");
    let scripts =
        ["bash", "elvish", "fish", "powershell", "zsh"].map(|shell| print(&["--completions", shell]));
    for text in scripts.iter().chain([&page]) {
        let missing: Vec<_> = options.iter().filter(|option| !text.contains(**option)).collect();
        assert!(missing.is_empty(), "no {missing:?} in {text:.200}");
    }
}
