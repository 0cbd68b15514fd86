//! Keeps a [`Multiway`] join current by delta queries. A change to one atom is joined with the others as they are,
//! and only then applied, so the changes to the join add up whatever their order. Nothing but the atoms is stored.

use super::bag::{Bags, Layout, Selection};
use super::mail::{Change, Difference, Mail};
use super::packed::{grade, pack_value};
use super::stage::Stage;
use crate::plan::{Multiway, Probe, Register, Scan};
use crate::qualification::Grade;
use crate::term::Term;
use smallvec::SmallVec;

/// The rows of one atom by the term for one register, and sorted by those for the others.
struct Index {
    atom: usize,
    lead: Register,
    others: Vec<Register>,
    layout: Layout,
    bags: Bags,
}

struct Step {
    index: usize,
    /// How many of the index's other registers are known.
    known: usize,
    next: Vec<Step>,
}

pub(super) struct DeltaJoin {
    atoms: Vec<Scan>,
    queries: Vec<Vec<Step>>,
    indexes: Vec<Index>,
    /// How many parts a value has.
    width: usize,
    /// The stage that goes on from each combination.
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

    fn steps(&mut self, probes: &[Probe], partition: Register) -> Vec<Step> {
        let step = |Probe { atom, join, next }: &Probe| {
            let mut others: Vec<Register> = join.key.iter().map(|&(_, register)| register).collect();
            let lead = others.remove(others.iter().position(|&it| it == partition).unwrap_or(0));
            let known = others.len();
            others.extend(join.payload.iter().map(|&(_, register)| register));
            let is_same = |index: &Index| (index.atom, index.lead, &index.others) == (*atom, lead, &others);
            let index = self.indexes.iter().position(is_same).unwrap_or_else(|| {
                let row_words = others.len() + 2 * self.width;
                let layout = Layout { row_words, has_values: self.width > 0, is_searched: false };
                self.indexes.push(Index { atom: *atom, lead, others, layout, bags: Bags::default() });
                self.indexes.len() - 1
            });
            self.indexes[index].layout.is_searched |= known > 0;
            Step { index, known, next: self.steps(next, partition) }
        };
        probes.iter().map(step).collect()
    }

    /// The tag of the difference is the number of its atom.
    pub fn apply<const N: usize>(
        &mut self,
        difference: Difference,
        stages: &mut [Stage<N>],
        mail: &mut Mail,
    ) {
        let (atom, stage) = (difference.tag as usize, &mut stages[self.stage]);
        let Some(value) = stage.load(&self.atoms[atom], difference.row) else { return };
        self.extend(&self.queries[atom], value, difference.change, stage, mail);
        for index in self.indexes.iter_mut().filter(|index| index.atom == atom) {
            let terms = index.others.iter().map(|&register| stage.registers[register].0);
            let row = terms.chain(pack_value(&value.0[..self.width]));
            index.bags.add(stage.registers[index.lead].0.into(), index.layout, row, difference.change);
        }
    }

    fn extend<const N: usize>(
        &self,
        choices: &[Step],
        value: Grade<N>,
        change: Change,
        stage: &mut Stage<N>,
        mail: &mut Mail,
    ) {
        let mut fewest: Option<(&Step, Selection, SmallVec<[u32; 4]>)> = None;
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
        let Some((step, selection, prefix)) = fewest else { return stage.go_on(value.into(), change, mail) };
        let others = &self.indexes[step.index].others;
        selection.for_each(&prefix, |row, other| {
            others.iter().zip(row).for_each(|(&register, &word)| stage.registers[register] = Term(word));
            let value = value.glb(grade(&row[others.len()..], 0, self.width));
            self.extend(&step.next, value, change.joined(other), stage, mail);
        });
    }
}
