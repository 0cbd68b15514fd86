//! `--output-dir`: a file for each predicate, inside the folder, whole or not at all.

use std::fs;

use crate::checks::{assert_refused, quiet};
use crate::support::Folder;

const TO_CSV: [&str; 5] = ["p.qclp", "--output-dir", "out", "--format", "csv"];

/// Hidden files too, sorted.
fn names_in(folder: &Folder, path: &str) -> Vec<String> {
    let entries = fs::read_dir(folder.0.path().join(path)).expect("a folder");
    let mut names: Vec<String> =
        entries.map(|entry| entry.expect("an entry").file_name().to_string_lossy().into_owned()).collect();
    names.sort();
    names
}

fn read(folder: &Folder, path: &str) -> String {
    fs::read_to_string(folder.0.path().join(path)).expect("a text file")
}

#[test]
fn each_format_has_its_extension_and_the_folder_is_created() {
    let folder = Folder::with([("p.qclp", "p(a,b); q(c,d)")]);
    for (format, extension, expected) in [
        ("text", "qclp", "q(c,d)\n"),
        ("csv", "csv", "arg1,arg2\nc,d\n"),
        ("jsonl", "jsonl", "{\"predicate\":\"q\",\"arguments\":[\"c\",\"d\"]}\n"),
        ("dot", "dot", "digraph model {\n  \"c\" -> \"d\" [label=\"\"];\n}\n"),
    ] {
        let path = format!("new/{format}");
        assert_eq!(quiet(folder.run(&["p.qclp", "--output-dir", &path, "--format", format])), "");
        assert_eq!(names_in(&folder, &path), [format!("p.{extension}"), format!("q.{extension}")]);
        assert_eq!(read(&folder, &format!("{path}/q.{extension}")), expected);
    }
}

#[test]
fn an_empty_predicate_replaces_its_old_file_and_other_files_stay() {
    let program = "#output q/1\np(1)\nq(X) <-- p(X), X > 1";
    let folder = Folder::with([("p.qclp", program), ("out/q.csv", "old"), ("out/mine.csv", "mine")]);
    quiet(folder.run(&TO_CSV));
    assert_eq!([read(&folder, "out/q.csv"), read(&folder, "out/mine.csv")], ["arg1\n", "mine"]);
}

#[test]
fn no_name_leads_outside_the_folder() {
    let folder = Folder::with([]);
    let absolute = folder.0.path().join("absolute").display().to_string().replace('\\', "\\\\");
    let names = ["../up", "..\\\\up", "..", ".", "", "a/b", "two\\nlines", &"é".repeat(300), &absolute];
    crate::checks::write(&folder, "p.qclp", names.map(|name| format!("'{name}'(a)\n")).concat());
    quiet(folder.run(&TO_CSV));
    assert_eq!(names_in(&folder, "."), ["out", "p.qclp"]);
    let written = names_in(&folder, "out");
    assert_eq!(written.len(), names.len(), "{written:?}");
    assert!(written.contains(&"%2E%2E%2Fup.csv".to_owned()), "{written:?}");
    for name in written {
        assert_eq!(read(&folder, &format!("out/{name}")), "arg1\na\n");
    }
}

#[test]
fn names_that_differ_only_in_arity_or_case_get_files_of_their_own() {
    let folder = Folder::with([("p.qclp", "p(a); p(a,b); aB(1); ab(2)")]);
    quiet(folder.run(&TO_CSV));
    assert_eq!(names_in(&folder, "out"), ["aB.csv", "ab~2.csv", "p-1.csv", "p-2.csv"]);
}

#[test]
fn a_file_that_cannot_be_put_in_place_leaves_no_draft() {
    let folder = Folder::with([("p.qclp", "p(a)"), ("out/p.csv/in-the-way", "")]);
    assert_refused(folder.run(&TO_CSV), &["p.csv"]);
    assert_eq!(names_in(&folder, "out"), ["p.csv"]);
}

#[test]
fn a_failed_run_keeps_the_old_file() {
    let folder = Folder::with([("p.qclp", "p(a)\n#input q(a) 'absent.csv'"), ("out/p.csv", "old")]);
    assert_refused(folder.run(&TO_CSV), &["absent.csv"]);
    assert_eq!(read(&folder, "out/p.csv"), "old");
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_halfway_keeps_the_old_file() {
    let folder = Folder::with([("p.qclp", "p(0)\np(Y) <-- p(X), X < 999, Y = X + 1"), ("out/p.csv", "old")]);
    // A limit on the size of files stands in for a full disk.
    let output = assert_cmd::Command::new("sh")
        .current_dir(folder.0.path())
        .args(["-c", "trap '' XFSZ; ulimit -f 1; exec \"$0\" \"$@\"", crate::support::BINARY])
        .args(TO_CSV)
        .output()
        .expect("a shell starts");
    assert_eq!(output.status.code(), Some(1), "{output:?}");
    assert!(String::from_utf8_lossy(&output.stderr).contains("p.csv"), "{output:?}");
    assert_eq!(names_in(&folder, "out"), ["p.csv"]);
    assert_eq!(read(&folder, "out/p.csv"), "old");
}

#[cfg(unix)]
#[test]
fn a_link_in_the_folder_is_replaced_and_not_followed() {
    let folder = Folder::with([("p.qclp", "p(a)"), ("precious", "mine"), ("out/other", "")]);
    std::os::unix::fs::symlink("../precious", folder.0.path().join("out/p.csv")).expect("a new link");
    quiet(folder.run(&TO_CSV));
    assert_eq!([read(&folder, "precious"), read(&folder, "out/p.csv")], ["mine", "arg1\na\n"]);
}

#[test]
fn a_file_that_the_run_has_read_is_not_replaced() {
    let (program, table, changes) =
        ("#input road(from,to) 'road.csv'\nat(a)", "from,to,km\na,b,5\n", "commit\n");
    let folder = Folder::with([("at.qclp", program), ("road.csv", table), ("road.jsonl", changes)]);
    for (format, file) in [("text", "at.qclp"), ("csv", "road.csv"), ("jsonl", "road.jsonl")] {
        let arguments = [
            "at.qclp",
            "--materialize",
            "--updates",
            "road.jsonl",
            "--output-dir",
            "sub/..",
            "--format",
            format,
        ];
        assert_refused(folder.run(&arguments), &[file, "the run has read this file"]);
    }
    assert_eq!(names_in(&folder, "."), ["at.qclp", "road.csv", "road.jsonl", "sub"]);
    assert_eq!(
        ["at.qclp", "road.csv", "road.jsonl"].map(|name| read(&folder, name)),
        [program, table, changes]
    );
}

#[test]
fn no_file_has_the_name_of_a_device() {
    let folder = Folder::with([("p.qclp", "con(a); nul(a); com1(a); cons(a)")]);
    quiet(folder.run(&TO_CSV));
    assert_eq!(names_in(&folder, "out"), ["%63om1.csv", "%63on.csv", "%6Eul.csv", "cons.csv"]);
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_permissions() {
    use std::os::unix::fs::PermissionsExt;
    let folder = Folder::with([("p.qclp", "p(a)"), ("out/p.csv", "old")]);
    let path = folder.0.path().join("out/p.csv");
    for mode in [0o600, 0o664] {
        fs::set_permissions(&path, fs::Permissions::from_mode(mode)).expect("our own file");
        quiet(folder.run(&TO_CSV));
        assert_eq!(path.metadata().expect("a file").permissions().mode() & 0o777, mode);
    }
}

#[test]
fn plain_cells_have_their_type_in_the_header_and_no_formula() {
    let facts = "p('',4)\np(' a',5)\np('\\'=x',6)\np('-5',7)\np('00001740',1)\np('13944747',2)\np('=1+1',3)\np('f(a)',8)\n";
    let folder = Folder::with([("p.qclp", facts), ("back.qclp", "#input p(a, b) 'out/p.csv'")]);
    quiet(folder.run(&["p.qclp", "--output-dir", "out", "--format", "plain-csv"]));
    let expected =
        "arg1:text,arg2:number\n',4\n\" a\",5\n''=x,6\n-5,7\n00001740,1\n13944747,2\n'=1+1,3\nf(a),8\n";
    assert_eq!(read(&folder, "out/p.csv"), expected);
    assert_eq!(quiet(folder.run(&["back.qclp"])), facts);
}
