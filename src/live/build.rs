//! Turns a plan into a [`OperatorNetwork`]: makes the nodes and stages of each rule, phase by phase.
//!
//! Every worker builds the same network, so the numbers of nodes and stages mean the same on all of them.

use super::components::DynamicComponents;
use super::delta_join::DeltaJoin;
use super::groups::Groups;
use super::hash_join::{HashJoin, INDEXED};
use super::network::{
    ARRANGED, Channel, ChannelReader, IndexedSide, NetworkNode, OperatorNetwork, Phase, PhaseStep, Readers,
};
use super::packed::value_start;
use super::placement::{Placement, phases};
use super::range_join::RangeJoin;
use super::reduce::{Reduce, ReduceMode};
use super::router::{NodeId, Port, Routing};
use super::segments::{Boundary, Lookup, cut};
use super::shared::SharedState;
use super::similarity_join::SimilarityJoin;
use super::stage::RuleStage;
use crate::expression::Aggregate;
use crate::plan::{Dispatch, Join, Multiway, RuleId, Scan, Stratum};
use crate::row::Context;
use crate::translate::{RelationId, Role};
use foldhash::HashMap;

pub(super) fn build<'a, const N: usize>(
    shared: &'a SharedState,
    context: &'a Context<'a, N>,
    peers: usize,
) -> OperatorNetwork<'a, N> {
    let (plan, width) = (&*shared.plan, shared.plan.domain.width());
    // Two channels follow the relations: `unit` has one word, and `proximity` has a key of two words and one term.
    let terms = plan.relations.iter().map(|relation| value_start(relation.arity)).chain([1, 3]);
    let network = OperatorNetwork {
        nodes: vec![NetworkNode::Faults, NetworkNode::Arranged],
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
        let crosses_workers =
            builder.recursion.is_some() && builder.placement == Placement::Hashed && peers > 1;
        builder.network.phases.push(Phase { crosses_workers, makes_terms: plan.makes_terms(strata[0]) });
        strata.into_iter().for_each(|stratum| builder.stratum(stratum));
    }
    (builder.recursion, builder.placement) = (None, Placement::Hashed);
    builder.network.phases.push(Phase::default());
    plan.outputs.iter().enumerate().for_each(|(number, output)| builder.output(number, output.relation));
    builder.network
}

struct Builder<'a, const N: usize> {
    shared: &'a SharedState,
    context: &'a Context<'a, N>,
    network: OperatorNetwork<'a, N>,
    /// The stratum of the phase being built, if that phase is a recursion.
    recursion: Option<&'a Stratum>,
    placement: Placement,
    /// The port of each shared index, by phase, channel and projection. The proximity relation has no projection.
    indexes: HashMap<(usize, usize, Option<IndexedSide>), Port>,
}

impl<const N: usize> Builder<'_, N> {
    fn add_node(&mut self, node: NetworkNode<N>, width: usize) -> NodeId {
        self.network.nodes.push(node);
        self.network.widths.push(width);
        self.network.nodes.len() - 1
    }

    fn widen(&mut self, node: NodeId, width: usize) {
        self.network.widths[node] = self.network.widths[node].max(width);
    }

    fn subscribe(&mut self, channel: usize, step: PhaseStep, reader: ChannelReader, scan: Option<&Scan>) {
        let OperatorNetwork { channels, readers, phases, .. } = &mut self.network;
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

    /// Adds a reduce node for `relation` whose output goes to `channel`, and returns the port for its candidates.
    fn reduce(&mut self, relation: RelationId, channel: usize, mode: ReduceMode) -> Port {
        let (plan, node) = (&self.shared.plan, self.network.nodes.len());
        let reduce = Reduce::new(node, plan.relations[relation].arity, plan.domain.width(), mode);
        let route = self.placement.of_atoms(plan.relations[relation].partition, reduce.atom_words());
        Port {
            node: self.add_node(NetworkNode::Reduce(reduce, channel), self.network.channels[relation].width),
            tag: 0,
            route,
        }
    }

    fn stratum(&mut self, stratum: &Stratum) {
        let mode = if stratum.is_recursive { ReduceMode::Recursion } else { ReduceMode::Plain };
        let reduces: Vec<Port> = stratum.relations.iter().map(|&it| self.reduce(it, it, mode)).collect();
        for &rule in &stratum.rules {
            let target =
                stratum.position(self.shared.plan.rules[rule].target).expect("a rule of the stratum");
            self.rule(rule, reduces[target]);
        }
    }

    fn output(&mut self, number: usize, mut channel: RelationId) {
        if self.shared.plan.domain.width() > 1 {
            let (relation, width) = (channel, self.network.channels[channel].width);
            channel = self.network.channels.len();
            self.network.channels.push(Channel { width, ..Channel::default() });
            let port = self.reduce(relation, channel, ReduceMode::Printing);
            self.subscribe(relation, PhaseStep::ReadScanned, ChannelReader::Whole(port, Vec::new()), None);
        }
        self.network.channels[channel].outputs.push(number);
    }

    /// Adds the stages of a rule that concludes into `port`. The last is built first, since each needs the port of the
    /// next.
    fn rule(&mut self, rule: RuleId, mut port: Port) {
        let body = &self.shared.plan.rules[rule].body;
        for segment in cut(body).into_iter().rev() {
            let (stage, boundary) = (self.network.readers.stages.len(), segment.start.clone());
            self.network.readers.stages.push(RuleStage::new(self.shared, self.context, rule, segment, port));
            match (boundary, &body.multiway) {
                (Some(boundary), _) => port = self.waiting_port(&boundary, stage),
                (None, Some(multiway)) => self.delta_join(multiway, stage),
                (None, None) => {
                    let channel = body.scan.as_ref().map_or(self.network.unit, |scan| scan.relation);
                    self.subscribe(
                        channel,
                        PhaseStep::ReadScanned,
                        ChannelReader::Scan(stage),
                        body.scan.as_ref(),
                    );
                }
            }
        }
    }

    fn delta_join(&mut self, multiway: &Multiway, stage: usize) {
        let node = self.add_node(
            NetworkNode::Delta(DeltaJoin::new(multiway, self.shared.plan.domain.width(), stage)),
            0,
        );
        for (atom, scan) in multiway.atoms.iter().enumerate() {
            let port = Port {
                node,
                tag: atom as u32,
                route: multiway.route(atom).map_or(Routing::Everywhere, Routing::ByColumn),
            };
            self.widen(node, self.network.channels[scan.relation].width);
            self.subscribe(
                scan.relation,
                PhaseStep::ReadIndexed,
                ChannelReader::Whole(port, Vec::new()),
                None,
            );
        }
    }

    /// Sets up the join at a boundary, and returns the port for the rows that go on to `stage` after that join.
    fn waiting_port(&mut self, boundary: &Boundary, stage: usize) -> Port {
        let words = value_start(boundary.terms()) + 2 * self.shared.plan.domain.width();
        let Port { node, tag, .. } = match &boundary.lookup {
            Lookup::Join(join) if join.similarity().is_some() => {
                return self.similarity_join(join, boundary, stage, words);
            }
            Lookup::Join(join) if join.range.is_some() => self.range_join(join, stage, words),
            lookup => self.index(lookup),
        };
        self.widen(node, words);
        let route = match &mut self.network.nodes[node] {
            NetworkNode::Arranged => {
                self.network.arranged_indexes.insert(stage as u32, tag & !INDEXED);
                Routing::Here
            }
            other => {
                if let NetworkNode::Hash(join) = other {
                    join.attach(stage as u32, words);
                }
                self.placement.of_waiting_rows()
            }
        };
        Port { node, tag: stage as u32, route }
    }

    fn indexed_port(&mut self, node: NetworkNode<N>, words: usize) -> Port {
        Port { node: self.add_node(node, words), tag: INDEXED, route: self.placement.of_indexed_rows() }
    }

    fn range_join(&mut self, join: &Join, stage: usize, waiting_words: usize) -> Port {
        let (arity, width) =
            (self.shared.plan.relations[join.relation].arity, self.shared.plan.domain.width());
        let node = NetworkNode::Range(RangeJoin::new(join, arity, width, stage, waiting_words));
        let port = self.indexed_port(node, self.network.channels[join.relation].width);
        let key = join.key_columns();
        self.subscribe(join.relation, PhaseStep::ReadIndexed, ChannelReader::Whole(port, key), None);
        port
    }

    /// Returns the port for the waiting rows. Without a key to spread the work by, every worker gets all indexed rows
    /// and a share of the waiting ones.
    fn similarity_join(
        &mut self,
        join: &Join,
        boundary: &Boundary,
        stage: usize,
        waiting_words: usize,
    ) -> Port {
        let (plan, bound) = (&self.shared.plan, join.similarity().expect("a similarity join").clone());
        let side = IndexedSide::new(join, plan.relations[join.relation].arity, plan.domain.width());
        let position =
            join.payload.iter().position(|it| it.0 == bound.column).expect("the text is read again");
        let node = SimilarityJoin::new(
            bound,
            stage,
            position,
            [waiting_words, side.row_words()],
            plan.domain.width() > 0,
        );
        let mut indexed =
            self.indexed_port(NetworkNode::Similarity(node), waiting_words.max(side.row_words()));
        let mut route = self.placement.of_waiting_rows();
        if join.key.is_empty() && route == Routing::ByKey {
            (indexed.route, route) = (Routing::Everywhere, Routing::ByPrefix(boundary.carried.len()));
        }
        self.subscribe(join.relation, PhaseStep::ReadIndexed, ChannelReader::Indexed(indexed, side), None);
        Port { node: indexed.node, tag: stage as u32, route }
    }

    /// The port of the index for a lookup. The index is made on first use, and all rules of the phase share it.
    fn index(&mut self, lookup: &Lookup) -> Port {
        let (plan, width) = (&self.shared.plan, self.shared.plan.domain.width());
        let (channel, side) = match lookup {
            Lookup::Join(join) => {
                (join.relation, Some(IndexedSide::new(join, plan.relations[join.relation].arity, width)))
            }
            Lookup::Proximity(_) => (self.network.proximity, None),
        };
        let name = (self.network.phases.len(), channel, side.clone());
        if let Some(&port) = self.indexes.get(&name) {
            return port;
        }
        let words = side.as_ref().map_or(1 + 2 * width, IndexedSide::row_words);
        let port = match self.recursion {
            Some(_) => self.indexed_port(NetworkNode::Hash(HashJoin::new(words, width > 0)), words),
            None => Port { tag: INDEXED | self.indexes.len() as u32, ..ARRANGED },
        };
        self.widen(port.node, words);
        self.indexes.insert(name, port);
        let mut reader =
            side.map_or(ChannelReader::Proximity(port), |side| ChannelReader::Indexed(port, side));
        if let Lookup::Join(Join { role: Role::Folded(function), key, .. }) = lookup {
            let (groups, key_words) = match *function {
                Aggregate::Component => {
                    (NetworkNode::DynamicComponents(DynamicComponents::default(), reader), 0)
                }
                function => (NetworkNode::Groups(Groups::new(function, key.len()), reader), key.len()),
            };
            let node = self.add_node(groups, self.network.channels[channel].width);
            reader =
                ChannelReader::Whole(Port { node, tag: 0, route: Routing::ByPrefix(key_words) }, Vec::new());
        }
        self.subscribe(channel, PhaseStep::ReadIndexed, reader, None);
        port
    }
}
