//! The pointer facts of a program made of modules that share nothing.
//!
//! With loads and stores placed at random, almost everything soon points to almost everything.
//! Modules bound that, so the result grows in proportion to the scale.

use std::fs;
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;

use super::{Random, Scale, write_table};

const VARIABLES: usize = 32_000;
const VARIABLES_PER_MODULE: usize = 4_000;
const POINTERS_PER_OBJECT: usize = 24;

/// Each kind of statement, with how many there are for every 1,000 variables.
const STATEMENTS: [(&str, usize); 3] = [("DirectFlow", 900), ("Load", 350), ("Store", 55)];
const ALLOCATIONS: [(&str, usize); 3] = [("HeapAlloc", 1), ("StackAlloc", 2), ("Global", 2)];

pub fn generate(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    let folder = folder.join("hmmer");
    fs::create_dir_all(&folder)?;
    let variables = scale.of(VARIABLES);

    for (kind, per_thousand) in STATEMENTS {
        write_table(&folder.join(format!("{kind}.facts")), |table| {
            for module in modules_of_rows(variables, per_thousand) {
                let (a, b) = (random.within(module.clone()), random.within(module));
                writeln!(table, "v{a}\tv{b}")?;
            }
            Ok(())
        })?;
    }
    for (kind, per_thousand) in ALLOCATIONS {
        write_table(&folder.join(format!("{kind}.facts")), |table| {
            for (object, module) in modules_of_rows(variables, per_thousand).enumerate() {
                for _ in 0..POINTERS_PER_OBJECT {
                    writeln!(table, "v{}\t{kind}_{object}", random.within(module.clone()))?;
                }
            }
            Ok(())
        })?;
    }
    Ok(())
}

/// The variables of each module, repeated once for every row that the module gets.
fn modules_of_rows(variables: usize, per_thousand: usize) -> impl Iterator<Item = Range<usize>> {
    (0..variables).step_by(VARIABLES_PER_MODULE).flat_map(move |first| {
        let module = first..variables.min(first + VARIABLES_PER_MODULE);
        let rows = (module.len() * per_thousand).div_ceil(1_000);
        std::iter::repeat_n(module, rows)
    })
}
