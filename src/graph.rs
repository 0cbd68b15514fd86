//! Strongly connected components of dependency graphs, by Kosaraju's algorithm. They give the recursions of a program
//! and the order of its strata.

use petgraph::graph::{DiGraph, NodeIndex};

/// Strongly connected components, each after those that it reads. An edge is a reader and what it reads.
pub(crate) fn components(count: usize, reads: impl Iterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::new();
    for _ in 0..count {
        graph.add_node(());
    }
    graph.extend_with_edges(reads.map(|(reader, read)| (NodeIndex::new(reader), NodeIndex::new(read))));
    // This one of petgraph's two algorithms does not recurse, so a long chain of rules is safe.
    let components = petgraph::algo::kosaraju_scc(&graph).into_iter();
    components.map(|nodes| nodes.into_iter().map(NodeIndex::index).collect()).collect()
}
