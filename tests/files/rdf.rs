//! N-Triples, N-Quads and Turtle.

use crate::checks::{assert_refused, input, quiet};

#[test]
fn each_part_of_a_statement_can_be_a_column() {
    let quads = "<urn:a> <urn:p> \"two\\nwords\"@en-GB <urn:g> . # note\n\
        _:b <urn:p> \"+07\"^^<http://www.w3.org/2001/XMLSchema#int> .\n\
        _:b <urn:p> \"7\" .\n";
    assert_eq!(
        quiet(input("t(s, p, o, g, language) FILE", "t.nq", quads)),
        "t('_:b','urn:p',7,'','')\nt('_:b','urn:p','7','','')\nt('urn:a','urn:p','two\\nwords','urn:g','en-gb')\n"
    );
    assert_eq!(quiet(input("t(language, subject) FILE missing=skip", "t.nq", quads)), "t('en-gb','urn:a')\n");
    assert_refused(input("t(s, o) FILE", "t.nq", quads), &["no part named s"]);
}

#[test]
fn a_node_without_a_label_has_the_same_name_in_each_run() {
    let turtle = "@prefix : <urn:> .\n:a :p [ :q 1.50 ], _:0123456789abcdef0123456789abcdef ;\n  :r \"\"\"x\ny\"\"\" .";
    assert_eq!(
        quiet(input("t(s, p, o) FILE", "t.ttl", turtle)),
        "t('_:t.ttl#1','urn:q',1.5)\nt('urn:a','urn:p','_:0123456789abcdef0123456789abcdef')\n\
         t('urn:a','urn:p','_:t.ttl#1')\nt('urn:a','urn:r','x\\ny')\n"
    );
}

#[test]
fn a_bad_statement_has_its_line() {
    assert_refused(
        input("t(s, p, o) FILE", "t.nt", "<urn:a> <urn:p> <urn:b> .\n<urn:a> b <urn:c> .\n"),
        &["t.nt:2", "bad RDF"],
    );
    assert_refused(input("t(s, p, o) FILE", "t.ttl", "<urn:a> <urn:p> <urn:b>"), &["bad RDF"]);
}
