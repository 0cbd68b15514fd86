//! An ontology in normal form. Classes form a tree, and some are defined as a parent with a restriction on a role.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use super::{Random, Scale, write_table};

const CLASSES: usize = 23_000;
const CLASSES_PER_ROLE: usize = 24;
/// Every class with a number that this divides has a definition.
const DEFINED: usize = 2;

pub fn generate(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    let folder = folder.join("galen");
    fs::create_dir_all(&folder)?;
    let (classes, roles) = (scale.of(CLASSES), scale.of(CLASSES / CLASSES_PER_ROLE));
    let [mut named, mut negative, mut both, mut some, mut told, mut narrower] = [const { Vec::new() }; 6];
    for class in 0..classes {
        named.push(format!("c{class}"));
        negative.push(format!("c{class}"));
        let parent = random.within(class / 8..class / 2 + 1);
        if class % DEFINED != 0 || class == 0 {
            told.push(format!("c{class},c{parent}"));
            continue;
        }
        some.push(format!("e{class},r{},c{}", random.popular(roles), random.within(class / 8..class)));
        both.push(format!("d{class},c{parent},e{class}"));
        told.extend([format!("c{class},d{class}"), format!("d{class},c{class}")]);
        negative.extend([format!("d{class}"), format!("e{class}")]);
    }
    for role in 0..roles {
        let wider = std::iter::successors(Some(role), |&role| (role >= 8).then_some(role / 8));
        narrower.extend(wider.map(|wider| format!("r{role},r{wider}")));
    }
    let names = ["isMainClass", "isSubClass", "conj", "exists", "subClassOf", "subProp"];
    for (name, rows) in names.into_iter().zip([named, negative, both, some, told, narrower]) {
        write_table(&folder.join(format!("{name}.csv")), |table| {
            rows.iter().try_for_each(|row| writeln!(table, "{row}"))
        })?;
    }
    Ok(())
}
