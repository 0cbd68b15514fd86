//! JSON documents.

use crate::checks::{assert_refused, input, quiet, remarked, run_with_input};

const TOWNS: &str = "e(oslo,3)\ne(otta,4)\n";

#[test]
fn every_layout_gives_the_rows_also_without_a_name() {
    for document in [
        r#"[{"name":"oslo","km":3},{"km":4,"name":"otta"}]"#,
        "[\n  {\n    \"name\": \"oslo\",\n    \"km\": 3\n  },\n  {\"name\": \"otta\", \"km\": 4}\n]\n",
        r#"[["oslo",3],["otta",4]]"#,
        "[\"oslo\",3]\n[\"otta\",4]\n",
        r#"[["km","name"],[3,"oslo"],[4,"otta"]]"#,
        r#"{"name":{"0":"oslo","1":"otta"},"km":{"1":4,"0":3},"other":{"0":1}}"#,
        r#"{"columns":["km","name"],"index":[0,1],"data":[[3,"oslo"],[4,"otta"]]}"#,
        r#"{"a":{"name":"oslo","km":3},"b":{"name":"otta","km":4}}"#,
        r#"{"count":2,"results":[{"name":"oslo","km":3},{"name":"otta","km":4}]}"#,
        "{\n\"name\":\"oslo\",\"km\":3\n}\n{\n\"name\":\"otta\",\"km\":4\n}",
    ] {
        assert_eq!(quiet(input("e(name, km) FILE", "t.json", document)), TOWNS, "{document}");
        assert_eq!(quiet(run_with_input("#input e(name, km) '-'", &[], document)), TOWNS, "{document}");
    }
    assert_eq!(quiet(input("e(a) FILE", "t.json", r#"["x", 7]"#)), "e(7)\ne(x)\n");
}

#[test]
fn a_document_longer_than_a_block_is_read_whole() {
    let rows: Vec<String> = (0..30_000).map(|km| format!("{{\"name\": \"oslo\", \"km\": {km}}}")).collect();
    let document = format!("[{}]", rows.join(",\n"));
    assert_eq!(quiet(run_with_input("#input e(name, km) '-'", &["--count"], &*document)), "e/2 30000\n");
    assert_refused(
        input("e(name, km) FILE", "t.json", &document[..document.len() - 1]),
        &["bad JSON", "line 30000"],
    );
}

#[test]
fn an_object_is_never_taken_for_one_of_its_keys() {
    for cell in [r#"{"name":"oslo"}"#, r#"{"name":"f","arguments":[1],"id":2}"#, r#"[{"name":"oslo"}]"#] {
        assert_refused(input("e(who) FILE", "t.jsonl", format!("{{\"who\":{cell}}}")), &["object"]);
    }
    let nested = r#"{"a":{"b.c":1,"d":{"E":2}}}"#;
    assert_eq!(quiet(input("e('a.b.c', 'a.d.e') FILE", "t.json", nested)), "e(1,2)\n");
    remarked(input("e(who) FILE", "t.json", r#"{"who":{"id":1}}"#), &["'who.id'"]);
}

#[test]
fn a_bad_row_has_its_number_and_line() {
    let document = "[\n{\"a\":1},\n\n{\"b\":2}]";
    assert_refused(input("e(a) FILE", "t.json", document), &["row 2, on line 4", "\"a\" is missing"]);
}

#[test]
fn a_named_encoding_is_not_for_json() {
    assert_eq!(quiet(input("e(a) FILE encoding='windows-1251'", "t", "[{\"a\":\"Åse\"}]")), "e('Åse')\n");
}
