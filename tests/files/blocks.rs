//! Files are read in blocks, and nothing may depend on where one ends.

use encoding_rs::WINDOWS_1252;

use crate::checks::{assert_refused, folder, load, printed, quiet};
use crate::encodings::utf16;

/// The size that `input::decode` reads at a time.
const BLOCK: usize = 1 << 18;
const PAIRS: &str = "#input p(a, b) 't.csv'";
const FILLER_ROWS: usize = 250;

/// Exactly `length` ASCII characters: a header, and rows that all say `p(k,l)`. There are enough rows
/// that the layout is settled within the first block.
fn filler(length: usize) -> String {
    let rows = format!("a,b\n{}", "k,l\n".repeat(FILLER_ROWS - 1));
    format!("{rows}k,l{}\n", " ".repeat(length - rows.len() - 4))
}

/// The table with the end of a block before each byte of `rows` in turn.
fn at_every_cut(rows: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    (0..=rows.len()).map(move |cut| [filler(BLOCK - cut).as_bytes(), rows].concat())
}

#[track_caller]
fn assert_read_at_every_cut(rows: &[u8], fact: &str) {
    for (cut, table) in at_every_cut(rows).enumerate() {
        assert_eq!(printed(load(PAIRS, table, &[])), format!("p(k,l)#1\n{fact}#1\n"), "cut at {cut}");
    }
}

#[test]
fn a_character_of_several_bytes() {
    assert_read_at_every_cut("m,é😀\n".as_bytes(), "p(m,'é😀')");
}

#[test]
fn the_first_accent_of_a_file_without_a_line_end() {
    let program = format!("{}p('é')", " ".repeat(BLOCK - 4));
    assert_eq!(quiet(folder("", "p.qclp", program).run(&["p.qclp"])), "p('é')\n");
}

#[test]
fn a_decomposed_accent() {
    assert_read_at_every_cut("m,e\u{301}\n".as_bytes(), "p(m,'é')");
}

#[test]
fn the_first_letter_of_windows_1252() {
    assert_read_at_every_cut(&WINDOWS_1252.encode("m,été\n").0, "p(m,'été')");
}

#[test]
fn a_quoted_line_end_and_a_doubled_quote() {
    assert_read_at_every_cut(b"m,\"\r\n\"\"n\"\r\n", "p(m,'\\n\"n')");
}

#[test]
fn crlf_counts_as_one_line() {
    for table in at_every_cut(b"m,n\r\nshort\r\n").take(7) {
        assert_refused(load(PAIRS, table, &[]), &[&format!("t.csv:{}:", FILLER_ROWS + 3)]);
    }
}

#[test]
fn a_surrogate_pair_in_utf16() {
    let table = utf16(&format!("{}m,😀\n", filler(BLOCK / 2 - 3)), u16::to_le_bytes);
    assert_eq!(quiet(load(PAIRS, table, &[])), "p(k,l)#1\np(m,'😀')#1\n");
}

#[test]
fn a_cell_longer_than_two_blocks() {
    let table = format!("{}m,\"{}\"\n", filler(2000), "long\n".repeat(BLOCK / 2));
    let expected = format!("p(k,l)#1\np(m,'{}')#1\n", "long\\n".repeat(BLOCK / 2));
    assert!(quiet(load(PAIRS, table, &[])) == expected, "the cell changed");
}

#[test]
fn no_row_of_a_long_table_is_lost() {
    let csv: String = (0..30_000).map(|row| format!("{row},name é {row}\r\n")).collect();
    let json: String = (0..30_000).map(|row| format!("{{\"a\":{row},\"b\":\"é\"}}\r\n")).collect();
    for table in [csv, json] {
        assert_eq!(quiet(load(PAIRS, table, &["--count"])), "p/2 30000\n");
    }
}

#[test]
fn programs_and_updates_with_a_character_or_crlf_across_blocks() {
    for cut in 5..12 {
        let text = |sign: &str| format!("%{}\r\n{sign} p('é')\r\n", " ".repeat(BLOCK - cut - 3));
        assert_eq!(quiet(folder("", "p.qclp", text(" ")).run(&["p.qclp"])), "p('é')\n");
        let outcome = folder("p(k)", "changes", text("+")).run(&["p.qclp", "--updates", "changes"]);
        assert_eq!(quiet(outcome), "+ p('é')\ncommit 1\n");
    }
}
