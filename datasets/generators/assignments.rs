//! The assignments and dereferences of a program whose functions share nothing, so that aliases grow with its size.

use std::io::{self, Write};
use std::path::Path;

use super::{Random, Scale, write_table};

const VARIABLES: usize = 60_000;
const VARIABLES_PER_FUNCTION: usize = 200;
/// Each kind of statement, with how many there are for every 100 variables.
const STATEMENTS: [(&str, usize); 2] = [("assign", 85), ("dereference", 40)];

pub fn generate(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    let variables = scale.of(VARIABLES);
    for (kind, per_hundred) in STATEMENTS {
        write_table(&folder.join(format!("{kind}.tsv")), |table| {
            for _ in 0..variables * per_hundred / 100 {
                let variable = random.within(0..variables);
                let first = variable - variable % VARIABLES_PER_FUNCTION;
                writeln!(
                    table,
                    "{variable}\t{}",
                    random.within(first..variables.min(first + VARIABLES_PER_FUNCTION))
                )?;
            }
            Ok(())
        })?;
    }
    Ok(())
}
