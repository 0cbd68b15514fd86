//! Keeps a [`Multiway`] join current by delta queries, which store nothing but indexes of the atoms.
//!
//! A change to one atom is joined with the current rows of the others, and only then added to its own indexes, so the
//! changes to the join add up whatever their order. Each step takes the atom with the fewest matches, as in Generic
//! Join.

use super::bag::{BagLayout, BagSelection, Bags};
use super::packed::{grade, pack_value};
use super::router::{CountChange, Router, RowUpdate};
use super::stage::RuleStage;
use crate::plan::{Multiway, Probe, Register, Scan};
use crate::qualification::Grade;
use crate::term::Term;
use smallvec::SmallVec;

/// The rows of one atom, keyed by the term for the register `lead`, and sorted by the terms for `others`.
struct DeltaIndex {
    atom: usize,
    lead: Register,
    others: Vec<Register>,
    layout: BagLayout,
    bags: Bags,
}

/// A lookup in one index, and the alternatives for the lookup after it.
struct QueryStep {
    index: usize,
    /// How many of the index's `others` are bound before this lookup.
    known: usize,
    next: Vec<QueryStep>,
}

pub(super) struct DeltaJoin {
    atoms: Vec<Scan>,
    /// For each atom, the alternatives for the first step of its delta query.
    queries: Vec<Vec<QueryStep>>,
    indexes: Vec<DeltaIndex>,
    /// How many parts a value has.
    width: usize,
    /// The stage that runs on each complete match.
    stage: usize,
}

impl DeltaJoin {
    pub fn new(multiway: &Multiway, width: usize, stage: usize) -> Self {
        let mut this =
            Self { atoms: multiway.atoms.clone(), queries: Vec::new(), indexes: Vec::new(), width, stage };
        this.queries =
            multiway.queries.iter().map(|choices| this.steps(choices, multiway.partition)).collect();
        this
    }

    fn steps(&mut self, probes: &[Probe], partition: Register) -> Vec<QueryStep> {
        let step = |Probe { atom, join, next }: &Probe| {
            let mut others: Vec<Register> = join.key.iter().map(|&(_, register)| register).collect();
            let lead = others.remove(others.iter().position(|&it| it == partition).unwrap_or(0));
            let known = others.len();
            others.extend(join.payload.iter().map(|&(_, register)| register));
            let is_same =
                |index: &DeltaIndex| (index.atom, index.lead, &index.others) == (*atom, lead, &others);
            let index = self.indexes.iter().position(is_same).unwrap_or_else(|| {
                let row_words = others.len() + 2 * self.width;
                let layout = BagLayout { row_words, has_values: self.width > 0, is_searched: false };
                self.indexes.push(DeltaIndex { atom: *atom, lead, others, layout, bags: Bags::default() });
                self.indexes.len() - 1
            });
            self.indexes[index].layout.is_searched |= known > 0;
            QueryStep { index, known, next: self.steps(next, partition) }
        };
        probes.iter().map(step).collect()
    }

    /// Applies a change to the atom whose number is the tag of the update.
    pub fn apply<const N: usize>(
        &mut self,
        update: RowUpdate,
        stages: &mut [RuleStage<N>],
        router: &mut Router,
    ) {
        let (atom, stage) = (update.tag as usize, &mut stages[self.stage]);
        let Some(value) = stage.load(&self.atoms[atom], update.row) else { return };
        self.extend(&self.queries[atom], value, update.change, stage, router);
        for index in self.indexes.iter_mut().filter(|index| index.atom == atom) {
            let terms = index.others.iter().map(|&register| stage.registers[register].0);
            let row = terms.chain(pack_value(&value.0[..self.width]));
            index.bags.add(stage.registers[index.lead].0.into(), index.layout, row, update.change);
        }
    }

    /// Extends a partial match by the choice with the fewest rows. With no choices left, the match is complete.
    fn extend<const N: usize>(
        &self,
        choices: &[QueryStep],
        value: Grade<N>,
        change: CountChange,
        stage: &mut RuleStage<N>,
        router: &mut Router,
    ) {
        let mut fewest: Option<(&QueryStep, BagSelection, SmallVec<[u32; 4]>)> = None;
        for step in choices {
            let index = &self.indexes[step.index];
            let Some(bag) = index.bags.get(stage.registers[index.lead].0.into()) else { return };
            let mut prefix = SmallVec::new();
            index.others[..step.known].iter().for_each(|&register| prefix.push(stage.registers[register].0));
            let selection = bag.select(index.layout, &prefix);
            if fewest.as_ref().is_none_or(|(_, known, _)| selection.size() < known.size()) {
                fewest = Some((step, selection, prefix));
            }
        }
        let Some((step, selection, prefix)) = fewest else { return stage.run(value.into(), change, router) };
        let others = &self.indexes[step.index].others;
        selection.for_each(&prefix, |row, other| {
            others.iter().zip(row).for_each(|(&register, &word)| stage.registers[register] = Term(word));
            let value = value.glb(grade(&row[others.len()..], 0, self.width));
            self.extend(&step.next, value, change.joined(other), stage, router);
        });
    }
}
