//! Runs the delta queries of [`Multiway`] joins.
//!
//! A new row is first added to every index over its relation, and then extended through the indexes of the
//! other atoms. So each combination is found when the last of its rows arrives. Values that are beaten later
//! may stay in an index, which does no harm: whatever they derive is beaten too.

use super::evaluate::{Evaluator, find};
use super::index::IndexSpec;
use super::keys::Keys;
use super::shared::{LazyIndex, Shared};
use super::table::{Row, Table};
use super::tally::Tally;
use super::wired_rule::WiredRule;
use super::wiring::Route;
use crate::plan::{Join, Multiway, Probe, Scan, Stratum};
use crate::qualification::Grade;
use crate::row::{Context, Matches};
use crate::term::Term;
use crate::translate::RelationId;

/// The rows of one growing relation that take one route, and what is done with each.
pub(super) struct Inlet<'a, const N: usize> {
    pub relation: RelationId,
    pub route: Route,
    indexes: Vec<IndexSpec>,
    queries: Vec<Query<'a, N>>,
}

struct Query<'a, const N: usize> {
    rule: usize,
    scan: &'a Scan,
    choices: Vec<Step<'a, N>>,
}

struct Step<'a, const N: usize> {
    join: &'a Join,
    source: Source<N>,
    next: Vec<Step<'a, N>>,
}

enum Source<const N: usize> {
    Finished(LazyIndex<N>),
    /// An inlet and one of its indexes.
    Growing(usize, usize),
    /// As `Growing`, for a join that only checks. The key at this position is the index's payload.
    Member(usize, usize, usize),
}

/// Adds the delta queries of one rule to the inlets of its stratum.
pub(super) struct InletBuilder<'a, 'b, const N: usize> {
    pub inlets: &'b mut Vec<Inlet<'a, N>>,
    pub multiway: &'a Multiway,
    pub stratum: &'b Stratum,
    pub shared: &'b Shared<N>,
    pub context: &'b Context<'b, N>,
}

impl<'a, const N: usize> InletBuilder<'a, '_, N> {
    pub fn add(mut self, rule: usize) {
        for (atom, scan) in self.multiway.atoms.iter().enumerate() {
            if let Some(inlet) = self.inlet(atom) {
                let choices = self.steps(&self.multiway.queries[atom]);
                self.inlets[inlet].queries.push(Query { rule, scan, choices });
            }
        }
    }

    /// `None` if the atom's relation is finished.
    fn inlet(&mut self, atom: usize) -> Option<usize> {
        let relation = self.multiway.atoms[atom].relation;
        self.stratum.position(relation)?;
        let route = self.multiway.route(atom).map_or(Route::Everywhere, Route::OwnerOf);
        Some(self.inlets.iter().position(|it| (it.relation, it.route) == (relation, route)).unwrap_or_else(
            || {
                self.inlets.push(Inlet { relation, route, indexes: Vec::new(), queries: Vec::new() });
                self.inlets.len() - 1
            },
        ))
    }

    fn steps(&mut self, probes: &'a [Probe]) -> Vec<Step<'a, N>> {
        let step = |probe: &'a Probe| Step {
            join: &probe.join,
            source: self.source(probe),
            next: self.steps(&probe.next),
        };
        probes.iter().map(step).collect()
    }

    fn source(&mut self, Probe { atom, join, .. }: &Probe) -> Source<N> {
        let mut spec = IndexSpec::of(join);
        let Some(inlet) = self.inlet(*atom) else {
            return Source::Finished(self.shared.index(join.relation, &spec, self.context));
        };
        // A check can then use the index that another step lists rows from.
        let member = join.payload.is_empty().then(|| {
            let at = join.key.iter().rposition(|pair| pair.1 != self.multiway.partition).unwrap_or(0);
            spec.payload.push(spec.key.remove(at));
            at
        });
        let indexes = &mut self.inlets[inlet].indexes;
        let index = indexes.iter().position(|known| *known == spec).unwrap_or_else(|| {
            indexes.push(spec);
            indexes.len() - 1
        });
        member.map_or(Source::Growing(inlet, index), |at| Source::Member(inlet, index, at))
    }
}

enum GrowingIndex<const N: usize> {
    /// For a payload of one term.
    Sets(Table<N>),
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
enum Found<'a, const N: usize> {
    Listed(Matches<'a, N>),
    Group(&'a Table<N>, usize),
    Member(&'a Table<N>, usize, Term),
}

impl<const N: usize> Found<'_, N> {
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
    inlets: &'a [Inlet<'a, N>],
    indexes: Vec<Vec<GrowingIndex<N>>>,
}

impl<'a, const N: usize> DeltaJoins<'a, N> {
    pub fn new(inlets: &'a [Inlet<'a, N>]) -> Self {
        let indexes = inlets.iter().map(|inlet| inlet.indexes.iter().map(GrowingIndex::new).collect());
        Self { inlets, indexes: indexes.collect() }
    }

    pub fn insert(&mut self, inlet: usize, row: &[Term], grade: Grade<N>) {
        let indexes = self.inlets[inlet].indexes.iter().zip(&mut self.indexes[inlet]);
        indexes
            .filter(|(spec, _)| spec.threshold.admits(&grade.0))
            .for_each(|(spec, index)| index.add(spec, row, grade));
    }

    /// Draws the conclusions of a row that has just been inserted.
    pub fn join(
        &self,
        inlet: usize,
        (row, grade): (&[Term], Grade<N>),
        rules: &[WiredRule<N>],
        evaluator: &mut Evaluator<N>,
        tally: &mut Tally,
        registers: &mut [Term],
    ) {
        for query in &self.inlets[inlet].queries {
            let Some(grade) = query.scan.load(row, grade, registers) else { continue };
            let mark = tally.mark(&evaluator.sink);
            self.extend(&query.choices, &rules[query.rule], evaluator, registers, grade);
            tally.charge(query.rule, mark, &evaluator.sink);
        }
    }

    fn extend(
        &self,
        choices: &[Step<N>],
        rule: &WiredRule<N>,
        evaluator: &mut Evaluator<N>,
        registers: &mut [Term],
        grade: Grade<N>,
    ) {
        let mut fewest: Option<(&Step<N>, Found<N>)> = None;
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
            Found::Listed(Matches { terms, grades }) => {
                grades.iter().enumerate().for_each(|(at, &other)| go_on(&terms[at * payload.len()..], other));
            }
            Found::Group(table, group) => {
                table.for_each_member(group, |member, other| go_on(&[member], other))
            }
            Found::Member(table, group, member) => {
                table.for_each_value(group, member, |other| go_on(&[], other))
            }
        }
    }

    /// `None` if there are no matches.
    #[inline(always)]
    fn find<'s>(&'s self, step: &'s Step<N>, registers: &[Term]) -> Option<Found<'s, N>> {
        let key = &step.join.key;
        let (inlet, index, member) = match step.source {
            Source::Finished(ref index) => {
                let index = index.get().expect("the index is built");
                let rows = find(index, key, registers);
                return (!rows.is_empty()).then(|| Found::Listed(index.matches(rows)));
            }
            Source::Growing(inlet, index) => (inlet, index, None),
            Source::Member(inlet, index, at) => (inlet, index, Some(at)),
        };
        let mut terms = Row::new();
        (0..key.len()).filter(|&at| Some(at) != member).for_each(|at| terms.push(registers[key[at].1]));
        match (&self.indexes[inlet][index], member) {
            (GrowingIndex::Sets(table), None) => Some(Found::Group(table, table.find_group(&terms)?)),
            (GrowingIndex::Sets(table), Some(at)) => {
                Some(Found::Member(table, table.find_group(&terms)?, registers[key[at].1]))
            }
            (GrowingIndex::Lists(keys, lists), _) => {
                let (terms, grades) = &lists[keys.find(&terms)?];
                Some(Found::Listed(Matches { terms, grades }))
            }
        }
    }
}
