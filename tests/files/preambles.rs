//! What stands before or beside a table and is no part of it, and files that are no table at all.

use crate::checks::{assert_refused, input, quiet, remarked};

const EDGES: &str = "e(1,2)\ne(3,4)\n";

#[test]
fn comments_are_skipped_and_the_last_may_be_the_header() {
    for table in [
        "% sym unweighted\n% 2 4 4\n1 2\n3 4\n",
        "# made by hand\r\n\r\n# to\tfrom\r\n2\t1\r\n4\t3\r\n",
        "# a, b\n#to,from\n2,1\n4,3\n",
        "#first,second\n1,2\n3,4\n",
        &format!("{}from,to\n1,2\n3,4\n", "# a long licence\n".repeat(30)),
    ] {
        assert_eq!(remarked(input("e(from, to) FILE", "t.txt", table), &["of comment"]), EDGES, "{table}");
    }
    assert_eq!(quiet(input("e(from, to) FILE header=yes", "t.txt", "#x,y\n1,2\n3,4\n")), EDGES);
    assert_refused(input("e(a, b:number) FILE", "t.txt", "# one\r\n# two\r\nx,1\r\ny,z\r\n"), &["t.txt:4"]);
}

#[test]
fn a_row_that_only_starts_like_a_comment_is_kept() {
    assert_eq!(
        quiet(input("e(a, b) FILE", "t.csv", "#rust,5\n%,3\ngo,2\n")),
        "e('#rust',5)\ne('%',3)\ne(go,2)\n"
    );
    assert_eq!(quiet(input("e('#', b) FILE", "t.csv", "#,b\n1,2\n3,4\n")), EDGES);
}

#[test]
fn the_separator_of_the_first_line_is_obeyed() {
    assert_eq!(
        remarked(input("e(a, b) FILE", "t.csv", "\"sep=:\"\r\nx,y:z,w\r\n"), &["`:`"]),
        "e('x,y','z,w')\n"
    );
}

#[test]
fn an_index_without_a_name_is_left_out() {
    for table in
        [",0,1\n0,1,2\n1,3,4\n", ",x,y\n5,1,2\n9,3,4\n", "\"\",\"V1\",\"V2\"\n\"1\",1,2\n\"2\",3,4\n"]
    {
        assert_eq!(
            remarked(input("e(a, b) FILE", "t.csv", table), &["left out the index"]),
            EDGES,
            "{table}"
        );
    }
}

#[test]
fn a_format_without_a_reader_is_named() {
    for (bytes, name) in [
        (&b"%PDF-1.7\n"[..], "a PDF document"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls"),
        (b"\n<!DOCTYPE html>\n<p>Sign in</p>", "an HTML page"),
        (b"<?xml version=\"1.0\"?>", "XML"),
        (b"\x80\x05\x95", "pickle"),
        (b"<urn:a> <urn:b> \"red car\" .\n", "looks like RDF"),
    ] {
        assert_refused(input("e(a) FILE", "t.csv", bytes), &[name]);
    }
    for word in ["PAR1", "ORCID", "BZh1", "PK"] {
        assert_eq!(quiet(input("e(a) FILE", "t.csv", word)), format!("e('{word}')\n"));
    }
}

#[test]
fn a_file_name_is_found_however_its_accents_are_written() {
    let folder = crate::support::Folder::with([
        ("p.qclp", "#input e(a) 'Gävle/é.csv'"),
        ("Ga\u{308}vle/e\u{301}.csv", "x"),
    ]);
    assert_eq!(quiet(folder.run(&["p.qclp"])), "e(x)\n");
}
