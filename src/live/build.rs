//! Turns a plan into a [`Network`]. Every worker builds the same one.

use super::components::Components;
use super::delta_join::DeltaJoin;
use super::groups::Groups;
use super::hash_join::{HashJoin, INDEXED};
use super::ledger::{Ledger, Purpose};
use super::mail::{NodeId, Port, Route};
use super::network::{ARRANGED, Channel, IndexedSide, Network, Node, Phase, Reader, Readers, Step};
use super::packed::value_start;
use super::placement::Placement;
use super::range_join::RangeJoin;
use super::segments::{Meeting, Pause, cut};
use super::shared::Shared;
use super::stage::Stage;
use crate::expression::Aggregate;
use crate::plan::{Dispatch, Join, Multiway, Plan, RuleId, Scan, Stratum};
use crate::row::Context;
use crate::translate::{RelationId, Role};
use foldhash::HashMap;
use std::collections::BTreeMap;

pub(super) fn build<'a, const N: usize>(
    shared: &'a Shared,
    context: &'a Context<'a, N>,
    peers: usize,
) -> Network<'a, N> {
    let (plan, width) = (&*shared.plan, shared.plan.domain.width());
    // The proximity relation has its key, and then one term.
    let terms = plan.relations.iter().map(|relation| value_start(relation.arity)).chain([1, 3]);
    let network = Network {
        nodes: vec![Node::Faults, Node::Arranged],
        widths: vec![3, 0],
        readers: Readers { all: Vec::new(), stages: Vec::new(), scratch: Vec::new() },
        arranged_indexes: HashMap::default(),
        channels: terms.map(|terms| Channel { width: terms + 2 * width, ..Channel::default() }).collect(),
        unit: plan.relations.len(),
        proximity: plan.relations.len() + 1,
        phases: Vec::new(),
    };
    let mut builder = Builder {
        shared,
        context,
        network,
        recursion: None,
        placement: Placement::Hashed,
        indexes: HashMap::default(),
    };
    for strata in phases(plan) {
        builder.recursion = Some(strata[0]).filter(|stratum| stratum.is_recursive);
        builder.placement = Placement::of(strata[0], plan, peers);
        let is_entangled = builder.recursion.is_some() && builder.placement == Placement::Hashed && peers > 1;
        builder.network.phases.push(Phase { is_entangled, makes_terms: plan.makes_terms(strata[0]) });
        strata.into_iter().for_each(|stratum| builder.stratum(stratum));
    }
    (builder.recursion, builder.placement) = (None, Placement::Hashed);
    builder.network.phases.push(Phase::default());
    plan.outputs.iter().enumerate().for_each(|(number, output)| builder.output(number, output.relation));
    builder.network
}

/// The strata of each phase, in an order in which each reads only earlier ones.
fn phases(plan: &Plan) -> Vec<Vec<&Stratum>> {
    let (mut depths, mut phases) = (vec![0; plan.relations.len()], BTreeMap::<_, Vec<_>>::new());
    for (number, stratum) in plan.strata.iter().enumerate() {
        let reads = stratum.rules.iter().flat_map(|&rule| plan.rules[rule].body.reads());
        let depth = 1 + reads.map(|read| depths[read]).max().unwrap_or(0);
        stratum.relations.iter().for_each(|&relation| depths[relation] = depth);
        phases.entry((depth, stratum.is_recursive.then_some(number))).or_default().push(stratum);
    }
    phases.into_values().collect()
}

struct Builder<'a, const N: usize> {
    shared: &'a Shared,
    context: &'a Context<'a, N>,
    network: Network<'a, N>,
    /// The stratum of the phase in hand, if that is a recursion.
    recursion: Option<&'a Stratum>,
    placement: Placement,
    /// The port for the indexed rows of each phase, channel and way to look them up.
    indexes: HashMap<(usize, usize, Option<IndexedSide>), Port>,
}

impl<const N: usize> Builder<'_, N> {
    fn add_node(&mut self, node: Node<N>, width: usize) -> NodeId {
        self.network.nodes.push(node);
        self.network.widths.push(width);
        self.network.nodes.len() - 1
    }

    fn widen(&mut self, node: NodeId, width: usize) {
        self.network.widths[node] = self.network.widths[node].max(width);
    }

    fn subscribe(&mut self, channel: usize, step: Step, reader: Reader, scan: Option<&Scan>) {
        let Network { channels, readers, phases, .. } = &mut self.network;
        let (Channel { feedback, later, .. }, turn) = (&mut channels[channel], (phases.len() - 1, step));
        let dispatch = if self.recursion.is_some_and(|stratum| stratum.position(channel).is_some()) {
            feedback
        } else {
            let at = later.iter().rposition(|known| known.0 == turn).unwrap_or_else(|| {
                later.push((turn, Dispatch::default()));
                later.len() - 1
            });
            &mut later[at].1
        };
        dispatch.add(readers.all.len(), scan);
        readers.all.push(reader);
    }

    /// `channel` takes its output.
    fn ledger(&mut self, relation: RelationId, channel: usize, purpose: Purpose) -> Port {
        let (plan, node) = (&self.shared.plan, self.network.nodes.len());
        let ledger = Ledger::new(node, plan.relations[relation].arity, plan.domain.width(), purpose);
        let route = self.placement.of_atoms(plan.relations[relation].partition, ledger.atom_words());
        Port {
            node: self.add_node(Node::Ledger(ledger, channel), self.network.channels[relation].width),
            tag: 0,
            route,
        }
    }

    fn stratum(&mut self, stratum: &Stratum) {
        let purpose = if stratum.is_recursive { Purpose::Recursion } else { Purpose::Plain };
        let ledgers: Vec<Port> = stratum.relations.iter().map(|&it| self.ledger(it, it, purpose)).collect();
        for &rule in &stratum.rules {
            let target =
                stratum.position(self.shared.plan.rules[rule].target).expect("a rule of the stratum");
            self.rule(rule, ledgers[target]);
        }
    }

    fn output(&mut self, number: usize, mut channel: RelationId) {
        if self.shared.plan.domain.width() > 1 {
            let (relation, width) = (channel, self.network.channels[channel].width);
            channel = self.network.channels.len();
            self.network.channels.push(Channel { width, ..Channel::default() });
            let port = self.ledger(relation, channel, Purpose::Printing);
            self.subscribe(relation, Step::ReadScanned, Reader::Whole(port, Vec::new()), None);
        }
        self.network.channels[channel].outputs.push(number);
    }

    /// The segments are built from the last, since each must know where its rows go.
    fn rule(&mut self, rule: RuleId, mut port: Port) {
        let body = &self.shared.plan.rules[rule].body;
        for segment in cut(body).into_iter().rev() {
            let (stage, pause) = (self.network.readers.stages.len(), segment.after.clone());
            self.network.readers.stages.push(Stage::new(self.shared, self.context, rule, segment, port));
            match (pause, &body.multiway) {
                (Some(pause), _) => port = self.waiting_port(&pause, stage),
                (None, Some(multiway)) => self.delta_join(multiway, stage),
                (None, None) => {
                    let channel = body.scan.as_ref().map_or(self.network.unit, |scan| scan.relation);
                    self.subscribe(channel, Step::ReadScanned, Reader::Scan(stage), body.scan.as_ref());
                }
            }
        }
    }

    fn delta_join(&mut self, multiway: &Multiway, stage: usize) {
        let node =
            self.add_node(Node::Delta(DeltaJoin::new(multiway, self.shared.plan.domain.width(), stage)), 0);
        for (atom, scan) in multiway.atoms.iter().enumerate() {
            let port = Port {
                node,
                tag: atom as u32,
                route: multiway.route(atom).map_or(Route::Everywhere, Route::ByColumn),
            };
            self.widen(node, self.network.channels[scan.relation].width);
            self.subscribe(scan.relation, Step::ReadIndexed, Reader::Whole(port, Vec::new()), None);
        }
    }

    /// Where the rows go that wait for a stage.
    fn waiting_port(&mut self, pause: &Pause, stage: usize) -> Port {
        let words = value_start(pause.terms()) + 2 * self.shared.plan.domain.width();
        let Port { node, tag, .. } = match &pause.meeting {
            Meeting::Join(join) if join.range.is_some() => self.range_join(join, stage, words),
            meeting => self.index(meeting),
        };
        self.widen(node, words);
        let route = match &mut self.network.nodes[node] {
            Node::Arranged => {
                self.network.arranged_indexes.insert(stage as u32, tag & !INDEXED);
                Route::Here
            }
            other => {
                if let Node::Hash(join) = other {
                    join.attach(stage as u32, words);
                }
                self.placement.of_waiting_rows()
            }
        };
        Port { node, tag: stage as u32, route }
    }

    fn indexed_port(&mut self, node: Node<N>, words: usize) -> Port {
        Port { node: self.add_node(node, words), tag: INDEXED, route: self.placement.of_indexed_rows() }
    }

    fn range_join(&mut self, join: &Join, stage: usize, waiting_words: usize) -> Port {
        let (arity, width) =
            (self.shared.plan.relations[join.relation].arity, self.shared.plan.domain.width());
        let node = Node::Range(RangeJoin::new(join, arity, width, stage, waiting_words));
        let port = self.indexed_port(node, self.network.channels[join.relation].width);
        let key = join.key_columns();
        self.subscribe(join.relation, Step::ReadIndexed, Reader::Whole(port, key), None);
        port
    }

    /// The index for a meeting, which all rules of the phase share.
    fn index(&mut self, meeting: &Meeting) -> Port {
        let (plan, width) = (&self.shared.plan, self.shared.plan.domain.width());
        let (channel, side) = match meeting {
            Meeting::Join(join) => {
                (join.relation, Some(IndexedSide::new(join, plan.relations[join.relation].arity, width)))
            }
            Meeting::Proximity(_) => (self.network.proximity, None),
        };
        let name = (self.network.phases.len(), channel, side.clone());
        if let Some(&port) = self.indexes.get(&name) {
            return port;
        }
        let words = side.as_ref().map_or(1 + 2 * width, IndexedSide::row_words);
        let port = match self.recursion {
            Some(_) => self.indexed_port(Node::Hash(HashJoin::new(words, width > 0)), words),
            None => Port { tag: INDEXED | self.indexes.len() as u32, ..ARRANGED },
        };
        self.widen(port.node, words);
        self.indexes.insert(name, port);
        let mut reader = side.map_or(Reader::Proximity(port), |side| Reader::Indexed(port, side));
        if let Meeting::Join(Join { role: Role::Folded(function), key, .. }) = meeting {
            let (groups, key_words) = match *function {
                Aggregate::Component => (Node::Components(Components::default(), reader), 0),
                function => (Node::Groups(Groups::new(function, key.len()), reader), key.len()),
            };
            let node = self.add_node(groups, self.network.channels[channel].width);
            reader = Reader::Whole(Port { node, tag: 0, route: Route::ByPrefix(key_words) }, Vec::new());
        }
        self.subscribe(channel, Step::ReadIndexed, reader, None);
        port
    }
}
