use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use clap::ValueEnum;

use crate::generators::{Dataset, Scale};

/// The text of each file, by its path within the data folder.
type Tables = BTreeMap<String, String>;

fn generated(datasets: &[Dataset], scale: f64, seed: u64) -> Tables {
    let folder = tempfile::tempdir().unwrap();
    for dataset in datasets {
        dataset.generate(folder.path(), Scale(scale), seed).unwrap();
    }
    read_tables(folder.path(), "")
}

fn read_tables(folder: &Path, prefix: &str) -> Tables {
    let mut tables = Tables::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = format!("{prefix}{}", entry.file_name().display());
        if entry.path().is_dir() {
            tables.extend(read_tables(&entry.path(), &format!("{name}/")));
        } else {
            tables.insert(name, fs::read_to_string(entry.path()).unwrap());
        }
    }
    tables
}

#[test]
fn the_seed_decides_the_bytes() {
    for &dataset in Dataset::value_variants() {
        let first = generated(&[dataset], 0.02, 7);
        assert!(first == generated(&[dataset], 0.02, 7), "{dataset:?}");
        assert!(first != generated(&[dataset], 0.02, 8), "{dataset:?}");
    }
}

#[test]
fn rows_grow_with_the_scale() {
    for &dataset in Dataset::value_variants() {
        let rows = |scale| -> usize {
            let tables = generated(&[dataset], scale, 1);
            tables.values().map(|text| text.lines().count()).sum()
        };
        let growth = rows(0.2) as f64 / rows(0.05) as f64;
        assert!((3.0..6.0).contains(&growth), "{dataset:?} grew {growth} times");
    }
}

#[test]
fn even_the_smallest_scale_fills_every_table_that_a_workload_names() {
    let tables = generated(Dataset::value_variants(), 1e-9, 1);
    let workloads = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads");
    for program in read_tables(&workloads, "").values() {
        let directives = program.lines().filter(|line| line.starts_with('#'));
        for file in directives.filter_map(|line| line.split('\'').nth(1)) {
            let rows = tables.get(file).map_or(0, |text| text.lines().count());
            assert!(rows > 0, "{file} is missing or empty");
        }
    }
}

#[test]
fn a_scale_is_a_positive_number() {
    assert!("0.25".parse::<Scale>().is_ok());
    for text in ["0", "-1", "inf", "NaN", "large"] {
        assert!(text.parse::<Scale>().is_err(), "{text}");
    }
}
