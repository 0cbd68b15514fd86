//! Dynamic connectivity: keeps the connected components of a graph current, as aggregate rows `(node, label, 0)`.
//!
//! A new link relabels the smaller of the two components that it joins. After a link is lost, breadth-first searches
//! from its two ends take turns until they meet or one runs out, so a split costs as much as its smaller part.

use super::router::RowUpdate;
use crate::term::Term;
use foldhash::{HashMap, HashSet};
use std::collections::VecDeque;

type ComponentLabel = u32;

struct Vertex {
    label: ComponentLabel,
    /// How many links go to each neighbour, either way round.
    links: HashMap<u32, i32>,
}

#[derive(Default)]
pub(super) struct DynamicComponents {
    vertices: HashMap<u32, Vertex>,
    /// How many nodes have each label.
    sizes: Vec<usize>,
    unused: Vec<ComponentLabel>,
    /// The changes in the counts of links that are not applied yet.
    changes: HashMap<[u32; 2], i32>,
    /// The label that each relabelled node had at the last flush. `None` if the node is new.
    earlier: HashMap<u32, Option<ComponentLabel>>,
}

impl DynamicComponents {
    pub fn has_changes(&self) -> bool {
        !self.changes.is_empty()
    }

    pub fn record(&mut self, RowUpdate { change, row, .. }: RowUpdate) {
        *self.changes.entry([row[0].min(row[1]), row[0].max(row[1])]).or_default() += change.count;
    }

    pub fn flush(&mut self, mut emit: impl FnMut([Term; 3], i32)) {
        let mut changes: Vec<_> =
            std::mem::take(&mut self.changes).into_iter().filter(|it| it.1 != 0).collect();
        // New links go first, since they may keep a component together.
        changes.sort_unstable_by_key(|&(ends, count)| (count < 0, ends));
        for (ends, count) in changes {
            if count > 0 { self.link(ends, count) } else { self.unlink(ends, count) }
        }
        let number = |label: ComponentLabel| Term::small(label.into()).expect("fewer labels than terms");
        for (node, old) in std::mem::take(&mut self.earlier) {
            let new = self.vertices.get(&node).map(|vertex| vertex.label);
            for (label, count) in [(old, -1), (new, 1)].into_iter().filter(|_| old != new) {
                label.into_iter().for_each(|label| emit([Term(node), number(label), number(0)], count));
            }
        }
    }

    fn link(&mut self, [a, b]: [u32; 2], count: i32) {
        for node in [a, b] {
            if !self.vertices.contains_key(&node) {
                let label = self.new_label();
                self.sizes[label as usize] = 1;
                self.vertices.insert(node, Vertex { label, links: HashMap::default() });
                self.earlier.entry(node).or_insert(None);
            }
        }
        let mut ends = [a, b].map(|node| (node, self.vertices[&node].label));
        ends.sort_by_key(|&(_, label)| self.sizes[label as usize]);
        if let [(smaller, old), (_, new)] = ends
            && old != new
        {
            let mut search = ComponentSearch::from(smaller);
            while search.step(&self.vertices).is_some() {}
            search.seen.into_iter().for_each(|node| self.relabel(node, new));
        }
        self.count([a, b], count);
    }

    fn unlink(&mut self, ends: [u32; 2], count: i32) {
        self.count(ends, count);
        if ends[0] != ends[1] && !self.vertices[&ends[0]].links.contains_key(&ends[1]) {
            let mut searches = ends.map(ComponentSearch::from);
            let split_off = loop {
                searches.swap(0, 1);
                match searches[0].step(&self.vertices) {
                    None => break std::mem::take(&mut searches[0].seen),
                    Some(node) if searches[1].seen.contains(&node) => return,
                    Some(_) => {}
                }
            };
            let label = self.new_label();
            split_off.into_iter().for_each(|node| self.relabel(node, label));
        }
        for node in ends {
            if let Some(label) = self.vertices.get(&node).filter(|it| it.links.is_empty()).map(|it| it.label)
            {
                self.leave(node, label);
                self.vertices.remove(&node);
            }
        }
    }

    fn count(&mut self, [a, b]: [u32; 2], count: i32) {
        for (from, to) in [(a, b), (b, a)] {
            let links = &mut self.vertices.get_mut(&from).expect("a linked node").links;
            *links.entry(to).or_default() += count;
            if links[&to] == 0 {
                links.remove(&to);
            }
        }
    }

    fn new_label(&mut self) -> ComponentLabel {
        self.unused.pop().unwrap_or_else(|| {
            self.sizes.push(0);
            self.sizes.len() as ComponentLabel - 1
        })
    }

    fn relabel(&mut self, node: u32, label: ComponentLabel) {
        let old = std::mem::replace(&mut self.vertices.get_mut(&node).expect("a linked node").label, label);
        self.sizes[label as usize] += 1;
        self.leave(node, old);
    }

    fn leave(&mut self, node: u32, label: ComponentLabel) {
        self.earlier.entry(node).or_insert(Some(label));
        self.sizes[label as usize] -= 1;
        if self.sizes[label as usize] == 0 {
            self.unused.push(label);
        }
    }
}

/// A breadth-first search that follows one link at a time, so that two searches advance evenly even past a hub.
struct ComponentSearch<'a> {
    seen: HashSet<u32>,
    waiting: VecDeque<u32>,
    links: Option<std::collections::hash_map::Keys<'a, u32, i32>>,
}

impl<'a> ComponentSearch<'a> {
    fn from(node: u32) -> Self {
        Self { seen: HashSet::from_iter([node]), waiting: VecDeque::from([node]), links: None }
    }

    /// The node that the next link leads to. `None` when the whole component has been seen.
    fn step(&mut self, vertices: &'a HashMap<u32, Vertex>) -> Option<u32> {
        loop {
            if let Some(&node) = self.links.as_mut().and_then(Iterator::next) {
                self.waiting.extend(self.seen.insert(node).then_some(node));
                return Some(node);
            }
            self.links = Some(vertices[&self.waiting.pop_front()?].links.keys());
        }
    }
}
