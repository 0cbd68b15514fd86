//! Seeded single changes to the tables of a workload.

use std::path::Path;

use rand::SeedableRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_chacha::ChaCha8Rng;

use crate::Result;
use crate::generators::DEFAULT_SEED;
use crate::workloads::Workload;

/// Each is retracted and later put back, which makes twice as many changes.
const ROWS: usize = 50;

struct Table {
    workload: &'static str,
    file: &'static str,
    separator: char,
    /// `None` for a table of proximities, which has a header.
    predicate: Option<&'static str>,
}

const TABLES: [Table; 4] = [
    Table { workload: "trust", file: "soc-sign-bitcoinalpha.csv", separator: ',', predicate: Some("rating") },
    Table { workload: "roads", file: "cal.cedge", separator: ' ', predicate: Some("segment") },
    Table { workload: "concepts", file: "synonyms.tsv", separator: '\t', predicate: None },
    Table { workload: "galen", file: "galen/subClassOf.csv", separator: ',', predicate: Some("told") },
];

pub fn covers(workload: &str) -> bool {
    TABLES.iter().any(|table| table.workload == workload)
}

/// Lines that retract random rows, and then lines that put them back in another order.
pub fn single_changes(workload: &Workload, data: &Path) -> Result<Vec<String>> {
    let table = TABLES.iter().find(|table| table.workload == workload.name).ok_or("no table to change")?;
    let path = data.join(table.file);
    let text =
        std::fs::read_to_string(&path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    let threshold: f64 = workload.threshold.map_or(Ok(0.0), str::parse)?;

    let mut rows = Vec::new();
    for line in text.lines().skip(table.predicate.is_none().into()) {
        let cells: Vec<String> = line.split(table.separator).map(term).collect();
        match (table.predicate, &cells[..]) {
            (Some(name), _) => {
                rows.push(['-', '+'].map(|sign| format!("{sign} {name}({})", cells.join(","))))
            }
            // A proximity below the threshold cannot change the model, and would flatter the median.
            (None, [_, _, degree]) if degree.parse::<f64>()? < threshold => {}
            (None, [a, b, degree]) => {
                rows.push([format!("- cprox({a},{b},0)"), format!("+ cprox({a},{b},0,{degree})")])
            }
            (None, _) => return Err(format!("{}: `{line}` is not a proximity", path.display()).into()),
        }
    }
    if rows.is_empty() {
        return Err(format!("{} has no rows to change", path.display()).into());
    }

    let mut rng = ChaCha8Rng::seed_from_u64(DEFAULT_SEED);
    let mut chosen: Vec<_> = rows.sample(&mut rng, ROWS).collect();
    let mut changes: Vec<String> = chosen.iter().map(|[retraction, _]| retraction.clone()).collect();
    chosen.shuffle(&mut rng);
    changes.extend(chosen.iter().map(|[_, assertion]| assertion.clone()));
    Ok(changes)
}

/// A cell as it is written in a transaction. `inf` and `nan` are words.
fn term(cell: &str) -> String {
    match cell.parse::<f64>() {
        Ok(number) if number.is_finite() => cell.to_owned(),
        _ => sqclp::Term::from(cell).to_string(),
    }
}
