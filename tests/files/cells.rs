//! What a cell means: a number, a constant, a term or a value.

use crate::checks::{KNOWN, KNOWS, assert_refused, load, quiet, remarked};
use crate::support::Outcome;

fn load_cell(column: &str, cell: &str) -> Outcome {
    load(&format!("#input p(key, {column}) 't.csv'"), format!("key\tcell\nk\t{cell}\n"), &[])
}

#[track_caller]
fn assert_cells(column: &str, cells_and_terms: &[(&str, &str)]) {
    for (cell, term) in cells_and_terms {
        assert_eq!(quiet(load_cell(column, cell)), format!("p(k,{term})#1\n"));
    }
}

#[test]
fn plain_numbers_are_numbers_quoted_or_not() {
    assert_cells("cell", &[("7", "7"), ("\"7\"", "7"), (" -2.5 ", "-2.5"), ("25e-2", "0.25")]);
}

#[test]
fn anything_else_keeps_its_text() {
    for text in
        ["007", "+5", ".5", "85%", "1_000", "1,a", "10.0.0.1", "NaN", "1234567890123456789012345", "f(a)", ""]
    {
        assert_cells("cell", &[(text, &format!("'{text}'"))]);
    }
}

#[test]
fn a_number_that_stays_text_gets_a_warning() {
    for cell in ["1,5", "-1,250.5", "1.250,5", "1\u{a0}250"] {
        let texts = ["warning", "t.csv:2:3", "looks like a number", "--decimal-mark"];
        assert_eq!(remarked(load_cell("cell", cell), &texts), format!("p(k,'{cell}')#1\n"));
        assert_cells("cell:text", &[(cell, &format!("'{cell}'"))]);
    }
}

#[test]
fn a_text_column_has_no_numbers() {
    assert_cells("cell:text", &[("7", "'7'"), ("1.50", "'1.50'")]);
}

#[test]
fn a_number_column_takes_more_spellings_and_nothing_else() {
    assert_cells("cell:number", &[("+5", "5"), (".5", "0.5"), ("85%", "0.85"), ("007", "7")]);
    assert_refused(load_cell("cell:number", "NaN"), &["t.csv:2:3", "column 2 (cell)", "not a number"]);
}

#[test]
fn a_term_column_reads_the_language() {
    let cells = [("'7'", "'7'"), ("7", "7"), ("[a, b]", "[a,b]"), ("f(a)", "f(a)"), ("Oslo", "'Oslo'")];
    assert_cells("cell:term", &cells);
    assert_refused(load_cell("cell:term", "f(X)"), &["t.csv:2", "cannot have a variable"]);
}

#[test]
fn a_certainty_may_be_a_percentage() {
    assert_eq!(quiet(load(KNOWS, "ann,bo,85%\nbo,cy,50 %\n", &[])), KNOWN);
}

#[test]
fn a_certainty_of_zero_adds_no_fact() {
    assert_eq!(quiet(load(KNOWS, "ann,bo,0.85\ncy,di,0\nbo,cy,.5\n", &[])), KNOWN);
}

#[test]
fn a_bad_value_is_refused_with_its_file_line_and_column() {
    for (value, problem) in
        [("", "missing"), ("85", "out of range"), ("-0.1", "out of range"), ("n/a", "not a number")]
    {
        let table = format!("who,whom,confidence\nann,bo,{value}\n");
        assert_refused(load(KNOWS, table, &[]), &["t.csv:2:", "column 3 (confidence)", problem]);
    }
}

#[test]
fn semicolons_allow_decimal_commas() {
    assert_eq!(quiet(load(KNOWS, "who;whom;confidence\nann;bo;0,85\nbo;cy;0,5\n", &[])), KNOWN);
    assert_eq!(quiet(load("#input p(a, b) 't.csv'", "k;-1,5\n", &[])), "p(k,-1.5)#1\n");
}

#[test]
fn a_decimal_comma_elsewhere_names_the_option_that_settles_it() {
    let table = "who\twhom\tconfidence\nann\tbo\t0,85\nbo\tcy\t0,5\n";
    assert_refused(load(KNOWS, table, &[]), &["t.csv:2", "decimal=','", "--decimal-mark"]);
    assert_eq!(quiet(load(KNOWS, table, &["--decimal-mark", ","])), KNOWN);
    assert_eq!(quiet(load(&format!("{KNOWS} decimal=','"), table, &[])), KNOWN);
}

#[test]
fn a_point_that_may_separate_thousands_names_the_option_that_settles_it() {
    let (program, table) = ("#input p(a, b) 't.csv'", "a;b\nk;0,5\nl;1.234\n");
    assert_refused(load(program, table, &[]), &["t.csv:3", "thousands", "decimal='.'", "--decimal-mark"]);
    assert_eq!(quiet(load(program, table, &["--decimal-mark", "."])), "p(k,'0,5')#1\np(l,1.234)#1\n");
}

#[test]
fn a_constant_that_matches_only_in_another_type_or_case_gets_a_warning() {
    for (written, cell, found) in [("7", "007", "'007'"), ("'7'", "7", "7"), ("oslo", "Oslo", "'Oslo'")] {
        let program = format!("#input p(a) 't.csv'\n#output q/0\nq <-- p({written})");
        let texts = ["warning", "p.qclp:4", &format!("has {written} in column 1, but one has {found}")];
        assert_eq!(remarked(load(&program, cell, &[]), &texts), "");
    }
}

#[test]
fn a_constant_that_matches_exactly_or_not_at_all_gets_none() {
    let program = "#input p(a) 't.csv'\n#output q/1\nq(1) <-- p(oslo)\nq(2) <-- p(bergen)";
    assert_eq!(quiet(load(program, "Oslo\noslo\n", &[])), "q(1)#1\n");
}
