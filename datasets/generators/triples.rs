//! A knowledge graph with its schema: trees of classes and of properties, and statements about individuals.

use std::io::{self, Write};
use std::path::Path;

use super::{Random, Scale, write_table};

const INDIVIDUALS: usize = 100_000;
const STATEMENTS_EACH: usize = 3;
const CLASSES: usize = 400;
const PROPERTIES: usize = 60;

pub fn generate(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    let individuals = scale.of(INDIVIDUALS);
    write_table(&folder.join("triple.tsv"), |table| {
        for class in 1..CLASSES {
            writeln!(table, "c{class}\tsubclass\tc{}", random.within(0..class))?;
        }
        for property in 1..PROPERTIES {
            writeln!(table, "p{property}\tsubproperty\tp{}", random.popular(property))?;
            for end in ["domain", "range"] {
                writeln!(table, "p{property}\t{end}\tc{}", random.popular(CLASSES))?;
            }
        }
        for subject in 0..individuals {
            writeln!(table, "i{subject}\ttype\tc{}", random.within(0..CLASSES))?;
            for _ in 0..STATEMENTS_EACH {
                writeln!(
                    table,
                    "i{subject}\tp{}\ti{}",
                    random.popular(PROPERTIES),
                    random.popular(individuals)
                )?;
            }
        }
        Ok(())
    })
}
