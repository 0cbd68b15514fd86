//! Prepares a stratum's rules for one worker: their indexes, who reads which table, and on which
//! worker each row is joined.

use super::index::{Index, IndexSpec};
use super::intersect::as_list;
use super::shared::{LazyIndex, Shared};
use crate::plan::{Body, Join, Operation, Register, RuleId, Stratum, Take};
use crate::program::Attenuation;
use crate::qualification::{Factor, Grade};
use crate::row::Context;
use crate::translate::{RelationId, Role, Slot};
use foldhash::HashMap;
use std::time::{Duration, Instant};

pub(super) struct WiredRule<'a, const N: usize> {
    pub id: RuleId,
    /// Its position in the stratum.
    pub number: usize,
    pub wiring_time: Duration,
    pub body: &'a Body,
    /// The position of its table in the stratum.
    pub target: usize,
    /// For each join, unless it reads the stratum itself.
    indexes: Vec<Option<LazyIndex<N>>>,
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

/// Takes the rows of one relation.
pub(super) struct Reader {
    pub arity: usize,
    pub action: Action,
    pub route: Route,
}

pub(super) enum Action {
    Run(usize),
    Arrange(usize),
}

/// Which worker handles a row.
#[derive(Clone, Copy)]
pub(super) enum Route {
    Here,
    OwnerOf(usize),
    First,
}

/// One side of joins between two relations of the stratum.
pub(super) struct Side {
    pub spec: IndexSpec,
    pub joins: Vec<Pairing>,
}

pub(super) struct Pairing {
    pub rule: usize,
    /// The register for each key column, and for each payload column of this side and of the other.
    pub key: Vec<Register>,
    pub own: Vec<Register>,
    pub others: Vec<Register>,
    pub other_side: usize,
}

pub(super) struct Wiring<'a, const N: usize> {
    pub rules: Vec<WiredRule<'a, N>>,
    pub sides: Vec<Side>,
    /// A reader's address is its position plus the number of rules.
    pub readers: Vec<Reader>,
    pub readers_of_table: Vec<Vec<usize>>,
    /// The readers of finished relations, which start the stratum off. `None` is one empty row.
    pub seeds: Vec<(Option<RelationId>, usize)>,
    side_numbers: HashMap<(RelationId, IndexSpec), usize>,
}

impl<'a, const N: usize> Wiring<'a, N> {
    pub fn new(stratum: &Stratum, shared: &'a Shared<N>, context: &Context<N>, worker: usize) -> Self {
        let count = stratum.rules.len();
        // Starting at different rules lets the workers build different indexes at the same time.
        let start = worker % shared.settings.workers * count / shared.settings.workers;
        let mut rules: Vec<_> =
            (0..count).map(|at| wire((start + at) % count, stratum, shared, context)).collect();
        rules.rotate_right(start);
        let mut wiring = Self {
            rules,
            sides: Vec::new(),
            readers: Vec::new(),
            readers_of_table: vec![Vec::new(); stratum.relations.len()],
            seeds: Vec::new(),
            side_numbers: HashMap::default(),
        };
        for number in 0..count {
            let body = wiring.rules[number].body;
            if body.joins.first().is_some_and(|join| stratum.position(join.relation).is_some()) {
                wiring.pair(number, body, stratum, shared);
                continue;
            }
            // Moving a row to where its conclusions belong is cheaper than moving each of them.
            let fans_out =
                !body.joins.is_empty() || body.operations.iter().any(|it| matches!(it, Operation::Close(..)));
            let source = body.scan.as_ref().map(|scan| scan.relation);
            let is_everywhere = source.is_some_and(|source| shared.plan.relations[source].stored.is_some());
            let partition = shared.plan.relations[stratum.relations[wiring.rules[number].target]].partition;
            let route = body
                .source_of(partition)
                .filter(|_| fans_out || is_everywhere)
                .map_or(Route::Here, Route::OwnerOf);
            let arity = body.scan.as_ref().map_or(0, |scan| scan.columns.len());
            wiring.add_reader(source, Reader { arity, action: Action::Run(number), route }, stratum);
        }
        wiring
    }

    fn add_reader(&mut self, source: Option<RelationId>, reader: Reader, stratum: &Stratum) {
        match source.and_then(|source| stratum.position(source)) {
            Some(table) => self.readers_of_table[table].push(self.readers.len()),
            None => self.seeds.push((source, self.readers.len())),
        }
        self.readers.push(reader);
    }

    /// Wires a rule whose scan and first join both read the stratum, so that either can come first.
    fn pair(&mut self, rule: usize, body: &Body, stratum: &Stratum, shared: &Shared<N>) {
        let (scan, join) = (body.scan.as_ref().expect("it scans the stratum"), &body.joins[0]);
        let key: Vec<Register> = join.key.iter().map(|&(_, register)| register).collect();
        let column_of = |&register: &Register| {
            scan.columns.iter().position(|&take| take == Take::Into(register)).expect("a plain scan")
        };
        let scanned = (0..scan.columns.len() as Register)
            .filter(|register| scan.columns.contains(&Take::Into(*register)));
        let left: Vec<Register> = scanned.filter(|register| !key.contains(register)).collect();
        let right: Vec<Register> = join.payload.iter().map(|&(_, register)| register).collect();
        let left_spec = IndexSpec {
            is_sorted: false,
            key: key.iter().map(column_of).collect(),
            payload: left.iter().map(column_of).collect(),
            threshold: scan.threshold.clone(),
            role: scan.role,
            attenuation: None,
        };
        let left_side = self.side(scan.relation, left_spec, stratum, shared);
        let right_side = self.side(join.relation, spec_of(join, None), stratum, shared);
        for (side, own, other_side, others) in
            [(left_side, &left, right_side, &right), (right_side, &right, left_side, &left)]
        {
            self.sides[side].joins.push(Pairing {
                rule,
                key: key.clone(),
                own: own.clone(),
                others: others.clone(),
                other_side,
            });
        }
    }

    fn side(
        &mut self,
        relation: RelationId,
        spec: IndexSpec,
        stratum: &Stratum,
        shared: &Shared<N>,
    ) -> usize {
        let next = self.sides.len();
        let number = *self.side_numbers.entry((relation, spec.clone())).or_insert(next);
        if number == next {
            let route = spec.key.first().map_or(Route::First, |&column| Route::OwnerOf(column));
            let arity = shared.plan.relations[relation].arity;
            self.add_reader(
                Some(relation),
                Reader { arity, action: Action::Arrange(number), route },
                stratum,
            );
            self.sides.push(Side { spec, joins: Vec::new() });
        }
        number
    }
}

fn spec_of(join: &Join, attenuation: Option<Attenuation>) -> IndexSpec {
    let columns = |pairs: &[(usize, Register)]| pairs.iter().map(|&(column, _)| column).collect();
    IndexSpec {
        key: columns(&join.key),
        payload: columns(&join.payload),
        threshold: join.threshold.clone(),
        role: join.role,
        attenuation,
        is_sorted: false,
    }
}

fn wire<'a, const N: usize>(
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
        let is_last = number + 1 == body.joins.len() && join.then.is_empty() && !join.role.is_summary();
        let own_list = lists[..number].last().and_then(Option::as_ref);
        let spec = match own_list.or(lists[number].as_ref().map(|_| join)) {
            Some(listed) => IndexSpec { is_sorted: true, ..spec_of(listed, None) },
            None => spec_of(join, is_last.then(|| attenuation_by_row(body, join)).flatten()),
        };
        indexes.push((!is_own(join.relation)).then(|| shared.index(join.relation, &spec, context)));
    }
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
        (Some(join), _) if join.then.is_empty() && !join.role.is_summary() => {
            join.payload.iter().map(|&(_, register)| register).collect()
        }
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
