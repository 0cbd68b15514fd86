//! Every kind of file means the same however an editor saved it.

use encoding_rs::{WINDOWS_1251, WINDOWS_1252};

use crate::checks::{assert_refused, folder, load, printed, quiet, remarked};

/// The program, the other file's name and clean text, more options, and the output.
type Reader = (&'static str, &'static str, &'static str, &'static [&'static str], &'static str);

const MODEL: &str = "p('Zoë')#0.5\np(bo)#1\n";
const CHANGES: &str = "+ p('Zoë')#0.5\ncommit 1\n";
const UPDATES: &[&str] = &["--updates", "changes"];
const READERS: [Reader; 8] = [
    ("#qdom u\n#input p(a)#c 't.csv'", "t.csv", "a,c\nZoë,0.5\nbo,1\n", &[], MODEL),
    ("#qdom u\n#input p(a)#c 't'", "t", "{\"a\":\"Zoë\",\"c\":0.5}\n{\"a\":\"bo\",\"c\":1}\n", &[], MODEL),
    ("#qdom u\n#input p(a)#c", "p.facts", "Zoë\t0.5\nbo\t1\n", &[], MODEL),
    ("", "p.qclp", "#qdom u\n% a comment\np('Zoë')#0.5\np(bo)\n", &[], MODEL),
    ("#qdom u\n#prox t\np(bo)", "t.prox", "% a comment\ncprox(bo,'Zoë',0,0.5).\n", &[], MODEL),
    ("#qdom u\n#prox 't.csv'\np(bo)", "t.csv", "word,other,degree\nbo,Zoë,0.5\n", &[], MODEL),
    ("#qdom u\np(bo)", "changes", "% a comment\n+ p('Zoë')#0.5\ncommit\n", UPDATES, CHANGES),
    (
        "#qdom u\np(bo)",
        "changes",
        "{\"change\":\"add\",\"predicate\":\"p\",\"arguments\":[\"Zoë\"],\"value\":[0.5]}\n{\"commit\":true}\n",
        UPDATES,
        CHANGES,
    ),
];

/// Without a `note`, standard error must be empty.
#[track_caller]
fn assert_all_read<B: AsRef<[u8]>>(save: impl Fn(&str) -> B, note: Option<&str>) {
    for (program, name, clean, options, expected) in READERS {
        let outcome = folder(program, name, save(clean)).run(&[&["p.qclp"], options].concat());
        let is_as_noted = note.map_or(outcome.stderr.is_empty(), |note| outcome.stderr.contains(note));
        assert!(is_as_noted, "{clean}: {}", outcome.stderr);
        assert_eq!(printed(outcome), expected, "{clean}");
    }
}

pub fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn plain_utf8() {
    assert_all_read(str::to_owned, None);
}

#[test]
fn a_byte_order_mark() {
    assert_all_read(|text| format!("\u{feff}{text}"), None);
}

#[test]
fn utf16_in_either_order_with_or_without_a_mark() {
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_all_read(|text| utf16(text, order), None);
        assert_all_read(|text| utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), order), None);
    }
}

#[test]
fn windows_1252_with_a_note() {
    assert_all_read(|text| WINDOWS_1252.encode(text).0.into_owned(), Some("is read as Windows-1252"));
}

#[test]
fn crlf() {
    assert_all_read(|text| text.replace('\n', "\r\n"), None);
}

#[test]
fn cr() {
    assert_all_read(|text| text.replace('\n', "\r"), None);
}

#[test]
fn no_final_newline() {
    assert_all_read(|text| text.trim_end().to_owned(), None);
}

#[test]
fn blank_rows() {
    assert_all_read(|text| format!("\n{}", text.replace('\n', "\n\n")), None);
}

#[test]
fn decomposed_accents() {
    assert_all_read(|text| text.replace('ë', "e\u{308}"), None);
}

#[test]
fn both_spellings_of_an_accent_are_one_constant() {
    let program = "#input p(a) 't.csv'\nq <-- p('Zoe\u{308}')";
    assert_eq!(quiet(load(program, "Zoë\nZoe\u{308}\n", &[])), "p('Zoë')#1\nq#1\n");
}

#[test]
fn a_guessed_encoding_names_the_option_that_settles_it() {
    let (table, expected) = (WINDOWS_1251.encode("Москва\n").0, "p('Москва')#1\n");
    assert_ne!(remarked(load("#input p(a) 't.csv'", &table, &[]), &["t.csv", "--encoding"]), expected);
    assert_eq!(quiet(load("#input p(a) 't.csv'", &table, &["--encoding", "windows-1251"])), expected);
    assert_eq!(quiet(load("#input p(a) 't.csv' encoding='windows-1251'", &table, &[])), expected);
}

#[test]
fn utf8_with_a_stray_byte_is_refused() {
    let table = ["Zoë\nÅse\n".as_bytes(), b"Ren\xe9\n"].concat();
    assert_refused(load("#input p(a) 't.csv'", table, &[]), &["t.csv:3", "not UTF-8", "--encoding"]);
}

#[test]
fn a_binary_file_is_refused() {
    assert_refused(load("#input p(a) 't.csv'", b"QK\x03\x04\x14\0\0\0", &[]), &["t.csv", "not a text file"]);
    assert_refused(load("#input p(a) 't.csv'", b"PK\x03\x04\x14\0\0\0", &[]), &["t.csv", "Zip archive"]);
}
