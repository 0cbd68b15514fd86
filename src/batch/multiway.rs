//! Runs the delta queries of [`Multiway`] joins, for bodies with several atoms that still grow.
//!
//! A new row is first added to every index over its relation, and then extended through the indexes of the other atoms.
//! So each combination is found when the last of its rows arrives. At each step the atom with the fewest matches goes
//! next, as in Generic Join. Values that are dominated later may stay in an index. That does no harm, since whatever
//! they derive is dominated too.

use super::distribution::Holding;
use super::evaluate::{Evaluator, find};
use super::index::IndexSpec;
use super::keys::Keys;
use super::shared::{LazyIndex, Shared};
use super::table::{RowBuffer, Table};
use super::tally::Tally;
use super::wired_rule::WiredRule;
use super::wiring::Destination;
use crate::plan::{Join, Multiway, Probe, Scan, Stratum};
use crate::qualification::Grade;
use crate::row::{Context, Matches};
use crate::term::Term;
use crate::translate::RelationId;

/// The new rows of one growing relation that have one destination, with the indexes and the delta queries that they
/// feed.
pub(super) struct DeltaInput<'a, const N: usize> {
    pub relation: RelationId,
    pub destination: Destination,
    indexes: Vec<IndexSpec>,
    queries: Vec<DeltaQuery<'a, N>>,
}

struct DeltaQuery<'a, const N: usize> {
    rule: usize,
    scan: &'a Scan,
    choices: Vec<DeltaStep<'a, N>>,
}

/// One atom that a delta query can join next, with the choices that follow it.
struct DeltaStep<'a, const N: usize> {
    join: &'a Join,
    source: StepIndex<N>,
    next: Vec<DeltaStep<'a, N>>,
}

/// The index in which a step looks up its matches.
enum StepIndex<const N: usize> {
    Finished(LazyIndex<N>),
    /// The number of a [`DeltaInput`], and that of one of its indexes.
    Growing(usize, usize),
    /// As `Growing`, for a join that only checks. The third number is the position in the join's key of the term that
    /// the index holds as its payload.
    Member(usize, usize, usize),
}

/// Adds the delta queries of one rule to the inputs of its stratum.
pub(super) struct DeltaInputBuilder<'a, 'b, const N: usize> {
    pub inputs: &'b mut Vec<DeltaInput<'a, N>>,
    pub multiway: &'a Multiway,
    pub stratum: &'b Stratum,
    pub shared: &'b Shared<N>,
    pub context: &'b Context<'b, N>,
}

impl<'a, const N: usize> DeltaInputBuilder<'a, '_, N> {
    pub fn add(mut self, rule: usize) {
        for (atom, scan) in self.multiway.atoms.iter().enumerate() {
            if let Some(input) = self.input(atom) {
                let choices = self.steps(&self.multiway.queries[atom]);
                self.inputs[input].queries.push(DeltaQuery { rule, scan, choices });
            }
        }
    }

    /// The number of the atom's input, which is added if it is new. `None` if the atom's relation is finished.
    fn input(&mut self, atom: usize) -> Option<usize> {
        let relation = self.multiway.atoms[atom].relation;
        self.stratum.position(relation)?;
        let destination = self.multiway.route(atom).map_or(Destination::Everywhere, Destination::OwnerOf);
        Some(
            self.inputs
                .iter()
                .position(|it| (it.relation, it.destination) == (relation, destination))
                .unwrap_or_else(|| {
                    self.inputs.push(DeltaInput {
                        relation,
                        destination,
                        indexes: Vec::new(),
                        queries: Vec::new(),
                    });
                    self.inputs.len() - 1
                }),
        )
    }

    fn steps(&mut self, probes: &'a [Probe]) -> Vec<DeltaStep<'a, N>> {
        let step = |probe: &'a Probe| DeltaStep {
            join: &probe.join,
            source: self.source(probe),
            next: self.steps(&probe.next),
        };
        probes.iter().map(step).collect()
    }

    fn source(&mut self, Probe { atom, join, .. }: &Probe) -> StepIndex<N> {
        let mut spec = IndexSpec::of(join);
        let Some(input) = self.input(*atom) else {
            return StepIndex::Finished(self.shared.index(join.relation, &spec, Holding::All, self.context));
        };
        // A join that only checks moves one key column to the payload, so that it can share the index of a step that
        // lists rows.
        let member = join.payload.is_empty().then(|| {
            let at = join.key.iter().rposition(|pair| pair.1 != self.multiway.partition).unwrap_or(0);
            spec.payload.push(spec.key.remove(at));
            at
        });
        let indexes = &mut self.inputs[input].indexes;
        let index = indexes.iter().position(|known| *known == spec).unwrap_or_else(|| {
            indexes.push(spec);
            indexes.len() - 1
        });
        member.map_or(StepIndex::Growing(input, index), |at| StepIndex::Member(input, index, at))
    }
}

enum GrowingIndex<const N: usize> {
    /// For a payload of one term.
    Sets(Table<N>),
    /// For any other payload: the terms and the values of each key's rows.
    Lists(Keys, Vec<(Vec<Term>, Vec<Grade<N>>)>),
}

impl<const N: usize> GrowingIndex<N> {
    fn new(spec: &IndexSpec) -> Self {
        match spec.payload.len() {
            1 => Self::Sets(Table::of_members(spec.key.len())),
            _ => Self::Lists(Keys::new(spec.key.len()), Vec::new()),
        }
    }

    fn add(&mut self, spec: &IndexSpec, row: &[Term], grade: Grade<N>) {
        let (key, grade) = (spec.key_of(row), spec.role.weigh(grade));
        match self {
            Self::Sets(table) => {
                let group = table.group(&key);
                table.improve(group, row[spec.payload[0]], grade);
            }
            Self::Lists(keys, lists) => {
                let list = keys.number(&key);
                lists.resize_with(keys.len(), Default::default);
                lists[list].0.extend(spec.payload.iter().map(|&column| row[column]));
                lists[list].1.push(grade);
            }
        }
    }
}

/// The matches of one step.
enum StepMatches<'a, const N: usize> {
    Listed(Matches<'a, N>),
    Group(&'a Table<N>, usize),
    Member(&'a Table<N>, usize, Term),
}

impl<const N: usize> StepMatches<'_, N> {
    fn len(&self) -> usize {
        match self {
            Self::Listed(matches) => matches.grades.len(),
            Self::Group(table, group) => table.members_in(*group),
            Self::Member(..) => 1,
        }
    }
}

/// One worker's indexes for the multiway joins of a stratum.
pub(super) struct DeltaJoins<'a, const N: usize> {
    inputs: &'a [DeltaInput<'a, N>],
    indexes: Vec<Vec<GrowingIndex<N>>>,
}

impl<'a, const N: usize> DeltaJoins<'a, N> {
    pub fn new(inputs: &'a [DeltaInput<'a, N>]) -> Self {
        let indexes = inputs.iter().map(|input| input.indexes.iter().map(GrowingIndex::new).collect());
        Self { inputs, indexes: indexes.collect() }
    }

    pub fn insert(&mut self, input: usize, row: &[Term], grade: Grade<N>) {
        let indexes = self.inputs[input].indexes.iter().zip(&mut self.indexes[input]);
        indexes
            .filter(|(spec, _)| spec.threshold.admits(&grade.0))
            .for_each(|(spec, index)| index.add(spec, row, grade));
    }

    /// Draws the conclusions of a row that has just been inserted.
    pub fn join(
        &self,
        input: usize,
        (row, grade): (&[Term], Grade<N>),
        rules: &[WiredRule<N>],
        evaluator: &mut Evaluator<N>,
        tally: &mut Tally,
        registers: &mut [Term],
    ) {
        for query in &self.inputs[input].queries {
            let Some(grade) = query.scan.load(row, grade, registers) else { continue };
            let mark = tally.mark(&evaluator.sink);
            self.extend(&query.choices, &rules[query.rule], evaluator, registers, grade);
            tally.charge(query.rule, mark, &evaluator.sink);
        }
    }

    /// Joins the choice with the fewest matches and recurses, or finishes the rule when no atom is left.
    fn extend(
        &self,
        choices: &[DeltaStep<N>],
        rule: &WiredRule<N>,
        evaluator: &mut Evaluator<N>,
        registers: &mut [Term],
        grade: Grade<N>,
    ) {
        let mut fewest: Option<(&DeltaStep<N>, StepMatches<N>)> = None;
        for step in choices {
            let Some(found) = self.find(step, registers) else { return };
            if fewest.as_ref().is_none_or(|(_, known)| found.len() < known.len()) {
                fewest = Some((step, found));
            }
        }
        let Some((step, found)) = fewest else {
            return evaluator.operate(rule, &rule.body.operations, 0, registers, grade.into());
        };
        if found.len() > 1 && evaluator.is_stopped() {
            return;
        }
        let payload = &step.join.payload;
        let mut go_on = |terms: &[Term], other: Grade<N>| {
            payload.iter().zip(terms).for_each(|(&(_, register), &term)| registers[register] = term);
            self.extend(&step.next, rule, evaluator, registers, grade.glb(other));
        };
        match found {
            StepMatches::Listed(Matches { terms, grades }) => {
                grades.iter().enumerate().for_each(|(at, &other)| go_on(&terms[at * payload.len()..], other));
            }
            StepMatches::Group(table, group) => {
                table.for_each_member(group, |member, other| go_on(&[member], other))
            }
            StepMatches::Member(table, group, member) => {
                table.for_each_value(group, member, |other| go_on(&[], other))
            }
        }
    }

    /// `None` if there are no matches.
    #[inline(always)]
    fn find<'s>(&'s self, step: &'s DeltaStep<N>, registers: &[Term]) -> Option<StepMatches<'s, N>> {
        let key = &step.join.key;
        let (input, index, member) = match step.source {
            StepIndex::Finished(ref index) => {
                let index = index.get().expect("the index is built");
                let rows = find(index, key, registers);
                return (!rows.is_empty()).then(|| StepMatches::Listed(index.matches(rows)));
            }
            StepIndex::Growing(input, index) => (input, index, None),
            StepIndex::Member(input, index, at) => (input, index, Some(at)),
        };
        let mut terms = RowBuffer::new();
        (0..key.len()).filter(|&at| Some(at) != member).for_each(|at| terms.push(registers[key[at].1]));
        match (&self.indexes[input][index], member) {
            (GrowingIndex::Sets(table), None) => Some(StepMatches::Group(table, table.find_group(&terms)?)),
            (GrowingIndex::Sets(table), Some(at)) => {
                Some(StepMatches::Member(table, table.find_group(&terms)?, registers[key[at].1]))
            }
            (GrowingIndex::Lists(keys, lists), _) => {
                let (terms, grades) = &lists[keys.find(&terms)?];
                Some(StepMatches::Listed(Matches { terms, grades }))
            }
        }
    }
}
