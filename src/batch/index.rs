//! Read-only indexes over finished relations: [`Index`] for joins by key, and [`SortedIndex`] for joins by
//! inequalities.
//!
//! An [`Index`] has the compressed sparse row (CSR) layout and is built by a counting sort: the rows of a key lie side
//! by side, and a directory maps the key to their range. An index for an aggregate holds one folded row for each group;
//! connected components are folded by union-find.

use super::keys::Keys;
use super::table::RowBuffer;
use crate::expression::Aggregate;
use crate::plan::Join;
use crate::program::Attenuation;
use crate::qualification::{Grade, Threshold};
use crate::row::{Context, Matches, RangeIndex, RangeSpec, fold};
use crate::term::Term;
use crate::translate::Role;
use petgraph::unionfind::UnionFind;
use std::ops::Range;

/// A key of one term indexes an array directly while that takes fewer than this many slots for each row. More spares
/// sparser keys the hashing, and costs memory for the empty slots.
const MAX_SLOTS_PER_ROW: usize = 8;

/// Everything that decides what an index holds, so that joins with equal specs share one index.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct IndexSpec {
    pub key: Vec<usize>,
    /// The columns that a match returns.
    pub payload: Vec<usize>,
    /// Rows whose value misses this threshold are left out.
    pub threshold: Threshold,
    pub role: Role,
    /// An attenuation whose variables are columns of the relation, to be worked out once for each row.
    pub attenuation: Option<Attenuation>,
    /// Whether the rows of each key are sorted by the id of their payload, which must then be one term.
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
    pub fn key_of(&self, row: &[Term]) -> RowBuffer {
        self.key.iter().map(|&column| row[column]).collect()
    }
}

pub(super) type RowVisitor<'a, const N: usize> = dyn FnMut(&[Term], Grade<N>) + 'a;

/// Maps a key to its slot in [`Index::starts`].
enum Directory {
    /// For a key of one term with dense ids: the slot is the term's id minus this least id.
    Direct(u32),
    Hashed(Keys),
}

pub(super) struct Index<const N: usize> {
    directory: Directory,
    /// The rows of slot `i` are `starts[i]..starts[i + 1]`.
    starts: Vec<u32>,
    /// How many terms each row has in `payloads`.
    width: usize,
    payloads: Vec<Term>,
    /// The value of each row. If all rows have top, there are only as many as the longest key has rows.
    grades: Vec<Grade<N>>,
    /// 0 if all rows have top, and otherwise 1.
    grade_stride: usize,
    /// The attenuation of each row. `None` if the spec has none, or if some row does not give a value of the domain.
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
        let (top, mut is_graded) = (Grade::from_stored(&context.domain.top().0), false);
        wanted(&mut |row, grade| {
            is_graded |= spec.role.weigh(grade) != top;
            slots.push(match spec.key[..] {
                [only] => row[only].0,
                _ => keys.number(&spec.key_of(row)) as u32,
            })
        });
        let directory = Self::directory(spec, keys, &mut slots);
        let mut starts = vec![0u32; slots.iter().max().map_or(0, |&last| last as usize + 1) + 2];
        slots.iter().for_each(|&slot| starts[slot as usize + 2] += 1);
        let longest = starts.iter().max().map_or(0, |&rows| rows as usize);
        (1..starts.len()).for_each(|slot| starts[slot] += starts[slot - 1]);

        let (count, width) = (slots.len(), spec.payload.len());
        let (mut payloads, grade_stride) = (vec![Term::NIL; count * width], usize::from(is_graded));
        let mut grades = vec![top; if is_graded { count } else { longest }];
        let mut attenuations = spec.attenuation.as_ref().map(|_| vec![Grade::BOTTOM; count]);
        // Without a payload or values, the index only says which keys exist, so the second pass over the rows is
        // skipped.
        if width == 0 && attenuations.is_none() && !is_graded {
            starts.remove(0);
            return Self { directory, starts, width, payloads, grades, grade_stride, attenuations };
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
            grades[at * grade_stride] = spec.role.weigh(grade);
            if let Some((attenuation, all)) = spec.attenuation.as_ref().zip(attenuations.as_mut()) {
                match context.attenuation(attenuation, row) {
                    Ok(Some(by)) => all[at] = by,
                    _ => attenuations = None,
                }
            }
        });
        let mut index = Self { directory, starts, width, payloads, grades, grade_stride, attenuations };
        if spec.is_sorted {
            index.sort();
        }
        index
    }

    fn sort(&mut self) {
        let (mut rows, stride) = (Vec::new(), self.grade_stride);
        for range in self.starts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize) {
            rows.extend(range.clone().map(|at| (self.payloads[at], self.grades[at * stride])));
            rows.sort_unstable_by_key(|row| row.0);
            range
                .zip(rows.drain(..))
                .for_each(|(at, row)| (self.payloads[at], self.grades[at * stride]) = row);
        }
    }

    /// Builds an index of each group's aggregate. The key is the first columns of a row, and the next column is
    /// aggregated.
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
                visit(&keys.tuple(key).iter().chain(result).copied().collect::<RowBuffer>(), top)
            });
        })
    }

    /// Chooses the directory. For a key of one term, `slots` holds each row's term id on entry and its slot on return.
    fn directory(spec: &IndexSpec, mut keys: Keys, slots: &mut [u32]) -> Directory {
        if spec.key.len() == 1 {
            let (least, greatest) =
                slots.iter().fold((u32::MAX, 0), |(low, high), &id| (low.min(id), high.max(id)));
            if (greatest.saturating_sub(least) as usize) < MAX_SLOTS_PER_ROW * slots.len() {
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
            grades: &self.grades[rows.start * self.grade_stride..][..rows.len()],
        }
    }

    pub fn attenuations(&self) -> Option<&[Grade<N>]> {
        self.attenuations.as_deref()
    }
}

/// Finds the connected components by union-find. Each link goes from the number of a node to the term of another.
/// Returns the two folded columns of each node: the label of its component, and 0 for no overflow. The label is the
/// least id in the component, so every process of a cluster finds the same one.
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
    /// Maps a key to the number of its group in `rows`.
    pub keys: Keys,
    pub rows: RangeIndex<N>,
}

impl<const N: usize> SortedIndex<N> {
    pub fn build(spec: &RangeSpec, context: &Context<N>, rows: &dyn Fn(&mut RowVisitor<N>)) -> Self {
        let (mut keys, mut terms, mut labels) = (Keys::new(spec.key.len()), Vec::new(), Vec::new());
        rows(&mut |row, grade| {
            labels.push((
                keys.number(&spec.key.iter().map(|&column| row[column]).collect::<RowBuffer>()) as u32,
                grade,
            ));
            terms.extend_from_slice(row);
        });
        Self { keys, rows: RangeIndex::build(spec, &terms, &labels, context.terms) }
    }
}
