//! Prepares one rule for one worker: its indexes, and whether its conclusions can be added in a tight loop.

use super::index::{Index, IndexSpec};
use super::intersect::as_list;
use super::shared::{LazyIndex, LazySortedIndex, Shared};
use crate::plan::{Body, Join, Operation, Register, RuleId, Stratum, Take};
use crate::program::Attenuation;
use crate::qualification::{Factor, Grade};
use crate::row::{Context, RangeSpec};
use crate::translate::{RelationId, Role, Slot};
use std::time::{Duration, Instant};

pub(super) struct WiredRule<'a, const N: usize> {
    pub id: RuleId,
    /// Its position in the stratum.
    pub number: usize,
    pub wiring_time: Duration,
    pub body: &'a Body,
    /// The position of its table in the stratum.
    pub target: usize,
    /// For each join, unless it reads the stratum itself or has a range.
    indexes: Vec<Option<LazyIndex<N>>>,
    /// For each join that has a range.
    pub sorted_indexes: Vec<Option<LazySortedIndex<N>>>,
    /// The scanned relation by the columns of the scan's constants, if that is how it is read.
    pub selection: Option<LazyIndex<N>>,
    /// For each join, the registers that a match fills.
    pub payloads: Vec<Vec<Register>>,
    /// For each join that is intersected with the next, the key of that one's list.
    pub list_keys: Vec<Option<Vec<(usize, Register)>>>,
    pub burst: Option<Burst<N>>,
    /// It is recursive and makes terms, so it counts as a round.
    pub creates: bool,
}

impl<const N: usize> WiredRule<'_, N> {
    #[inline(always)]
    pub fn index(&self, join: usize) -> &Index<N> {
        self.indexes[join].as_ref().and_then(|index| index.get()).expect("the index is built")
    }
}

/// The rule's last step gives nothing but the member column of the head. So all its conclusions from
/// one row fall in one group, and can be added in a tight loop.
pub(super) struct Burst<const N: usize> {
    pub key: Vec<Slot>,
    /// `None` if the member column is also the partition column.
    pub partition: Option<Slot>,
    /// The register of the member.
    pub member: Register,
    /// `None` if the index has an attenuation for each row.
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
    let list_after = |number: usize| {
        let (gives, check) = (&body.joins[number], body.joins.get(number + 1)?);
        as_list(gives, check).filter(|_| !is_own(gives.relation))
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
                .then(|| shared.index(join.relation, &spec, context)),
        );
    }
    let sorted_index = |join: &Join| {
        let spec = RangeSpec::of(join, shared.plan.relations[join.relation].arity)?;
        Some(shared.sorted_index(join.relation, &spec, context))
    };
    let sorted_indexes = body.joins.iter().map(sorted_index).collect();
    let selection = body.scan.as_ref().filter(|_| rule.has_indexed_scan).map(|scan| {
        let (key, row) =
            (scan.constants().map(|(column, _)| column).collect(), (0..scan.columns.len()).collect());
        shared.index(
            scan.relation,
            &IndexSpec::new(key, row, context.domain.unbounded(), Role::Counted),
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
        burst: burst(body, target.member, target.partition, is_attenuated),
        indexes,
        sorted_indexes,
        selection,
        list_keys: lists.into_iter().map(|list| Some(list?.key)).collect(),
        payloads: body.joins.iter().map(|join| join.payload.iter().map(|pair| pair.1).collect()).collect(),
        creates: body.creates && body.reads().any(is_own),
    }
}

/// The rule's attenuation over the columns of the joined relation, if they give all its variables.
fn attenuation_by_row(body: &Body, join: &Join) -> Option<Attenuation> {
    let column_of = |register: Register| join.payload.iter().chain(&join.key).find(|pair| pair.1 == register);
    let variables =
        body.attenuation.variables.iter().map(|&(part, register)| Some((part, column_of(register)?.0)));
    let variables = variables.collect::<Option<Vec<_>>>().filter(|variables| !variables.is_empty())?;
    Some(Attenuation { variables, ..body.attenuation.clone() })
}

fn burst<const N: usize>(
    body: &Body,
    member_column: usize,
    partition: usize,
    is_attenuated: bool,
) -> Option<Burst<N>> {
    let given: Vec<Register> = match (body.joins.last(), body.operations.last()) {
        (Some(join), _) if join.is_plain() => join.payload.iter().map(|&(_, register)| register).collect(),
        // The table's threshold drops what is not close enough, so the step may have no other.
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
    (given.contains(&member) && !key.iter().any(is_given) && (is_constant || is_attenuated)).then(|| Burst {
        key,
        partition: (partition != member_column).then(|| body.head[partition]),
        member,
        factor: is_constant.then(|| Factor::new(Grade::from_stored(&body.attenuation.constant.0))),
    })
}
