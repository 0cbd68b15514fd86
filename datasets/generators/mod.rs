//! Seeded stand-ins for the public data of the benchmarks, with the same file names and formats,
//! and the data of the workloads that have no public data.
//!
//! The `generate` example and both benchmarks include this module. It uses no floating-point
//! function whose result depends on the platform, so a seed and a scale always give the same bytes.

mod arcs;
mod assignments;
mod concepts;
mod edits;
mod family;
mod flights;
mod hubs;
mod links;
mod names;
mod ontology;
mod orders;
mod pointers;
mod random;
mod roads;
mod steps;
mod triples;
mod trust;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::str::FromStr;

use random::Random;

pub const DEFAULT_SEED: u64 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Dataset {
    /// Ratings between traders
    Trust,
    /// Road segments with lengths
    Roads,
    /// Uncertain statements about words, and synonyms
    Concepts,
    /// Flights between airports
    Flights,
    /// Assignments, loads and stores of a program
    Pointers,
    /// Children and their parents
    Family,
    /// A small directed graph
    Arcs,
    /// A graph with skewed degrees
    Hubs,
    /// Orders, customers and products, all text
    Orders,
    /// Links with a certainty and a cost
    Links,
    /// One long path
    Steps,
    /// Classes, roles and their definitions
    Ontology,
    /// Insertions into a text, and removals
    Edits,
    /// Assignments and dereferences of a program
    Assignments,
    /// A knowledge graph with a schema
    Triples,
    /// Words, some of them spelt alike
    Lemmas,
    /// Names of people, some of them misspelt
    Names,
}

impl Dataset {
    /// Writes this data set's tables into `folder`, replacing files of the same names.
    pub fn generate(self, folder: &Path, scale: Scale, seed: u64) -> io::Result<()> {
        let generate = match self {
            Self::Trust => trust::generate,
            Self::Roads => roads::generate,
            Self::Concepts => concepts::generate,
            Self::Flights => flights::generate,
            Self::Pointers => pointers::generate,
            Self::Family => family::generate,
            Self::Arcs => arcs::generate,
            Self::Hubs => hubs::generate,
            Self::Orders => orders::generate,
            Self::Links => links::generate,
            Self::Steps => steps::generate,
            Self::Ontology => ontology::generate,
            Self::Edits => edits::generate,
            Self::Assignments => assignments::generate,
            Self::Triples => triples::generate,
            Self::Lemmas => names::lemmas,
            Self::Names => names::people,
        };
        fs::create_dir_all(folder)?;
        generate(folder, scale, &mut Random::new(seed))
    }
}

/// The size of a data set, as a multiple of the public one that it stands in for, or of its usual size.
#[derive(Clone, Copy, Debug)]
pub struct Scale(pub f64);

impl Scale {
    /// Never fewer than a handful, so that the smallest graphs still have edges.
    fn of(self, public_count: usize) -> usize {
        ((public_count as f64 * self.0).round() as usize).max(8)
    }
}

impl FromStr for Scale {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.parse::<f64>() {
            Ok(factor) if factor > 0.0 && factor.is_finite() => Ok(Self(factor)),
            _ => Err("expected a number above 0, such as 0.1 or 4"),
        }
    }
}

/// Flushes explicitly, because dropping a buffered writer would hide a full disk.
fn write_table(
    path: &Path,
    write_rows: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> io::Result<()> {
    let mut table = BufWriter::new(File::create(path)?);
    write_rows(&mut table)?;
    table.flush()
}
