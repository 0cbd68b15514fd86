//! Turns equations into rules that an executor can run as they are. `rule` and `multiway` define those rules, `task`
//! adds the data, `dispatch` routes rows to rules at run time, and `show` prints a plan.
//!
//! `thresholds` first pushes thresholds down. Each intersection then becomes a `draft`, whose parts `join_order` joins
//! in pairs, with the ranges that `inequalities` and `similarities` find on the columns that `keys` adds, unless `intermediates` prefers a multiway join. Each part is a
//! `pipeline`, which `registers` turns into a rule body. Last, the rules are grouped into strata, and `layout` chooses
//! how each relation is stored. A relation of the equations keeps its id, and helper relations follow.

mod dispatch;
mod draft;
mod inequalities;
mod intermediates;
mod join_order;
mod keys;
mod layout;
mod multiway;
mod pipeline;
mod registers;
mod rule;
mod show;
mod similarities;
mod task;
mod thresholds;

pub(crate) use dispatch::Dispatch;
pub(crate) use multiway::{Multiway, Probe};
pub(crate) use rule::*;
pub(crate) use task::Task;

use crate::estimate::Size;
use crate::graph::components;
use crate::program::{Best, Facts, PredicateId};
use crate::qualification::{Domain, Threshold};
use crate::rewrite::{Assumptions, Candidate, Problem};
use crate::term::Terms;
use crate::translate::{self, Equations, Output, RelationId, RelationName};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// How many rules must scan a relation before they share an index, which costs about this many scans. A lower number
/// saves scans, and builds more indexes that do not pay.
const MANY_READERS: usize = 8;
/// An intermediate result with at most this many columns never counts as too wide for a recursion. More lets more rows
/// merge early, and risks storing far more than the model.
const NARROW_WIDTH: usize = 2;

pub(crate) type RuleId = usize;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub domain: Domain,
    pub relations: Vec<Relation>,
    pub rules: Vec<Rule>,
    /// In the order of evaluation: a stratum reads only itself, earlier strata and stored relations.
    pub strata: Vec<Stratum>,
    pub outputs: Vec<Output>,
    /// See [`Equations::tables`].
    #[serde(skip)]
    pub tables: HashMap<PredicateId, Arc<Facts>>,
    #[serde(skip)]
    pub assumptions: Assumptions,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Relation {
    pub name: RelationName,
    pub arity: usize,
    pub stored: Option<PredicateId>,
    /// A row whose value misses this threshold is never derived.
    pub threshold: Threshold,
    /// Rows that differ only in this column are stored together.
    pub member: usize,
    /// The column whose term decides which worker holds a row.
    pub partition: usize,
    pub estimated_rows: f64,
    /// Set if it keeps only the best rows of each group. Its one rule then copies the candidates.
    pub best: Option<Best>,
}

impl std::fmt::Display for Relation {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}/{}", self.name, self.arity)
    }
}

impl Relation {
    fn new(name: RelationName, arity: usize, stored: Option<PredicateId>, threshold: Threshold) -> Self {
        Self { name, arity, stored, threshold, member: 0, partition: 0, estimated_rows: 0.0, best: None }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Stratum {
    pub relations: Vec<RelationId>,
    pub rules: Vec<RuleId>,
    pub is_recursive: bool,
    /// Every recursive rule copies the partition column, so the rows for each of its terms can be computed alone.
    pub is_separable: bool,
}

pub(crate) fn plan(Candidate { equations, assumptions }: Candidate, problem: Problem) -> Plan {
    let (domain, Problem { terms, estimator, .. }) = (&problem.program.domain, problem);
    let thresholds = thresholds::push_down(&equations, domain);
    let components = components(equations.relations.len(), translate::reads(&equations.relations));
    let mut planner = Planner {
        domain,
        terms,
        sizes: estimator.sizes(&equations),
        relations: Vec::new(),
        rules: Vec::new(),
        readers: vec![0; equations.relations.len()],
        is_growing: vec![false; equations.relations.len()],
        shared: HashMap::default(),
    };
    translate::reads(&equations.relations).for_each(|(_, read)| planner.readers[read] += 1);
    for (relation, threshold) in equations.relations.iter().zip(thresholds) {
        planner.relations.push(Relation::new(
            relation.name.clone(),
            relation.arity,
            relation.stored,
            threshold,
        ));
    }
    equations.best.iter().for_each(|(&relation, best)| planner.relations[relation].best = Some(best.clone()));
    for component in &components {
        let first_helper = planner.relations.len();
        component.iter().for_each(|&relation| planner.is_growing[relation] = true);
        for &relation in component {
            equations.relations[relation].union.iter().for_each(|it| planner.plan_intersection(it, relation));
        }
        let finished = component.iter().copied().chain(first_helper..planner.relations.len());
        finished.for_each(|relation| planner.is_growing[relation] = false);
    }
    let Planner { mut relations, rules, sizes, .. } = planner;
    relations.iter_mut().zip(&sizes).for_each(|(relation, size)| relation.estimated_rows = size.rows);
    let (strata, Equations { outputs, tables, .. }) =
        (strata(&relations, &rules, &equations.outputs), equations);
    let mut plan = Plan { domain: domain.clone(), relations, rules, strata, outputs, tables, assumptions };
    layout::share_selections(&mut plan);
    layout::choose(&mut plan, &sizes);
    plan
}

struct Planner<'a> {
    domain: &'a Domain,
    terms: &'a Terms,
    relations: Vec<Relation>,
    rules: Vec<Rule>,
    sizes: Vec<Size>,
    /// How many members read each relation of the equations.
    readers: Vec<usize>,
    /// Whether a relation still grows while the equation in hand is evaluated.
    is_growing: Vec<bool>,
    /// The helper relation for each subplan made so far.
    shared: HashMap<Body, RelationId>,
}

/// The strongly connected components of the derived relations, each after those that it reads.
fn strata(relations: &[Relation], rules: &[Rule], outputs: &[Output]) -> Vec<Stratum> {
    let (mut rules_of, mut is_read) = (vec![Vec::new(); relations.len()], vec![false; relations.len()]);
    outputs.iter().for_each(|output| is_read[output.relation] = true);
    for (id, rule) in rules.iter().enumerate() {
        rule.body.reads().for_each(|read| is_read[read] = true);
        rules_of[rule.target].push(id);
    }
    let reads = rules.iter().flat_map(|rule| rule.body.reads().map(|read| (rule.target, read)));
    // A relation that has no rules and that nothing reads has been bypassed.
    let is_needed =
        |id: RelationId| relations[id].stored.is_none() && (!rules_of[id].is_empty() || is_read[id]);
    let derived = components(relations.len(), reads).into_iter().filter(|it| is_needed(it[0]));
    let stratum = |mut members: Vec<RelationId>| {
        members.sort_unstable();
        let ids: Vec<RuleId> =
            members.iter().flat_map(|&relation| rules_of[relation].iter().copied()).collect();
        let is_recursive = ids
            .iter()
            .flat_map(|&id| rules[id].body.reads())
            .any(|read| members.binary_search(&read).is_ok());
        Stratum { relations: members, rules: ids, is_recursive, is_separable: false }
    };
    derived.map(stratum).collect()
}

impl Plan {
    /// Whether a demand was cut, so that the plan must be run until its outputs feed nothing new.
    pub fn feeds_itself(&self) -> bool {
        self.outputs.last().is_some_and(|output| output.feeds.is_some())
    }

    /// Whether the live executor can keep it current. Otherwise it is computed anew for each transaction.
    pub fn is_incremental(&self) -> bool {
        !self.feeds_itself() && self.relations.iter().all(|relation| relation.best.is_none())
    }

    /// Whether it is worth trying thresholds or other plans in case this one does not end. A recursion with a `#best`
    /// is meant to make terms, and its limits still apply.
    pub fn may_be_endless(&self) -> bool {
        self.feeds_itself()
            || self.strata.iter().any(|stratum| self.makes_terms(stratum) && !self.ranks(stratum))
    }

    /// Whether a relation of the stratum keeps only its best rows.
    pub fn ranks(&self, stratum: &Stratum) -> bool {
        stratum.relations.iter().any(|&relation| self.relations[relation].best.is_some())
    }

    /// For each relation, the number of the last stratum that reads it. An output is read after them all.
    pub fn last_readers(&self) -> Vec<Option<usize>> {
        let mut last = vec![None; self.relations.len()];
        for (number, stratum) in self.strata.iter().enumerate() {
            let reads = stratum.rules.iter().flat_map(|&rule| self.rules[rule].body.reads());
            reads.for_each(|relation| last[relation] = Some(number));
        }
        self.outputs.iter().for_each(|output| last[output.relation] = Some(self.strata.len()));
        last
    }

    /// Whether the stratum is a recursion that makes terms or numbers.
    pub fn makes_terms(&self, stratum: &Stratum) -> bool {
        let mut bodies = stratum.rules.iter().map(|&rule| &self.rules[rule].body);
        bodies.any(|body| body.creates && body.reads().any(|read| stratum.position(read).is_some()))
    }
}

impl Stratum {
    /// Where a relation stands among those of the stratum, if it is one of them.
    pub fn position(&self, relation: RelationId) -> Option<usize> {
        self.relations.binary_search(&relation).ok()
    }
}
