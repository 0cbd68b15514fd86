//! Joins of several growing atoms that store nothing in between: a delta query for each atom.
//!
//! A new row of one atom is extended through indexes on the others. Wherever several atoms could come next,
//! the executor takes the one with the fewest matches for the row in hand, as Generic Join and Free Join do.
//! So a key with very many matches costs no more than the other way round it.
//!
//! Rows meet on the worker that owns their term for one variable. An atom without it goes to all workers.

use super::{Join, Register, Scan, Take};
use serde::{Deserialize, Serialize};

/// How many atoms compete for one step. More avoid more skewed keys, but each can cost an index and a lookup for each
/// row.
const MOST_CHOICES: usize = 3;
/// How many steps of a delta query offer a choice. More guard later steps against skew, but the tree of probes grows
/// exponentially.
const STEPS_WITH_CHOICE: usize = 2;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Multiway {
    /// Each column is taken into a register, or not at all.
    pub atoms: Vec<Scan>,
    pub partition: Register,
    /// For each atom, the choices for the first step from a new row of it.
    pub queries: Vec<Vec<Probe>>,
}

/// One step of a delta query.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Probe {
    pub atom: usize,
    pub join: Join,
    /// The choices for the next step. There are none after the last.
    pub next: Vec<Probe>,
}

/// The probes with the least cost are offered for a step. The fields are compared in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ProbeCost {
    adds_columns: bool,
    /// The bits of the estimate, which are ordered as positive floats are.
    fan_out: u64,
}

/// Estimates how many matches a join with the atom of this number has.
type FanOut<'a> = dyn Fn(usize, &Join) -> f64 + 'a;

impl Multiway {
    /// The atoms must be connected by shared registers.
    pub(super) fn new(atoms: Vec<Scan>, partition: Register, fan_out: &FanOut) -> Self {
        let queries = (0..atoms.len()).map(|first| choices(&atoms, &[first], 0, fan_out)).collect();
        Self { atoms, partition, queries }
    }

    /// The column by whose owner an atom's rows are joined. `None` if every worker needs them all.
    pub fn route(&self, atom: usize) -> Option<usize> {
        self.atoms[atom].columns.iter().position(|&take| take == Take::Into(self.partition))
    }
}

/// The probes that may follow the atoms in `done`. `branchings` counts the earlier steps that offered a choice.
fn choices(atoms: &[Scan], done: &[usize], branchings: usize, fan_out: &FanOut) -> Vec<Probe> {
    let is_known = |register| done.iter().any(|&atom| atoms[atom].columns.contains(&Take::Into(register)));
    let probe = |atom: usize| {
        let Scan { relation, columns, threshold, role } = &atoms[atom];
        let taken = columns.iter().enumerate().filter_map(|(column, take)| Some((column, take.register()?)));
        let (key, payload) = taken.partition(|&(_, register)| is_known(register));
        Probe { atom, join: Join::new(*relation, key, payload, threshold.clone(), *role), next: Vec::new() }
    };
    let waiting = (0..atoms.len()).filter(|atom| !done.contains(atom));
    let mut options: Vec<Probe> = waiting.map(probe).filter(|probe| !probe.join.key.is_empty()).collect();
    let cost = |probe: &Probe| ProbeCost {
        adds_columns: !probe.join.payload.is_empty(),
        fan_out: fan_out(probe.atom, &probe.join).to_bits(),
    };
    options.sort_by_key(cost);
    // A check adds no rows, so nothing competes with it.
    let is_check = options.first().is_some_and(|probe| probe.join.payload.is_empty());
    options.truncate(if is_check || branchings == STEPS_WITH_CHOICE { 1 } else { MOST_CHOICES });
    let branchings = branchings + usize::from(options.len() > 1);
    for probe in &mut options {
        probe.next = choices(atoms, &[done, &[probe.atom]].concat(), branchings, fan_out);
    }
    options
}
