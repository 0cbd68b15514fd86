//! Connects the rules of a stratum for one worker: which consumers take the new rows of each table, and on which
//! worker.
//!
//! A consumer runs a rule, feeds one side of a symmetric hash join, or feeds delta queries. Consumers and rules are
//! addressed by number in packets, so every worker must number them alike.

use super::index::IndexSpec;
use super::multiway::{DeltaInput, DeltaInputBuilder};
use super::shared::Shared;
use super::wired_rule::{WiredRule, wire};
use crate::plan::{Body, Dispatch, Operation, Register, Scan, Stratum, Take};
use crate::qualification::Grade;
use crate::row::Context;
use crate::translate::RelationId;
use foldhash::HashMap;

/// Takes the rows of one relation, and says where and how each is joined.
pub(super) struct Consumer {
    pub arity: usize,
    pub action: Action,
    pub destination: Destination,
}

pub(super) enum Action {
    /// Runs the rule with this number on the row.
    RunRule(usize),
    /// The row is a candidate for the relation of this rule, which keeps only its best rows.
    Rank(usize),
    /// Adds the row to the [`JoinSide`] with this number.
    Arrange(usize),
    /// Indexes the row and runs the delta queries of the [`DeltaInput`] with this number.
    DeltaJoin(usize),
}

/// Which worker handles a row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Destination {
    Here,
    /// The owner of the row's term in this column.
    OwnerOf(usize),
    /// Worker 0, for a join without a key.
    First,
    Everywhere,
}

/// One side of the symmetric hash joins between two relations of the stratum. Joins that need the same index share it.
pub(super) struct JoinSide {
    pub spec: IndexSpec,
    pub joins: Vec<Pairing>,
}

/// One rule's join, as seen from one of its two sides.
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
    pub sides: Vec<JoinSide>,
    /// A consumer's address is its position plus the number of rules.
    pub consumers: Vec<Consumer>,
    /// The rule and the join of each detour. Their addresses follow those of the consumers.
    pub detours: Vec<(usize, usize)>,
    pub delta_inputs: Vec<DeltaInput<'a, N>>,
    pub consumers_of_table: Vec<Dispatch>,
    /// For each table, the weakest threshold of the rules that read it. `None` if no rule of the stratum does.
    pub wanted: Vec<Option<Grade<N>>>,
    /// For each table, whether most consumers place a row by its member column. Large rounds are then sorted by member
    /// and not by group.
    pub follows_member: Vec<bool>,
    /// The consumers of finished relations, each with its relation. `None` stands for the one empty row of a rule
    /// without a scan.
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
            consumers: Vec::new(),
            detours: Vec::new(),
            delta_inputs: Vec::new(),
            consumers_of_table: vec![Dispatch::default(); stratum.relations.len()],
            wanted: vec![None; stratum.relations.len()],
            follows_member: Vec::new(),
            seeds: Vec::new(),
            side_numbers: HashMap::default(),
        };
        for number in 0..count {
            let body = wiring.rules[number].body;
            wiring.note_thresholds(body, stratum);
            if let Some(multiway) = &body.multiway {
                DeltaInputBuilder { inputs: &mut wiring.delta_inputs, multiway, stratum, shared, context }
                    .add(number);
                continue;
            }
            if body.joins.first().is_some_and(|join| stratum.position(join.relation).is_some()) {
                wiring.pair(number, body, stratum, shared);
                continue;
            }
            // Moving a row to where its conclusions belong is cheaper than moving each of them.
            let fans_out =
                !body.joins.is_empty() || body.operations.iter().any(|it| matches!(it, Operation::Close(..)));
            let source = body.scan.as_ref().map(|scan| scan.relation);
            let is_everywhere = source.is_some_and(|source| {
                shared.plan.relations[source].stored.is_some() && !shared.distribution.is_partitioned(source)
            });
            // A row that must first go to its matches gains nothing from another move before that.
            let detours = wiring.rules[number].detours.first().is_some_and(Option::is_some);
            let partition = shared.plan.relations[stratum.relations[wiring.rules[number].target]].partition;
            let destination = body
                .source_of(partition)
                .filter(|_| (fans_out || is_everywhere) && !detours)
                .map_or(Destination::Here, Destination::OwnerOf);
            let arity = body.scan.as_ref().map_or(0, |scan| scan.columns.len());
            let consumer = match shared.plan.relations[stratum.relations[wiring.rules[number].target]].best {
                Some(_) => Consumer { arity, action: Action::Rank(number), destination: Destination::First },
                None => Consumer { arity, action: Action::RunRule(number), destination },
            };
            wiring.add_consumer(source, consumer, body.scan.as_ref(), stratum);
        }
        for number in 0..wiring.delta_inputs.len() {
            let DeltaInput { relation, destination, .. } = wiring.delta_inputs[number];
            let consumer = Consumer {
                arity: shared.plan.relations[relation].arity,
                action: Action::DeltaJoin(number),
                destination,
            };
            wiring.add_consumer(Some(relation), consumer, None, stratum);
        }
        wiring.number_detours();
        let follows_member = |(consumers, &relation): (&Dispatch, &RelationId)| {
            let by_member = Destination::OwnerOf(shared.plan.relations[relation].member);
            2 * consumers
                .all()
                .filter(|&consumer| wiring.consumers[consumer].destination == by_member)
                .count()
                > consumers.all().count()
        };
        wiring.follows_member =
            wiring.consumers_of_table.iter().zip(&stratum.relations).map(follows_member).collect();
        wiring
    }

    fn number_detours(&mut self) {
        let first = self.rules.len() + self.consumers.len();
        for (number, rule) in self.rules.iter_mut().enumerate() {
            for (join, detour) in
                rule.detours.iter_mut().enumerate().filter_map(|(at, it)| Some((at, it.as_mut()?)))
            {
                detour.address = first + self.detours.len();
                self.detours.push((number, join));
            }
        }
    }

    /// Whether a recursive rule sends rows to their matches in other processes.
    pub fn recursion_detours(&self, stratum: &Stratum) -> bool {
        self.detours
            .iter()
            .any(|&(rule, _)| self.rules[rule].body.reads().any(|read| stratum.position(read).is_some()))
    }

    fn note_thresholds(&mut self, body: &Body, stratum: &Stratum) {
        let scanned = body.scans().map(|scan| (scan.relation, &scan.threshold));
        for (relation, threshold) in
            scanned.chain(body.joins.iter().map(|join| (join.relation, &join.threshold)))
        {
            if let Some(table) = stratum.position(relation) {
                let bound = Grade::bound(threshold);
                self.wanted[table] = Some(self.wanted[table].map_or(bound, |known| known.glb(bound)));
            }
        }
    }

    fn add_consumer(
        &mut self,
        source: Option<RelationId>,
        consumer: Consumer,
        scan: Option<&Scan>,
        stratum: &Stratum,
    ) {
        match source.and_then(|source| stratum.position(source)) {
            Some(table) => self.consumers_of_table[table].add(self.consumers.len(), scan),
            None => self.seeds.push((source, self.consumers.len())),
        }
        self.consumers.push(consumer);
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
        let columns = |registers: &[Register]| registers.iter().map(column_of).collect();
        let left_spec = IndexSpec::new(columns(&key), columns(&left), scan.threshold.clone(), scan.role);
        let left_side = self.side(scan.relation, left_spec, stratum, shared);
        let right_side = self.side(join.relation, IndexSpec::of(join), stratum, shared);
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

    /// The number of the join side for this relation and spec. A new side is added with its consumer.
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
            let destination =
                spec.key.first().map_or(Destination::First, |&column| Destination::OwnerOf(column));
            let arity = shared.plan.relations[relation].arity;
            self.add_consumer(
                Some(relation),
                Consumer { arity, action: Action::Arrange(number), destination },
                None,
                stratum,
            );
            self.sides.push(JoinSide { spec, joins: Vec::new() });
        }
        number
    }
}
