//! Connects a stratum's rules for one worker: who reads which table, and on which worker each row is joined.

use super::index::IndexSpec;
use super::multiway::{Inlet, InletBuilder};
use super::shared::Shared;
use super::wired_rule::{WiredRule, wire};
use crate::plan::{Body, Dispatch, Operation, Register, Scan, Stratum, Take};
use crate::qualification::Grade;
use crate::row::Context;
use crate::translate::RelationId;
use foldhash::HashMap;

/// Takes the rows of one relation.
pub(super) struct Reader {
    pub arity: usize,
    pub action: Action,
    pub route: Route,
}

pub(super) enum Action {
    Run(usize),
    Arrange(usize),
    /// With the number of an inlet.
    JoinAtOnce(usize),
}

/// Which worker handles a row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    Here,
    OwnerOf(usize),
    First,
    Everywhere,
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
    pub inlets: Vec<Inlet<'a, N>>,
    pub readers_of_table: Vec<Dispatch>,
    /// For each table, what a row must cover for some reader to want it.
    pub wanted: Vec<Option<Grade<N>>>,
    /// For each table, whether its member column and not its group decides where most readers put a row's conclusions.
    pub follows_member: Vec<bool>,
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
            inlets: Vec::new(),
            readers_of_table: vec![Dispatch::default(); stratum.relations.len()],
            wanted: vec![None; stratum.relations.len()],
            follows_member: Vec::new(),
            seeds: Vec::new(),
            side_numbers: HashMap::default(),
        };
        for number in 0..count {
            let body = wiring.rules[number].body;
            wiring.note_thresholds(body, stratum);
            if let Some(multiway) = &body.multiway {
                InletBuilder { inlets: &mut wiring.inlets, multiway, stratum, shared, context }.add(number);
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
            let is_everywhere = source.is_some_and(|source| shared.plan.relations[source].stored.is_some());
            let partition = shared.plan.relations[stratum.relations[wiring.rules[number].target]].partition;
            let route = body
                .source_of(partition)
                .filter(|_| fans_out || is_everywhere)
                .map_or(Route::Here, Route::OwnerOf);
            let arity = body.scan.as_ref().map_or(0, |scan| scan.columns.len());
            let reader = Reader { arity, action: Action::Run(number), route };
            wiring.add_reader(source, reader, body.scan.as_ref(), stratum);
        }
        for number in 0..wiring.inlets.len() {
            let Inlet { relation, route, .. } = wiring.inlets[number];
            let reader = Reader {
                arity: shared.plan.relations[relation].arity,
                action: Action::JoinAtOnce(number),
                route,
            };
            wiring.add_reader(Some(relation), reader, None, stratum);
        }
        let follows_member = |(readers, &relation): (&Dispatch, &RelationId)| {
            let by_member = Route::OwnerOf(shared.plan.relations[relation].member);
            2 * readers.all().filter(|&reader| wiring.readers[reader].route == by_member).count()
                > readers.all().count()
        };
        wiring.follows_member =
            wiring.readers_of_table.iter().zip(&stratum.relations).map(follows_member).collect();
        wiring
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

    fn add_reader(
        &mut self,
        source: Option<RelationId>,
        reader: Reader,
        scan: Option<&Scan>,
        stratum: &Stratum,
    ) {
        match source.and_then(|source| stratum.position(source)) {
            Some(table) => self.readers_of_table[table].add(self.readers.len(), scan),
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
                None,
                stratum,
            );
            self.sides.push(Side { spec, joins: Vec::new() });
        }
        number
    }
}
