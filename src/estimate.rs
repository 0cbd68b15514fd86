//! Cardinality estimates. Tables are measured: their rows exactly, and the distinct terms of each column by
//! HyperLogLog. Derived relations are estimated as in System R, by taking columns to be independent and uniform. A
//! recursion is iterated for a few rounds.
//!
//! Estimates only choose between plans, so being off by a small factor does no harm. They must not vary between runs,
//! so the hash has a fixed seed.

use crate::distinct::DistinctCounter;
use crate::expression::{Aggregate, Comparison};
use crate::graph::components;
use crate::program::{Checked, Facts, PredicateId};
use crate::term::Variable;
use crate::translate::{self, Constraint, Equations, Intersection, Member, Relation, Role, Slot};
use foldhash::{HashMap, HashSet};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::hash::BuildHasher;

/// The factor on the rows of each join in a recursion, which stands for the rounds that are not estimated. More suits
/// deep recursions, and overstates shallow ones.
const RECURSIVE_GROWTH: f64 = 10.0;
/// How often the equations of a recursion are iterated. More rounds carry sizes further round a long cycle, but take
/// time and compound the errors.
const ROUNDS_ESTIMATED: usize = 3;
/// The share of rows that is taken to pass a test. Less draws filtered parts earlier into the join order, which costs
/// where a test passes nearly all.
const SELECTIVITY: f64 = 0.5;
/// How many pairs a similarity join is taken to give for each row that it reads. Less draws it earlier into the join
/// order, which costs where its bound is low.
const PAIRS_PER_TEXT: f64 = 2.0;
/// The cap on estimates. It keeps their products finite, and all sizes beyond it tie.
const LARGEST: f64 = 1e30;

#[derive(Clone, Debug)]
pub(crate) struct Size {
    pub rows: f64,
    /// How many terms each column has.
    pub distinct: Vec<f64>,
}

impl Size {
    /// How many different tuples these columns hold.
    pub fn tuples_in(&self, columns: impl Iterator<Item = usize>) -> f64 {
        columns.map(|column| self.distinct[column]).product::<f64>().min(self.rows)
    }
}

/// The size of a partial join of an intersection. Unlike a [`Size`], it is keyed by the intersection's columns.
#[derive(Clone, Debug)]
pub(crate) struct Extent {
    pub rows: f64,
    pub distinct: BTreeMap<Variable, f64>,
}

impl Extent {
    pub fn unit() -> Self {
        Self { rows: 1.0, distinct: BTreeMap::new() }
    }

    pub fn of(member: &Member, size: &Size) -> Self {
        let mut extent = Self { rows: size.rows, distinct: BTreeMap::new() };
        for (slot, &distinct) in member.arguments.iter().zip(&size.distinct) {
            if slot.column().is_none_or(|column| extent.distinct.insert(column, distinct).is_some()) {
                extent.rows = (extent.rows / distinct).max(1.0);
            }
        }
        extent
    }

    pub fn terms_in(&self, column: Variable) -> f64 {
        self.distinct.get(&column).map_or(self.rows, |distinct| distinct.min(self.rows))
    }

    pub fn filter(&mut self) {
        self.rows = (self.rows * SELECTIVITY).max(1.0);
    }

    /// The fan-out: how many rows there are for one tuple of terms in these columns.
    pub fn rows_for_each(&self, key: impl Iterator<Item = Variable>) -> f64 {
        (self.rows / key.map(|column| self.terms_in(column)).product::<f64>()).max(1.0)
    }

    pub fn joined_rows(&self, other: &Self) -> f64 {
        let shared = self.distinct.keys().filter(|column| other.distinct.contains_key(column));
        let keys: f64 = shared.map(|&column| self.terms_in(column).max(other.terms_in(column))).product();
        (self.rows * other.rows / keys.min(self.rows.max(other.rows))).clamp(1.0, LARGEST)
    }

    pub fn join(&self, other: &Self) -> Self {
        let mut distinct = self.distinct.clone();
        for &column in other.distinct.keys() {
            let known = distinct.entry(column).or_insert(f64::INFINITY);
            *known = known.min(other.terms_in(column));
        }
        Self { rows: self.joined_rows(other), distinct }
    }

    pub fn project(&self, head: &[Slot]) -> Size {
        let distinct: Vec<f64> =
            head.iter().map(|slot| slot.column().map_or(1.0, |it| self.terms_in(it))).collect();
        Size { rows: self.rows.min(distinct.iter().product()), distinct }
    }
}

/// Estimates any equations over one program, and reads each of its tables only once for that.
pub(crate) struct Estimator<'a> {
    program: &'a Checked,
    measured: RefCell<HashMap<PredicateId, Size>>,
}

impl<'a> Estimator<'a> {
    pub fn new(program: &'a Checked) -> Self {
        Self { program, measured: RefCell::default() }
    }

    /// The size of each relation.
    pub fn sizes(&self, equations: &Equations) -> Vec<Size> {
        self.sizes_with(equations, RECURSIVE_GROWTH)
    }

    /// A low estimate of each relation, in which a recursion counts only for its first rounds.
    pub fn early_sizes(&self, equations: &Equations) -> Vec<Size> {
        self.sizes_with(equations, 1.0)
    }

    fn sizes_with(&self, equations: &Equations, growth: f64) -> Vec<Size> {
        let relations = &equations.relations;
        let mut sizes: Vec<Size> = relations.iter().map(|it| self.stored_size(it, equations)).collect();
        let components = components(relations.len(), translate::reads(relations));
        for component in components.iter().filter(|it| relations[it[0]].stored.is_none()) {
            let mut members = relations[component[0]].union.iter().flat_map(|it| &it.members);
            let is_recursive = component.len() > 1 || members.any(|member| member.relation == component[0]);
            let (rounds, growth) = if is_recursive { (ROUNDS_ESTIMATED, growth) } else { (1, 1.0) };
            for &id in component.iter().cycle().take(rounds * component.len()) {
                sizes[id] = union_size(relations[id].union.iter(), relations[id].arity, &sizes, growth);
            }
        }
        sizes
    }

    fn stored_size(&self, relation: &Relation, equations: &Equations) -> Size {
        let measure = |facts: &Facts| Size {
            rows: facts.total_rows().max(1) as f64,
            distinct: (0..relation.arity).map(|column| distinct_terms(facts, column)).collect(),
        };
        let size = relation.stored.and_then(|predicate| match self.program.facts.get(&predicate) {
            Some(facts) => {
                Some(self.measured.borrow_mut().entry(predicate).or_insert_with(|| measure(facts)).clone())
            }
            None => equations.tables.get(&predicate).map(|facts| measure(facts)),
        });
        size.unwrap_or_else(|| Size { rows: 1.0, distinct: vec![1.0; relation.arity] })
    }
}

/// The most rows that a similarity join is taken to give, if its sides have this many in all.
pub(crate) fn similar_pairs(rows: f64) -> f64 {
    PAIRS_PER_TEXT * rows
}

/// `growth` multiplies the rows of each join.
pub(crate) fn union_size<'a>(
    union: impl Iterator<Item = &'a Intersection>,
    arity: usize,
    sizes: &[Size],
    growth: f64,
) -> Size {
    let (mut total, mut constants) = (Size { rows: 0.0, distinct: vec![1.0; arity] }, HashSet::default());
    let mut constant_counts = vec![0.0; arity];
    for intersection in union {
        let size = intersection_size(intersection, sizes, growth);
        total.rows += size.rows;
        for (column, slot) in intersection.head.iter().enumerate() {
            constant_counts[column] +=
                f64::from(slot.column().is_none() && constants.insert((column, *slot)));
            total.distinct[column] =
                total.distinct[column].max(size.distinct[column]).max(constant_counts[column]);
        }
    }
    total.rows = total.rows.clamp(1.0, total.distinct.iter().product::<f64>().min(LARGEST));
    total
}

fn intersection_size(intersection: &Intersection, sizes: &[Size], growth: f64) -> Size {
    let members = intersection.members.iter().map(|member| Extent::of(member, &sizes[member.relation]));
    let mut extent = members.fold(Extent::unit(), |joined, next| joined.join(&next));
    let (constraints, attenuates) =
        (&intersection.constraints, !intersection.attenuation.variables.is_empty());
    if constraints.iter().any(Constraint::calls_measure)
        && (attenuates || constraints.iter().any(Constraint::is_inequality))
    {
        extent.rows = extent
            .rows
            .min(similar_pairs(intersection.members.iter().map(|it| sizes[it.relation].rows).sum()).max(1.0));
    }
    if intersection.members.len() > 1 {
        extent.rows *= growth;
    }
    for constraint in &intersection.constraints {
        match constraint {
            Constraint::Test(Comparison::Different, ..) => {}
            Constraint::Test(..) | Constraint::Lookup(Member { role: Role::Absent, .. }, _) => {
                extent.filter()
            }
            // One component may well hold nearly every node.
            Constraint::Lookup(member @ Member { role: Role::Folded(Aggregate::Component), .. }, _) => {
                extent.distinct.extend(member.columns().skip(1).map(|label| (label, 1.0)));
            }
            Constraint::Shape(Slot::Column(column), pattern) if pattern.as_ground().is_some() => {
                extent.rows /= extent.distinct.insert(*column, 1.0).unwrap_or(1.0).min(extent.rows);
            }
            _ => {}
        }
    }
    extent.project(&intersection.head)
}

fn distinct_terms(facts: &Facts, column: usize) -> f64 {
    let mut counter = DistinctCounter::default();
    (0..facts.len()).for_each(|row| {
        counter.add(foldhash::quality::FixedState::default().hash_one(facts.terms(row)[column]))
    });
    counter.estimate() + facts.remainder.as_ref().map_or(0.0, |rest| rest.distinct[column])
}
