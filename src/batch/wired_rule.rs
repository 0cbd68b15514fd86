//! Prepares one rule for one worker: fetches the index for each join, finds the joins that can be intersected, and
//! decides whether the last step allows a [`BulkInsert`].
//!
//! Every index over a finished relation is built by the time [`wire`] returns, so running the rule never waits.

use super::distribution::Holding;
use super::index::{Index, IndexSpec};
use super::intersect::as_list;
use super::shared::{LazyIndex, LazySimilarityIndex, LazySortedIndex, Shared};
use super::similar::SimilaritySpec;
use crate::plan::{Body, Join, Operation, Register, RuleId, Stratum, Take};
use crate::program::Attenuation;
use crate::qualification::{Factor, Grade};
use crate::row::{Context, RangeSpec};
use crate::translate::{RelationId, Role, Slot};
use std::time::{Duration, Instant};

/// A rule of the plan, bound to the indexes and tables that it uses.
pub(super) struct WiredRule<'a, const N: usize> {
    pub id: RuleId,
    /// The rule's position among the rules of the stratum.
    pub number: usize,
    pub wiring_time: Duration,
    pub body: &'a Body,
    /// The position of the head's table among the tables of the stratum.
    pub target: usize,
    /// The index for each join. `None` if the join reads a relation of this stratum or has a range.
    indexes: Vec<Option<LazyIndex<N>>>,
    /// For each join whose relation is split among processes, how a row gets to its matches.
    pub detours: Vec<Option<Detour>>,
    /// The sorted index for each join by inequalities.
    pub sorted_indexes: Vec<Option<LazySortedIndex<N>>>,
    pub similarity_indexes: Vec<Option<LazySimilarityIndex<N>>>,
    /// An index of the scanned relation on the columns where the scan has constants, if the plan asks for one.
    pub selection: Option<LazyIndex<N>>,
    /// For each join, the registers that a match fills.
    pub payloads: Vec<Vec<Register>>,
    /// For each join that is intersected with the next one, the key under which the next one's sorted list is found.
    pub list_keys: Vec<Option<Vec<(usize, Register)>>>,
    pub bulk_insert: Option<BulkInsert<N>>,
    /// Whether the rule is recursive and makes terms. Each application then counts against the limit on rounds.
    pub creates: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Detour {
    /// The term in this register belongs to the process that has the matches.
    pub register: Register,
    /// See [`RunHeader::address`](super::packet::RunHeader::address). The wiring sets it.
    pub address: usize,
}

impl<const N: usize> WiredRule<'_, N> {
    #[inline(always)]
    pub fn index(&self, join: usize) -> &Index<N> {
        self.indexes[join].as_ref().and_then(|index| index.get()).expect("the index is built")
    }
}

/// How to add all matches of a rule's last step in one tight loop. That is possible when the step binds no column of
/// the head but the member column, so that all conclusions from one row fall in one group of the table.
pub(super) struct BulkInsert<const N: usize> {
    /// The head without its member column, which is the key of the group.
    pub key: Vec<Slot>,
    /// The head's term that decides the owner. `None` if that is the member, so that the owner differs from match to
    /// match.
    pub partition: Option<Slot>,
    /// The register of the member.
    pub member: Register,
    /// The rule's constant attenuation. `None` if the index has an attenuation for each row.
    pub factor: Option<Factor<N>>,
}

pub(super) fn wire<'a, const N: usize>(
    number: usize,
    stratum: &Stratum,
    shared: &'a Shared<N>,
    context: &Context<N>,
) -> WiredRule<'a, N> {
    let (id, started) = (stratum.rules[number], Instant::now());
    let rule = &shared.plan.rules[id];
    let body = &rule.body;
    let is_own = |relation: RelationId| stratum.position(relation).is_some();
    let holdings: Vec<Holding> =
        body.joins.iter().map(|join| shared.distribution.holding(join, stratum, &shared.plan)).collect();
    let detour = |(join, &holding): (&Join, &Holding)| {
        let split = join.key.iter().find(|(column, _)| holding == Holding::ByColumn(*column));
        split.map(|&(_, register)| Detour { register, address: 0 })
    };
    let list_after = |number: usize| {
        let (gives, check) = (&body.joins[number], body.joins.get(number + 1)?);
        as_list(gives, check)
            .filter(|_| !is_own(gives.relation) && holdings[number..=number + 1] == [Holding::All; 2])
    };
    let lists: Vec<Option<Join>> = (0..body.joins.len()).map(list_after).collect();
    let mut indexes = Vec::new();
    for (number, join) in body.joins.iter().enumerate() {
        let is_last = number + 1 == body.joins.len() && join.is_plain();
        let own_list = lists[..number].last().and_then(Option::as_ref);
        let spec = match own_list.or(lists[number].as_ref().map(|_| join)) {
            Some(listed) => IndexSpec { is_sorted: true, ..IndexSpec::of(listed) },
            None => IndexSpec {
                attenuation: attenuation_by_row(body, join).filter(|_| is_last),
                ..IndexSpec::of(join)
            },
        };
        indexes.push(
            (!is_own(join.relation) && join.range.is_none())
                .then(|| shared.index(join.relation, &spec, holdings[number], context)),
        );
    }
    let sorted_index = |join: &Join| {
        let spec = RangeSpec::of(join, shared.plan.relations[join.relation].arity)?;
        Some(shared.sorted_index(join.relation, &spec, context))
    };
    let sorted_indexes = body.joins.iter().map(sorted_index).collect();
    let similarity_index =
        |join: &Join| Some(shared.similarity_index(join.relation, &SimilaritySpec::of(join)?, context));
    let similarity_indexes = body.joins.iter().map(similarity_index).collect();
    let selection = body.scan.as_ref().filter(|_| rule.has_indexed_scan).map(|scan| {
        let (key, row) =
            (scan.constants().map(|(column, _)| column).collect(), (0..scan.columns.len()).collect());
        shared.index(
            scan.relation,
            &IndexSpec::new(key, row, context.domain.unbounded(), Role::Counted),
            Holding::Local,
            context,
        )
    });
    let is_attenuated = indexes.last().and_then(|index| index.as_ref()?.get()?.attenuations()).is_some();
    let target = &shared.plan.relations[rule.target];
    WiredRule {
        id,
        number,
        wiring_time: started.elapsed(),
        body,
        target: stratum.position(rule.target).expect("a rule of the stratum"),
        bulk_insert: bulk_insert(body, target.member, target.partition, is_attenuated),
        indexes,
        detours: body.joins.iter().zip(&holdings).map(detour).collect(),
        sorted_indexes,
        similarity_indexes,
        selection,
        list_keys: lists.into_iter().map(|list| Some(list?.key)).collect(),
        payloads: body.joins.iter().map(|join| join.payload.iter().map(|pair| pair.1).collect()).collect(),
        creates: body.creates && body.reads().any(is_own),
    }
}

/// The rule's attenuation with its variables renumbered as columns of the joined relation, so that the index can
/// compute it once for each row. `None` if it has no variables, or one that the join does not mention.
fn attenuation_by_row(body: &Body, join: &Join) -> Option<Attenuation> {
    let column_of = |register: Register| join.payload.iter().chain(&join.key).find(|pair| pair.1 == register);
    let variables =
        body.attenuation.variables.iter().map(|&(part, register)| Some((part, column_of(register)?.0)));
    let variables = variables.collect::<Option<Vec<_>>>().filter(|variables| !variables.is_empty())?;
    Some(Attenuation { variables, ..body.attenuation.clone() })
}

/// `None` if the rule does not allow a bulk insert. `is_attenuated` says that the last index has an attenuation for
/// each row.
fn bulk_insert<const N: usize>(
    body: &Body,
    member_column: usize,
    partition: usize,
    is_attenuated: bool,
) -> Option<BulkInsert<N>> {
    let given: Vec<Register> = match (body.joins.last(), body.operations.last()) {
        (Some(join), _) if join.is_plain() => join.payload.iter().map(|&(_, register)| register).collect(),
        // A bulk insert applies only the table's threshold, so the proximity step must not have a different one.
        (None, Some(Operation::Close(Take::Into(into), _, threshold, Role::Counted)))
            if *threshold == body.floor =>
        {
            vec![*into]
        }
        _ => return None,
    };
    let mut key = body.head.clone();
    let member = (member_column < key.len()).then(|| key.remove(member_column))?.column()?;
    let is_given = |slot: &Slot| slot.column().is_some_and(|register| given.contains(&register));
    let is_constant = body.attenuation.variables.is_empty();
    (given.contains(&member) && !key.iter().any(is_given) && (is_constant || is_attenuated)).then(|| {
        BulkInsert {
            key,
            partition: (partition != member_column).then(|| body.head[partition]),
            member,
            factor: is_constant.then(|| Factor::new(Grade::from_stored(&body.attenuation.constant.0))),
        }
    })
}
