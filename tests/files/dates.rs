//! Columns of dates, times and timestamps, and missing cells.

use crate::checks::{assert_refused, input, quiet, remarked};

fn read(kind: &str, options: &str, cells: &[&str]) -> crate::support::Outcome {
    input(&format!("p(a:{kind}) FILE separator=tab {options}"), "t.csv", format!("a\n{}\n", cells.join("\n")))
}

#[test]
fn the_usual_spellings_give_one_constant() {
    let dates = [
        "2024-03-25",
        "2024/3/25",
        "20240325",
        "25.03.2024",
        "25 Mar 2024",
        "Monday, March 25th, 2024",
        "25-MAR-2024",
        "2024-03-25 00:00:00",
    ];
    let times = ["20:05", "20:05:00.000", "8:05 PM", "8:05:00\u{202f}p.m."];
    let stamps = [
        "2024-03-25T20:05:00Z",
        "2024-03-25 20:05",
        "2024-03-25T21:05:00+01:00",
        "20240325T200500Z",
        "3/25/2024 8:05 PM",
        "Mon, 25 Mar 2024 20:05:00 GMT",
        "2024-03-26 01:35 +0530",
        "2024-03-25 20:05:00 UTC",
    ];
    for (kind, cells, constant) in [
        ("date", &dates[..], "2024-03-25"),
        ("time", &times, "20:05:00"),
        ("timestamp", &stamps, "2024-03-25T20:05:00Z"),
    ] {
        assert_eq!(quiet(read(kind, "", cells)), format!("p('{constant}')\n"));
    }
    assert_eq!(
        quiet(read("time", "", &["12 am", "12:30 pm", "0:00:01,50"])),
        "p('00:00:00')\np('00:00:01.5')\np('12:30:00')\n"
    );
}

#[test]
fn one_late_date_settles_the_order_of_all() {
    let cells = [vec!["01/02/2024"; 9_000], vec!["01/31/2024"]].concat();
    assert_eq!(quiet(read("date", "", &cells)), "p('2024-01-02')\np('2024-01-31')\n");
    assert_refused(read("date", "", &cells[..9_000]), &["t.csv:2", "dates='dmy'"]);
    assert_eq!(
        quiet(read("date", "dates=dmy", &["01/02/2024", "1/2/69"])),
        "p('1969-02-01')\np('2024-02-01')\n"
    );
    assert_eq!(quiet(read("date", "", &["02/02/2024"])), "p('2024-02-02')\n");
}

#[test]
fn what_is_no_date_is_refused() {
    assert_refused(read("date", "", &["31/01/2024", "01/31/2024"]), &["t.csv:3", "day first"]);
    for cell in ["2023-02-29", "1/2/24", "45356", "2024-03-05 08:15", "March 2024"] {
        assert_refused(read("date", "", &[cell]), &["is not a date"]);
    }
    for (kind, cell) in [
        ("time", "8:60"),
        ("time", "13:00 pm"),
        ("time", "8.15"),
        ("timestamp", "2024-03-05 08:15 EST"),
        ("timestamp", "1709626500"),
    ] {
        assert_refused(read(kind, "", &[cell]), &[cell, "is not a time"]);
    }
}

#[test]
fn a_missing_cell_drops_its_row_or_is_filled() {
    let table = "a,b,c\nx,,1\ny,2,\n";
    assert_eq!(quiet(input("p(a, b:number) FILE missing=skip", "t.csv", table)), "p(y,2)\n");
    assert_eq!(quiet(input("p(a, b:number) FILE missing='n/a'", "t.csv", table)), "p(x,'n/a')\np(y,2)\n");
    assert_eq!(quiet(input("p(b, c) FILE missing=0", "t.csv", table)), "p(0,1)\np(2,0)\n");
    assert_eq!(remarked(input("p(b, c) FILE missing=skip", "t.csv", table), &["left out every row"]), "");
}

#[test]
fn a_few_texts_among_numbers_are_noted_once() {
    let outcome = input("p(a) FILE", "t.csv", "a\n1\n2\n3\n$300.25\n4\nn/a\n5\n6\n１２\n");
    assert_eq!(outcome.stderr.matches("note").count(), 1);
    remarked(outcome, &["t.csv:5", "3 cells", "$300.25"]);
    quiet(input("p(a) FILE", "t.csv", "a\nx\ny\n1984\n"));
}
