//! Turns a plan into a differential dataflow.

use super::best::{Keeping, Tally, best};
use super::ledger::Purpose;
use super::packed::{Packed, Words};
use super::segments::{Meeting, carried_columns, cut};
use super::shared::Shared;
use super::stage::{Emit, Outcome, Stage, keyed, stage};
use crate::plan::{Join, RuleId, Stratum};
use crate::qualification::Threshold;
use crate::translate::{RelationId, Role};
use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::operators::iterate::Variable;
use differential_dataflow::operators::join::join_traces;
use differential_dataflow::trace::implementations::ValSpine;
use differential_dataflow::{AsCollection, VecCollection};
use foldhash::HashMap;
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use timely::container::{CapacityContainerBuilder, PushInto};
use timely::dataflow::Scope;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;
use timely::order::Product;

/// Tracking progress in a scope costs its operators times its inputs and outputs, so all three are kept few.
const STRATA_PER_SCOPE: usize = 16;

/// The transaction, and the inner time.
pub(super) type Time = Product<u32, u32>;
pub(super) type Rows<'s, D> = VecCollection<'s, Time, D, i32>;
pub(super) type Outer<'s, D> = VecCollection<'s, u32, D, i32>;
type Index<'s, R> = Arranged<'s, TraceAgent<ValSpine<u64, R, Time, i32>>>;
/// What a join gives is not summed, since an index or a ledger does that next.
type Output<D> = CapacityContainerBuilder<Vec<(D, Time, i32)>>;

pub(super) struct Sources<'s> {
    pub stored: HashMap<RelationId, Outer<'s, Words>>,
    /// One row without terms, for rules that scan nothing.
    pub unit: Outer<'s, Words>,
    pub near: Outer<'s, (u64, Words)>,
}

/// Gives the collection of each output.
pub(super) fn build<'s, R: Packed>(
    scope: Scope<'s, u32>,
    sources: &Sources<'s>,
    shared: &Arc<Shared>,
    tally: &Rc<RefCell<Tally>>,
) -> Vec<Outer<'s, R>> {
    let plan = &shared.plan;
    let mut derived: HashMap<RelationId, Outer<'s, R>> = HashMap::default();
    let last_readers = plan.last_readers();
    let mut built = 0;
    // Every operator sits in a nested scope, so each is compiled for one type of time only.
    let runs = plan.strata.chunk_by(|a, b| !a.is_recursive && !b.is_recursive);
    for strata in runs.flat_map(|run| run.chunks(STRATA_PER_SCOPE)) {
        built += strata.len();
        let finished = scope.iterative::<u32, _, _>(|inner| {
            let mut builder = Builder {
                inner,
                sources,
                derived: &derived,
                shared,
                tally,
                local: HashMap::default(),
                entered: HashMap::default(),
                indexes: HashMap::default(),
                near: None,
            };
            let relations: Vec<_> = strata.iter().flat_map(|stratum| builder.stratum(stratum)).collect();
            let is_read_later =
                |&relation: &RelationId| last_readers[relation].is_some_and(|last| last >= built);
            let leaving = relations.into_iter().filter(|(relation, _)| is_read_later(relation));
            leaving.map(|(relation, rows)| (relation, rows.leave(scope))).collect::<Vec<_>>()
        });
        derived.extend(finished);
    }
    let printable = |output: &crate::translate::Output| match plan.domain.width() {
        0 | 1 => derived[&output.relation].clone(),
        _ => scope.iterative::<u32, _, _>(|inner| {
            let keeping =
                Keeping { arity: output.signature.arity, purpose: Purpose::Printing, may_be_endless: false };
            best(derived[&output.relation].clone().enter(inner), keeping, shared, tally).leave(scope)
        }),
    };
    plan.outputs.iter().map(printable).collect()
}

struct Builder<'a, 's, 'i, R: Packed> {
    inner: Scope<'i, Time>,
    sources: &'a Sources<'s>,
    derived: &'a HashMap<RelationId, Outer<'s, R>>,
    shared: &'a Arc<Shared>,
    tally: &'a Rc<RefCell<Tally>>,
    /// The relations of this scope.
    local: HashMap<RelationId, Rows<'i, R>>,
    /// The stored relations that it reads, and under `None` the unit row.
    entered: HashMap<Option<RelationId>, Rows<'i, Words>>,
    indexes: HashMap<IndexKey, Index<'i, R>>,
    near: Option<Index<'i, R>>,
}

/// A relation, its key columns, its other columns, its threshold and its role.
type IndexKey = (RelationId, Vec<usize>, Vec<usize>, Threshold, Role);

/// Whether rows have a key, which they need only on their way to a join.
trait Keyed<R>: differential_dataflow::Data {
    fn new(key: u64, words: &[u32]) -> Self;
}

impl<R: Packed> Keyed<R> for (u64, R) {
    fn new(key: u64, words: &[u32]) -> Self {
        (key, R::from_words(words))
    }
}

impl<R: Packed> Keyed<R> for R {
    fn new(_: u64, words: &[u32]) -> Self {
        R::from_words(words)
    }
}

type Expand<D> = Box<dyn FnMut(&D, &mut Emit)>;

fn expand<'i, D: Clone + 'static, R, O: Keyed<R>>(rows: Rows<'i, D>, mut each: Expand<D>) -> Rows<'i, O> {
    let stream = rows.inner.unary(Pipeline, "rule", move |_, _| {
        move |input, output| {
            input.for_each(|capability, updates: &mut Vec<(D, Time, i32)>| {
                let mut session = output.session(&capability);
                for (row, time, change) in updates.drain(..) {
                    each(&row, &mut |key, words| session.give((O::new(key, words), time, change)));
                }
            });
        }
    });
    stream.as_collection()
}

impl<'i, R: Packed> Builder<'_, '_, 'i, R> {
    fn stratum(&mut self, stratum: &Stratum) -> Vec<(RelationId, Rows<'i, R>)> {
        let plan = Arc::clone(&self.shared.plan);
        let mut variables = Vec::new();
        for &relation in stratum.relations.iter().filter(|_| stratum.is_recursive) {
            let (variable, rows) = Variable::new(self.inner, Time::new(0, 1));
            self.local.insert(relation, rows);
            variables.push(variable);
        }
        let mut candidates = vec![Vec::new(); stratum.relations.len()];
        for &rule in &stratum.rules {
            candidates[stratum.position(plan.rules[rule].target).expect("a rule of the stratum")]
                .push(self.rule(rule));
        }
        let purpose = if stratum.is_recursive { Purpose::Recursion } else { Purpose::Plain };
        let may_be_endless = plan.makes_terms(stratum);
        let relations = stratum.relations.iter().zip(candidates).map(|(&relation, candidates)| {
            let all = differential_dataflow::collection::concatenate(self.inner, candidates);
            (
                relation,
                best(
                    all,
                    Keeping { arity: plan.relations[relation].arity, purpose, may_be_endless },
                    self.shared,
                    self.tally,
                ),
            )
        });
        let relations: Vec<_> = relations.collect();
        variables.into_iter().zip(&relations).for_each(|(variable, (_, rows))| variable.set(rows.clone()));
        self.local.extend(relations.iter().cloned());
        relations
    }

    fn scan<O: Keyed<R>>(
        &mut self,
        relation: Option<RelationId>,
        mut each: impl FnMut(&[u32], &mut Emit) + 'static,
    ) -> Rows<'i, O> {
        let stored = relation.map_or(Some(&self.sources.unit), |relation| self.sources.stored.get(&relation));
        if let Some(stored) = stored {
            let rows = self.entered.entry(relation).or_insert_with(|| stored.clone().enter(self.inner));
            return expand(rows.clone(), Box::new(move |row: &Words, emit| each(row, emit)));
        }
        let relation = relation.expect("a derived relation");
        let rows =
            self.local.entry(relation).or_insert_with(|| self.derived[&relation].clone().enter(self.inner));
        expand(rows.clone(), Box::new(move |row: &R, emit| each(row.as_ref(), emit)))
    }

    fn index(&mut self, join: &Join) -> Index<'i, R> {
        let key = (
            join.relation,
            join.key.iter().map(|pair| pair.0).collect(),
            carried_columns(join),
            join.threshold.clone(),
            join.role,
        );
        if !self.indexes.contains_key(&key) {
            let width = self.shared.plan.domain.width();
            let rows: Rows<(u64, R)> = if let Role::Folded(function) = join.role {
                let keeping = Keeping {
                    arity: join.key.len(),
                    purpose: Purpose::Folding(function),
                    may_be_endless: false,
                };
                let folded = best(
                    self.scan::<R>(Some(join.relation), |row, emit| emit(0, row)),
                    keeping,
                    self.shared,
                    self.tally,
                );
                let mut side = keyed(join, join.key.len() + 2, width);
                expand(folded, Box::new(move |row: &R, emit| side(row.as_ref(), emit)))
            } else {
                self.scan(
                    Some(join.relation),
                    keyed(join, self.shared.plan.relations[join.relation].arity, width),
                )
            };
            self.indexes.insert(key.clone(), rows.arrange_by_key());
        }
        self.indexes[&key].clone()
    }

    fn near(&mut self) -> Index<'i, R> {
        let enter = || {
            let pairs = self.sources.near.clone().enter(self.inner);
            expand::<_, R, (u64, R)>(pairs, Box::new(|(key, words): &(u64, Words), emit| emit(*key, words)))
                .arrange_by_key()
        };
        self.near.get_or_insert_with(enter).clone()
    }

    fn rule(&mut self, rule: RuleId) -> Rows<'i, R> {
        let segments = cut(&self.shared.plan.rules[rule].body);
        let (last, earlier) = segments.split_last().expect("a segment");
        let paused = earlier
            .iter()
            .fold(None, |paused, segment| Some(self.segment::<(u64, R)>(rule, segment, paused)));
        self.segment::<R>(rule, last, paused)
    }

    fn segment<O: Keyed<R>>(
        &mut self,
        rule: RuleId,
        segment: &super::segments::Segment,
        paused: Option<Rows<'i, (u64, R)>>,
    ) -> Rows<'i, O> {
        let mut resume = stage(self.shared, rule, segment, Outcome::Matched);
        let Some((paused, pause)) = paused.zip(segment.after.as_ref()) else {
            let source = self.shared.plan.rules[rule].body.scan.as_ref().map(|scan| scan.relation);
            return self.scan(source, move |row, emit| resume.apply(0, row, &[], emit));
        };
        let other = match &pause.meeting {
            Meeting::Join(join) => self.index(join),
            Meeting::Proximity(_) => self.near(),
        };
        let left = paused.clone().arrange_by_key();
        let meet = |mut stage: Box<dyn Stage>| {
            let each =
                move |&key: &u64, left: &R, right: &R, time: Time, a: &i32, b: &i32, out: &mut Output<O>| {
                    stage.apply(key, left.as_ref(), right.as_ref(), &mut |key, words| {
                        out.push_into((O::new(key, words), time, a * b))
                    });
                };
            join_traces(left.clone(), other.clone(), "join", each).as_collection()
        };
        let unmatched = || stage(self.shared, rule, segment, Outcome::Unmatched);
        let met = match &pause.meeting {
            Meeting::Join(join) if !join.role.is_summary() => return meet(resume),
            // Every row goes on as if it had no match, and that is taken back for those that have one.
            Meeting::Join(join) if join.role == Role::Absent => meet(unmatched()).negate(),
            Meeting::Join(_) => meet(unmatched()).negate().concat(meet(resume)),
            Meeting::Proximity(_) => meet(resume),
        };
        let mut alone = unmatched();
        met.concat(expand(
            paused,
            Box::new(move |(key, row): &(u64, R), emit| alone.apply(*key, row.as_ref(), &[], emit)),
        ))
    }
}
