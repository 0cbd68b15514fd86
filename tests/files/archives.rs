//! Compressed files, zip archives and workbooks.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

use crate::checks::{KNOWN, KNOWS, assert_refused, input, load, quiet, remarked, run_with_input, sample};

const CSV: &[u8] = b"ann,bo,0.85\nbo,cy,0.5\n";

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

fn packings() -> [Vec<u8>; 5] {
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    bzip2.write_all(CSV).unwrap();
    let from_a_mac = zip(&[("data/t.csv", CSV), ("__MACOSX/data/._t.csv", b"\0")]);
    [
        zstd(CSV),
        bzip2.finish().unwrap(),
        sample("knows.csv.xz"),
        from_a_mac,
        zip(&[("t.csv.zst", &zstd(CSV))]),
    ]
}

#[test]
fn each_packing_is_known_by_its_bytes_also_in_a_pipe() {
    for bytes in packings() {
        assert_eq!(quiet(load(KNOWS, &bytes, &[])), KNOWN);
        assert_eq!(
            quiet(run_with_input(&format!("#qdom u\n{KNOWS}"), &["--input", "knows=-"], bytes)),
            KNOWN
        );
    }
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    for bytes in packings() {
        assert_refused(load(KNOWS, &bytes[..bytes.len() - 6], &[]), &["t.csv"]);
    }
}

#[test]
fn a_member_is_chosen_by_the_option_or_the_predicate() {
    let feed = zip(&[("gtfs/stops.txt", b"id\nx\n"), ("gtfs/trips.jsonl", b"[\"y\"]\n")]);
    assert_eq!(quiet(input("stops(id) FILE", "feed.zip", &feed)), "stops(x)\n");
    assert_eq!(quiet(input("p(id) FILE table='trips.jsonl'", "feed.zip", &feed)), "p(y)\n");
    assert_refused(
        input("p(id) FILE", "feed.zip", &feed),
        &["no member p", "gtfs/stops.txt, gtfs/trips.jsonl"],
    );
    assert_refused(input("stops(id:number) FILE", "feed.zip", &feed), &["feed.zip/gtfs/stops.txt:2"]);
}

#[test]
fn what_expands_too_far_is_refused() {
    let blanks = vec![b' '; 65 << 20];
    let in_workbook = zip(&[("xl/workbook.xml", &blanks)]);
    for bytes in [zstd(&blanks), zstd(&zstd(&blanks)), zip(&[("t.csv", &blanks)]), in_workbook] {
        assert_refused(input("p(a) FILE", "t", bytes), &["limit for compressed input"]);
    }
    let nested = (0..5).fold(CSV.to_vec(), |inner, _| zstd(&inner));
    assert_refused(input("p(a) FILE", "t", nested), &["packed more than 4 times"]);
}

#[test]
fn a_sheet_gives_what_it_shows() {
    let outcome = input("trips(town, km, day, left:timestamp, at) FILE", "t.xlsx", sample("trips.xlsx"));
    assert_eq!(
        remarked(outcome, &["skipped 1 row above the header"]),
        "trips('007',12,'2024-03-05','2024-03-05T00:00:00Z','25:10:00')\n\
         trips('Mo, \"i\"\\nRana',0.3,'2024-03-05','2024-03-05T08:15:00Z','08:15:00')\n"
    );
}

#[test]
fn sheets_and_rows_are_named_in_errors() {
    let read = |declaration| input(declaration, "t.xlsx", sample("trips.xlsx"));
    assert_refused(read("p(a, b) FILE"), &["no sheet p", "has: Trips, Notes"]);
    assert_eq!(quiet(read("p(a, b) FILE table=notes")), "p(note,checked)\n");
    assert_refused(read("trips(km:date) FILE"), &["t.xlsx:4", "t.xlsx:5"]);
}

#[test]
fn a_document_of_another_program_is_named() {
    assert_refused(input("p(a) FILE", "t.ods", zip(&[("META-INF/manifest.xml", b"")])), &["OpenDocument"]);
}
