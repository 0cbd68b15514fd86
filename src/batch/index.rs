//! The rows of a finished relation, by key.

use super::keys::Keys;
use super::table::Row;
use crate::expression::Aggregate;
use crate::plan::Join;
use crate::program::Attenuation;
use crate::qualification::{Grade, Threshold};
use crate::row::{Context, Matches, RangeIndex, RangeSpec, fold};
use crate::term::Term;
use crate::translate::Role;
use petgraph::unionfind::UnionFind;
use std::ops::Range;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct IndexSpec {
    pub key: Vec<usize>,
    pub payload: Vec<usize>,
    /// Rows that miss it are left out.
    pub threshold: Threshold,
    pub role: Role,
    /// An attenuation whose variables are columns of the relation, to be worked out once for each row.
    pub attenuation: Option<Attenuation>,
    /// The payload is one term, by whose id the rows of a key are ordered.
    pub is_sorted: bool,
}

impl IndexSpec {
    pub fn of(join: &Join) -> Self {
        let payload = join.payload.iter().map(|&(column, _)| column).collect();
        Self::new(join.key_columns(), payload, join.threshold.clone(), join.role)
    }

    pub fn new(key: Vec<usize>, payload: Vec<usize>, threshold: Threshold, role: Role) -> Self {
        Self { key, payload, threshold, role, attenuation: None, is_sorted: false }
    }

    #[inline]
    pub fn key_of(&self, row: &[Term]) -> Row {
        self.key.iter().map(|&column| row[column]).collect()
    }
}

pub(super) type RowVisitor<'a, const N: usize> = dyn FnMut(&[Term], Grade<N>) + 'a;

enum Directory {
    /// The key is one term, and the ids lie close together from this one up.
    Direct(u32),
    Hashed(Keys),
}

pub(super) struct Index<const N: usize> {
    directory: Directory,
    starts: Vec<u32>,
    width: usize,
    payloads: Vec<Term>,
    grades: Vec<Grade<N>>,
    /// `None` if none was asked for, or if some row does not give a value of the domain.
    attenuations: Option<Vec<Grade<N>>>,
}

impl<const N: usize> Index<N> {
    /// `rows` visits the whole relation, in the same order each time it is called.
    pub fn build(spec: &IndexSpec, context: &Context<N>, rows: &dyn Fn(&mut RowVisitor<N>)) -> Self {
        let wanted = |visit: &mut RowVisitor<N>| {
            rows(&mut |row, grade| {
                if spec.threshold.admits(&grade.0) {
                    visit(row, grade);
                }
            });
        };
        let mut keys = Keys::new(spec.key.len());
        let mut slots: Vec<u32> = Vec::new();
        match spec.key[..] {
            [only] => wanted(&mut |row, _| slots.push(row[only].0)),
            _ => wanted(&mut |row, _| slots.push(keys.number(&spec.key_of(row)) as u32)),
        }
        let directory = Self::directory(spec, keys, &mut slots);
        let mut starts = vec![0u32; slots.iter().max().map_or(0, |&last| last as usize + 1) + 2];
        slots.iter().for_each(|&slot| starts[slot as usize + 2] += 1);
        (1..starts.len()).for_each(|slot| starts[slot] += starts[slot - 1]);

        let (count, width) = (slots.len(), spec.payload.len());
        let (mut payloads, mut grades) = (vec![Term::NIL; count * width], vec![Grade::BOTTOM; count]);
        let mut attenuations = spec.attenuation.as_ref().map(|_| vec![Grade::BOTTOM; count]);
        // Such an index only says which keys there are, so the rows need not be visited again.
        if width == 0 && attenuations.is_none() && (N == 0 || spec.role != Role::Counted) {
            starts.remove(0);
            grades.fill(Grade::from_stored(&context.domain.top().0));
            return Self { directory, starts, width, payloads, grades, attenuations };
        }
        let mut slots = slots.into_iter();
        wanted(&mut |row, grade| {
            // Each start is moved on as its rows arrive, and ends up where the next one begins.
            let next = &mut starts[slots.next().expect("the same rows again") as usize + 1];
            let at = std::mem::replace(next, *next + 1) as usize;
            payloads[at * width..]
                .iter_mut()
                .zip(&spec.payload)
                .for_each(|(term, &column)| *term = row[column]);
            grades[at] = spec.role.weigh(grade);
            if let Some((attenuation, all)) = spec.attenuation.as_ref().zip(attenuations.as_mut()) {
                match context.attenuation(attenuation, row) {
                    Ok(Some(by)) => all[at] = by,
                    _ => attenuations = None,
                }
            }
        });
        let mut index = Self { directory, starts, width, payloads, grades, attenuations };
        if spec.is_sorted {
            index.sort();
        }
        index
    }

    fn sort(&mut self) {
        let mut rows = Vec::new();
        for range in self.starts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize) {
            rows.extend(range.clone().map(|at| (self.payloads[at], self.grades[at])));
            rows.sort_unstable_by_key(|row| row.0);
            range.zip(rows.drain(..)).for_each(|(at, row)| (self.payloads[at], self.grades[at]) = row);
        }
    }

    /// An index of each group's aggregate. The key is the first columns, and the next one is folded.
    pub fn folded(
        function: Aggregate,
        spec: &IndexSpec,
        context: &Context<N>,
        rows: &dyn Fn(&mut RowVisitor<N>),
    ) -> Self {
        let (group, mut items) = (spec.key.len(), Vec::new());
        let mut keys = Keys::new(group);
        rows(&mut |row, _| items.push((keys.number(&row[..group]) as u32, row[group])));
        let results: Vec<[Term; 2]> = if function == Aggregate::Component {
            components(&mut keys, &items)
        } else {
            items.sort_unstable_by_key(|item| item.0);
            let groups = items.chunk_by(|a, b| a.0 == b.0);
            groups.map(|all| fold(function, all.iter().map(|it| it.1), context.terms)).collect()
        };
        let top = Grade::from_stored(&context.domain.top().0);
        Self::build(spec, context, &|visit| {
            results.iter().enumerate().for_each(|(key, result)| {
                visit(&keys.tuple(key).iter().chain(result).copied().collect::<Row>(), top)
            });
        })
    }

    /// For a key of one term, `slots` comes as ids and leaves as positions in the directory.
    fn directory(spec: &IndexSpec, mut keys: Keys, slots: &mut [u32]) -> Directory {
        if spec.key.len() == 1 {
            let (least, greatest) =
                slots.iter().fold((u32::MAX, 0), |(low, high), &id| (low.min(id), high.max(id)));
            if (greatest.saturating_sub(least) as usize) < 8 * slots.len() {
                slots.iter_mut().for_each(|id| *id -= least);
                return Directory::Direct(least);
            }
            slots.iter_mut().for_each(|id| *id = keys.number(&[Term(*id)]) as u32);
        }
        Directory::Hashed(keys)
    }

    #[inline(always)]
    pub fn find(&self, key: &[Term]) -> Range<usize> {
        let slot = match &self.directory {
            Directory::Direct(first) => Some(key[0].0.wrapping_sub(*first) as usize),
            Directory::Hashed(keys) => keys.find(key),
        };
        match slot.and_then(|slot| self.starts.get(slot..slot + 2)) {
            Some(&[start, end]) => start as usize..end as usize,
            _ => 0..0,
        }
    }

    #[inline(always)]
    pub fn matches(&self, rows: Range<usize>) -> Matches<'_, N> {
        Matches {
            terms: &self.payloads[rows.start * self.width..rows.end * self.width],
            grades: &self.grades[rows],
        }
    }

    pub fn attenuations(&self) -> Option<&[Grade<N>]> {
        self.attenuations.as_deref()
    }
}

/// The folded columns for each node, given links from the number of one node to another. A label is the least id
/// in its component, so every process of a cluster finds the same.
fn components(nodes: &mut Keys, links: &[(u32, Term)]) -> Vec<[Term; 2]> {
    let links: Vec<(u32, u32)> = links.iter().map(|&(from, to)| (from, nodes.number(&[to]) as u32)).collect();
    let mut sets = UnionFind::new(nodes.len());
    links.into_iter().for_each(|(from, to)| _ = sets.union(from, to));
    let (roots, mut labels) = (sets.into_labeling(), vec![Term::VACANT; nodes.len()]);
    for (node, &root) in roots.iter().enumerate() {
        labels[root as usize] = labels[root as usize].min(nodes.tuple(node)[0]);
    }
    roots.into_iter().map(|root| [labels[root as usize], Term::small(0).expect("a small integer")]).collect()
}

/// The rows of a finished relation, by key and then by range.
pub(super) struct SortedIndex<const N: usize> {
    /// Numbers the groups of `rows`.
    pub keys: Keys,
    pub rows: RangeIndex<N>,
}

impl<const N: usize> SortedIndex<N> {
    pub fn build(spec: &RangeSpec, context: &Context<N>, rows: &dyn Fn(&mut RowVisitor<N>)) -> Self {
        let (mut keys, mut terms, mut labels) = (Keys::new(spec.key.len()), Vec::new(), Vec::new());
        rows(&mut |row, grade| {
            labels.push((
                keys.number(&spec.key.iter().map(|&column| row[column]).collect::<Row>()) as u32,
                grade,
            ));
            terms.extend_from_slice(row);
        });
        Self { keys, rows: RangeIndex::build(spec, &terms, &labels, context.terms) }
    }
}
