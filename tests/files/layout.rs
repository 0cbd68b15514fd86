//! Finding a table's separator and header, and the options for when that cannot be done.

use crate::checks::{KNOWN, KNOWS, assert_refused, load, quiet, remarked};

const PAIRS: &str = "#input p(a, b) 't.csv'";

#[test]
fn tabs_semicolons_commas_and_blanks_are_detected() {
    for separator in ["\t", ";", ",", " ", "   ", " , "] {
        for header in ["who|whom|confidence\n", ""] {
            let table = format!("{header}ann|bo|0.85\nbo|cy|0.5\n").replace('|', separator);
            assert_eq!(quiet(load(KNOWS, &table, &[])), KNOWN, "{table}");
        }
    }
}

#[test]
fn a_tab_goes_before_a_semicolon_and_that_before_a_comma() {
    assert_eq!(quiet(load(PAIRS, "k;l\tm,n\n", &[])), "p('k;l','m,n')#1\n");
    assert_eq!(quiet(load(PAIRS, "k,l;m n\n", &[])), "p('k,l','m n')#1\n");
}

#[test]
fn an_unknown_separator_names_the_option_that_settles_it() {
    let table = "ann~bo~0.85\nbo~cy~0.5\n";
    assert_refused(load(KNOWS, table, &[]), &["t.csv:1", "separator=", "--separator"]);
    assert_eq!(quiet(load(KNOWS, table, &["--separator", "~"])), KNOWN);
    assert_eq!(quiet(load(&format!("{KNOWS} separator='~'"), table, &[])), KNOWN);
}

#[test]
fn tab_and_blanks_are_given_by_name() {
    assert_eq!(quiet(load(PAIRS, "k,l  m\n", &["--separator", "blanks"])), "p('k,l',m)#1\n");
    assert_eq!(quiet(load("#input p(a) 't.csv' separator=tab", "k,l\n", &[])), "p('k,l')#1\n");
}

#[test]
fn a_directive_overrides_the_flag() {
    let program = format!("{PAIRS} separator=','");
    assert_eq!(quiet(load(&program, "k;l,m\n", &["--separator", ";"])), "p('k;l',m)#1\n");
}

#[test]
fn a_bad_option_says_what_would_do() {
    for (option, hint) in [
        ("separator=ab", "one ASCII character"),
        ("header=maybe", "yes or no"),
        ("encoding=klingon", "windows-1251"),
        ("decimal=x", "'.' or ','"),
        ("sheet=one", "separator, header, encoding, decimal, dates, missing and table"),
    ] {
        assert_refused(load(&format!("{PAIRS} {option}"), "k,l\n", &[]), &["p.qclp:2", hint]);
    }
}

#[test]
fn quotes_hold_separators_quotes_and_line_ends() {
    for end in ["\n", "\r\n", "\r"] {
        let table = "a,b\n\"k,l\",\"say \"\"hi\"\"\"\n\"two\nlines\",\" m \"\n".replace('\n', end);
        let expected = "p('k,l','say \"hi\"')#1\np('two\\nlines',' m ')#1\n";
        assert_eq!(quiet(load(PAIRS, table, &[])), expected, "{end:?}");
    }
}

#[test]
fn an_unclosed_quote_does_not_swallow_the_rest() {
    assert_refused(load(PAIRS, "a,b\nk,\"l\nm,n\n", &[]), &["t.csv:2:3", "not closed"]);
}

#[test]
fn rows_of_empty_cells_are_skipped() {
    assert_eq!(quiet(load(KNOWS, ",,\nwho,whom,confidence\nann,bo,0.85\n , ,\nbo,cy,0.5\n", &[])), KNOWN);
}

#[test]
fn a_row_with_too_few_or_too_many_cells_is_refused() {
    assert_refused(load(PAIRS, "a,b\nk,l\nm\n", &[]), &["t.csv:3", "column 2 is missing"]);
    assert_refused(load(PAIRS, "a,b\nk,l,m\n", &[]), &["t.csv:2:5", "column 3 is one too many"]);
}

#[test]
fn a_header_may_have_any_order_case_spacing_and_other_columns() {
    let table = "CONFIDENCE,note, W_hom ,W ho\n0.85,x,bo,ann\n0.5,y,cy,bo\n";
    assert_eq!(quiet(load(KNOWS, table, &[])), KNOWN);
}

#[test]
fn a_title_above_the_header_is_skipped_with_a_note() {
    let table = "Who knows whom; a survey\n\nMay,,\nwho,whom,confidence\nann,bo,0.85\nbo,cy,0.5\n";
    assert_eq!(remarked(load(KNOWS, table, &[]), &["skipped 2 rows above the header"]), KNOWN);
}

#[test]
fn proximities_may_have_a_title_above_any_header() {
    for title in ["Similar words", "Similar words,,"] {
        let table = format!("{title}\nword,other,degree\nfog,mist,0.5\n");
        let model = remarked(load("#prox 't.csv'\np(fog)", table, &[]), &["skipped 1 row above the header"]);
        assert_eq!(model, "p(fog)#1\np(mist)#0.5\n");
    }
}

#[test]
fn the_header_is_sought_in_the_top_ten_rows() {
    let table = |titles| format!("{}who,whom,confidence\nann,bo,0.85\nbo,cy,0.5\n", "title\n".repeat(titles));
    assert_eq!(remarked(load(KNOWS, table(9), &[]), &["skipped 9 rows"]), KNOWN);
    assert_refused(load(KNOWS, table(10), &[]), &["t.csv:1"]);
}

#[test]
fn a_header_that_lacks_a_name_says_which_and_names_the_option() {
    let table = "who,whom,trust\nann,bo,0.85\nbo,cy,0.5\n";
    assert_refused(load(KNOWS, table, &[]), &["no column named confidence", "header=yes"]);
    assert_eq!(quiet(load(&format!("{KNOWS} header=yes"), table, &[])), KNOWN);
}

#[test]
fn text_above_numbers_names_the_option_that_settles_it() {
    let table = "town,km\noslo,7\n";
    assert_refused(load(PAIRS, table, &[]), &["t.csv:1", "header=yes", "--header", "header=no"]);
    assert_eq!(quiet(load(PAIRS, table, &["--header", "yes"])), "p(oslo,7)#1\n");
    assert_eq!(quiet(load(PAIRS, table, &["--header", "no"])), "p(oslo,7)#1\np(town,km)#1\n");
}

#[test]
fn a_first_row_that_looks_like_a_header_gets_a_warning() {
    let (table, both) = ("source,target\nann,bo\n", "p(ann,bo)#1\np(source,target)#1\n");
    assert_eq!(remarked(load(PAIRS, table, &[]), &["warning", "looks like a header", "header=yes"]), both);
    assert_eq!(quiet(load(&format!("{PAIRS} header=no"), table, &[])), both);
    assert_eq!(quiet(load(&format!("{PAIRS} header=yes"), table, &[])), "p(ann,bo)#1\n");
}

#[test]
fn header_no_keeps_even_the_declared_names() {
    assert_eq!(quiet(load(&format!("{PAIRS} header=no"), "a,b\n", &[])), "p(a,b)#1\n");
}

#[test]
fn columns_left_out_by_position_get_a_note() {
    assert_eq!(remarked(load(PAIRS, "k,l,m\n", &[]), &["took the first 2 of 3 columns"]), "p(k,l)#1\n");
}

#[test]
fn an_empty_table_has_no_facts() {
    for table in ["", "\n", "\u{feff}", "a,b\n"] {
        assert_eq!(quiet(load(PAIRS, table, &["--count"])), "p/2 0\n", "{table:?}");
    }
}

#[test]
fn a_name_that_fits_two_columns_is_warned_of() {
    for header in ["a,b,b", "a,B,b_"] {
        let outcome = load(PAIRS, format!("{header}\nk,l,m\n"), &[]);
        assert_eq!(remarked(outcome, &["t.csv: columns 2 and 3 are both named b"]), "p(k,l)#1\n");
    }
    assert_eq!(quiet(load(PAIRS, "a,B,b\nk,l,m\n", &[])), "p(k,m)#1\n");
    assert_eq!(quiet(load(PAIRS, "a,b,c,c\nk,l,m,n\n", &[])), "p(k,l)#1\n");
}

#[test]
fn a_name_that_is_declared_twice_takes_both_of_its_columns() {
    let program = "#input p(node, node) 't.csv'";
    assert_eq!(quiet(load(program, "node,km,node\nk,1,l\n", &[])), "p(k,l)#1\n");
    assert_eq!(quiet(load(program, "node,km\nk,1\n", &[])), "p(k,k)#1\n");
}
