//! Sizes of relations: measured for facts, guessed for what is derived from them. They only rank
//! join orders, so being off by a small factor does no harm.

use crate::program::{Checked, Facts};
use crate::term::Variable;
use crate::translate::{Equations, Intersection, Member, RelationId, Slot};
use std::collections::BTreeMap;
use std::hash::BuildHasher;

/// How much larger a recursion is taken to be than its first few rounds.
const RECURSIVE_GROWTH: f64 = 10.0;
const ROUNDS_ESTIMATED: usize = 3;
const LARGEST: f64 = 1e30;

#[derive(Clone, Debug)]
pub(super) struct Size {
    pub rows: f64,
    /// How many terms each column has.
    pub distinct: Vec<f64>,
}

/// The size of a part of an intersection, by the intersection's columns.
#[derive(Clone, Debug)]
pub(super) struct Extent {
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

pub(super) fn sizes(equations: &Equations, components: &[Vec<RelationId>], program: &Checked) -> Vec<Size> {
    let measure = |relation: &crate::translate::Relation| {
        let facts = relation.stored.and_then(|predicate| program.facts.get(&predicate));
        let distinct =
            (0..relation.arity).map(|column| facts.map_or(1.0, |facts| distinct_terms(facts, column)));
        Size { rows: facts.map_or(1, |facts| facts.len().max(1)) as f64, distinct: distinct.collect() }
    };
    let mut sizes: Vec<Size> = equations.relations.iter().map(measure).collect();
    for component in components.iter().filter(|it| equations.relations[it[0]].stored.is_none()) {
        let mut members = equations.relations[component[0]].union.iter().flat_map(|it| &it.members);
        let is_recursive = component.len() > 1 || members.any(|member| member.relation == component[0]);
        let rounds = if is_recursive { ROUNDS_ESTIMATED } else { 1 };
        for &relation in component.iter().cycle().take(rounds * component.len()) {
            let mut total = Size { rows: 0.0, distinct: sizes[relation].distinct.clone() };
            for intersection in &equations.relations[relation].union {
                let size = intersection_size(intersection, &sizes, is_recursive);
                total.rows += size.rows;
                total.distinct.iter_mut().zip(size.distinct).for_each(|(most, this)| *most = most.max(this));
            }
            total.rows = total.rows.clamp(1.0, total.distinct.iter().product::<f64>().min(LARGEST));
            sizes[relation] = total;
        }
    }
    sizes
}

fn intersection_size(intersection: &Intersection, sizes: &[Size], is_recursive: bool) -> Size {
    let members = intersection.members.iter().map(|member| Extent::of(member, &sizes[member.relation]));
    let mut extent = members.fold(Extent::unit(), |joined, next| joined.join(&next));
    if is_recursive && intersection.members.len() > 1 {
        extent.rows *= RECURSIVE_GROWTH;
    }
    extent.project(&intersection.head)
}

/// A HyperLogLog count, good to about a tenth.
fn distinct_terms(facts: &Facts, column: usize) -> f64 {
    const BUCKETS: usize = 128;
    let mut longest = [0u8; BUCKETS];
    for row in 0..facts.len() {
        let hash = foldhash::quality::FixedState::default().hash_one(facts.terms(row)[column]);
        let bucket = &mut longest[hash as usize % BUCKETS];
        *bucket = (*bucket).max(hash.leading_zeros() as u8 + 1);
    }
    let (buckets, empty) = (BUCKETS as f64, longest.iter().filter(|&&run| run == 0).count() as f64);
    let harmonic =
        0.715 * buckets * buckets / longest.iter().map(|&run| 0.5f64.powi(run.into())).sum::<f64>();
    if empty > 0.0 && harmonic < 2.5 * buckets { buckets * (buckets / empty).ln() } else { harmonic }.max(1.0)
}
