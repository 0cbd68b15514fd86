//! Tables other than a delimited file: gzip, JSON Lines, SQLite, standard input and Soufflé's folders.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::checks::{KNOWN, KNOWS, assert_refused, folder, load, quiet, remarked, run, run_with_input};
use crate::support::{Folder, Outcome};

const CSV: &str = "who,whom,confidence\nann,bo,0.85\nbo,cy,0.5\n";
const JSON_LINES: &str = r#"{"who":"ann","whom":"bo","confidence":0.85}
{"Confidence":0.5,"note":null,"whom":"cy","who":"bo"}
"#;
const ROWS: &str = "VALUES ('ann', 'bo', 0.85), ('bo', 'cy', 0.5)";

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).expect("a vector takes all");
    encoder.finish().expect("a vector takes all")
}

fn load_named(name: &str, table: impl AsRef<[u8]>) -> Outcome {
    folder(&format!("#qdom u\n{}", KNOWS.replace("t.csv", name)), name, table).run(&["p.qclp"])
}

/// The file has no telling extension, since a database is known by its first bytes.
fn load_database(sql: &str, options: &str) -> Outcome {
    let folder = Folder::with([("p.qclp", &*format!("#qdom u\n{KNOWS} {options}"))]);
    let database = rusqlite::Connection::open(folder.0.path().join("t.csv")).expect("a new database");
    database.execute_batch(sql).expect("valid SQL");
    folder.run(&["p.qclp"])
}

#[test]
fn every_text_format_may_be_compressed() {
    let facts = "ann\tbo\t0.85\nbo\tcy\t0.5\n";
    for (name, text) in [("t.csv.gz", CSV), ("t.csv", CSV), ("t.jsonl.gz", JSON_LINES), ("t.facts.gz", facts)]
    {
        assert_eq!(quiet(load_named(name, gzip(text))), KNOWN, "{name}");
    }
}

#[test]
fn concatenated_gzip_files_are_read_to_the_end() {
    assert_eq!(quiet(load_named("t.gz", [gzip("ann,bo,0.85\n"), gzip("bo,cy,0.5\n")].concat())), KNOWN);
}

#[test]
fn a_truncated_gzip_file_is_refused() {
    let whole = gzip(CSV);
    assert_refused(load_named("t.gz", &whole[..whole.len() - 4]), &["cannot read", "t.gz"]);
}

#[test]
fn json_objects_are_read_by_key_under_any_file_name() {
    assert_eq!(quiet(load_named("t.txt", JSON_LINES)), KNOWN);
}

#[test]
fn json_arrays_are_read_by_position() {
    for name in ["t.jsonl", "t.ndjson", "t.json"] {
        assert_eq!(quiet(load_named(name, "[\"ann\",\"bo\",0.85]\n[\"bo\",\"cy\",0.5]\n")), KNOWN, "{name}");
    }
}

#[test]
fn json_values_keep_their_types_and_digits() {
    let table = r#"{"a":"7","b":9007199254740993}
{"a":["x",1],"b":{"name":"f","arguments":["Y"]}}"#;
    let expected = "p('7',9007199254740993)#1\np([x,1],f('Y'))#1\n";
    assert_eq!(quiet(load("#input p(a, b) 't.csv'", table, &[])), expected);
}

#[test]
fn a_bad_json_line_is_refused_with_its_number() {
    for (line, problem) in [
        (r#"{"who":null,"whom":"bo","confidence":1}"#, "who: the value is missing"),
        (r#"{"who":"ann","confidence":1}"#, "\"whom\" is missing"),
        (r#"["ann","bo"]"#, "2 columns instead of 3"),
        (r#"{"who":"ann","#, "bad JSON"),
    ] {
        assert_refused(load_named("t.jsonl", format!("{JSON_LINES}{line}")), &["t.jsonl:3", problem]);
    }
}

#[test]
fn sqlite_gives_the_table_of_the_predicates_name() {
    let sql = format!(
        "CREATE TABLE other(x); CREATE TABLE knows(confidence, note, Whom, who);
         INSERT INTO knows(who, whom, confidence) {ROWS}"
    );
    assert_eq!(quiet(load_database(&sql, "")), KNOWN);
}

#[test]
fn sqlite_gives_its_only_table_by_position_with_a_note() {
    let sql = format!("CREATE TABLE t(x, y, z); INSERT INTO t {ROWS}");
    assert_eq!(remarked(load_database(&sql, ""), &["by position: x, y, z"]), KNOWN);
}

#[test]
fn several_sqlite_tables_name_the_option_that_settles_it() {
    let sql = format!("CREATE TABLE other(x); CREATE VIEW \"my view\"(who, whom, confidence) AS {ROWS}");
    assert_refused(load_database(&sql, ""), &["table=", "other, my view"]);
    assert_eq!(quiet(load_database(&sql, "table='my view'")), KNOWN);
}

#[test]
fn sqlite_values_keep_their_types() {
    let sql = "CREATE TABLE knows(who, whom, confidence); INSERT INTO knows VALUES ('7', 7, 1)";
    assert_eq!(quiet(load_database(sql, "")), "knows('7',7)#1\n");
}

#[test]
fn a_null_or_a_missing_column_in_sqlite_is_refused() {
    let sql = "CREATE TABLE knows(who, whom, confidence); INSERT INTO knows VALUES ('ann', NULL, 1)";
    assert_refused(load_database(sql, ""), &["row 1 of knows, column whom", "missing=skip"]);
    assert_refused(load_database("CREATE TABLE knows(who, whom, z)", ""), &["no column named confidence"]);
}

#[test]
fn standard_input_takes_every_text_format() {
    let program = format!("#qdom u\n{KNOWS}");
    for input in [CSV.into(), JSON_LINES.into(), gzip(CSV)] {
        assert_eq!(quiet(run_with_input(&program, &["--input", "knows=-"], input)), KNOWN);
    }
    assert_eq!(quiet(run_with_input(&program.replace("t.csv", "-"), &[], CSV)), KNOWN);
}

#[test]
fn standard_input_serves_one_table() {
    assert_refused(run("#input p(a) '-'\n#input q(a) '-'", &[]), &["p.qclp:2", "only once"]);
}

#[test]
fn a_folder_holds_a_facts_file_for_each_predicate() {
    let folder = Folder::with([
        ("bare.qclp", "#input edge(a, b)"),
        ("named.qclp", "#input edge(a, b) 'data'"),
        ("data/edge.facts", "1\t2\n"),
    ]);
    for args in
        [&["bare.qclp", "--facts", "data"][..], &["bare.qclp", "--input", "edge=data"], &["named.qclp"]]
    {
        assert_eq!(quiet(folder.run(args)), "edge(1,2)\n", "{args:?}");
    }
}

#[test]
fn a_facts_file_has_no_header_and_no_quoting() {
    let folder = folder("#input p(a, b)", "p.facts", "a\tb\n\"k,l\t m\"\n");
    assert_eq!(quiet(folder.run(&["p.qclp"])), "p('\"k,l',' m\"')\np(a,b)\n");
}

#[test]
fn paths_start_at_the_program_or_at_the_facts_folder() {
    let folder =
        Folder::with([("in/p.qclp", "#input p(a) 't.csv'"), ("in/t.csv", "beside"), ("t.csv", "outside")]);
    assert_eq!(quiet(folder.run(&["in/p.qclp"])), "p(beside)\n");
    assert_eq!(quiet(folder.run(&["in/p.qclp", "--facts", "."])), "p(outside)\n");
}

#[test]
fn zeros_after_a_gzip_member_are_passed_over() {
    let padded = [gzip("ann,bo,0.85\n"), vec![0; 70_000], gzip("bo,cy,0.5\n"), vec![0; 9]].concat();
    assert_eq!(quiet(load_named("t.gz", padded)), KNOWN);
}

#[test]
fn a_view_may_use_mathematics_and_a_name_may_start_like_a_system_table() {
    let view = "CREATE VIEW sqlitex AS SELECT 'ann' who, ceil(2) whom, sqrt(0.25) confidence";
    assert_eq!(quiet(load_database(view, "")), "knows(ann,2)#0.5\n");
}

#[test]
fn the_time_limit_ends_a_view_that_gives_no_row() {
    let folder = Folder::with([("p.qclp", "#input v(n) 't.db'")]);
    let endless = "CREATE VIEW v AS WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT n FROM c WHERE n < 0";
    rusqlite::Connection::open(folder.0.path().join("t.db")).unwrap().execute_batch(endless).unwrap();
    assert_eq!(folder.run(&["p.qclp", "--timeout", "100ms"]).exit, Some(3));
}

#[cfg(unix)]
#[test]
fn the_time_limit_ends_a_pipe_that_stays_silent() {
    let folder = Folder::with([("p.qclp", "#input p(a) pipe"), ("q.qclp", "#include pipe")]);
    assert!(
        std::process::Command::new("mkfifo").arg(folder.0.path().join("pipe")).status().unwrap().success()
    );
    for program in ["p.qclp", "q.qclp", "pipe"] {
        assert_eq!(folder.run(&[program, "--timeout", "100ms"]).exit, Some(3), "{program}");
    }
}

#[test]
fn the_prompt_goes_on_after_a_line_that_is_not_utf_8() {
    assert_eq!(
        remarked(run_with_input("p(a)", &["--repl"], &b"p(\xe5)\np(X)\n"[..]), &["not UTF-8"]),
        "X = a\n"
    );
}
