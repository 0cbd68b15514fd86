//! The rows under one join key, as a multiset over time: each entry is a row, a time and a change in its count.
//!
//! A bag is a sorted, consolidated prefix and an unsorted tail, so entries in it may cancel each other. Transactions
//! never overlap, so the changes of different ones are summed. The tail is merged in only when enough of it may cancel,
//! or when it would slow searches down.

use super::router::CountChange;

/// This many unsorted entries never cause a merge for the sake of searches. More saves merges, and lengthens the scan
/// in each search.
const SHORT_TAIL: usize = 6;
/// A full bag grows by its length divided by this. More saves memory, and costs more reallocations.
const GROWTH_DIVISOR: usize = 8;
/// A bag is consolidated when over one in this many entries is an unmerged retraction. More spares joins the entries
/// that cancel, and costs more merges.
const ENTRIES_PER_RETRACTION: usize = 4;

/// The form of the entries of some bags: the row, the time, and then the count.
#[derive(Clone, Copy)]
pub(super) struct BagLayout {
    pub row_words: usize,
    /// Whether the domain has values. Without them, a time only counts steps and fits in one word.
    pub has_values: bool,
    /// Whether rows are searched by prefix, which needs the unsorted tail to stay short.
    pub is_searched: bool,
}

impl BagLayout {
    #[inline(always)]
    fn stride(self) -> usize {
        self.row_words + 2 + usize::from(self.has_values)
    }

    #[inline(always)]
    fn read(self, entry: &[u32]) -> (&[u32], CountChange) {
        let (row, rest) = entry.split_at(self.row_words);
        let high = if self.has_values { u64::from(rest[1]) << 32 } else { 0 };
        (row, CountChange { time: u64::from(rest[0]) | high, count: rest[rest.len() - 1] as i32 })
    }
}

#[derive(Default)]
pub(super) struct Bag {
    words: Vec<u32>,
    /// How many of the first entries are sorted and summed.
    sorted: u32,
    /// How many entries of the unsorted tail are retractions.
    retractions: u32,
}

/// The candidates for a prefix: the sorted entries that match it, and the whole unsorted tail.
#[derive(Clone, Copy)]
pub(super) struct BagSelection<'a> {
    layout: BagLayout,
    matching: &'a [u32],
    unsorted: &'a [u32],
}

impl Bag {
    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// `row` has at least as many words as the layout asks for.
    #[inline]
    pub fn add(&mut self, layout: BagLayout, row: impl Iterator<Item = u32>, change: CountChange) {
        let stride = layout.stride();
        if self.words.capacity() - self.words.len() < stride {
            // Bags are most of a live model, so they grow in small steps.
            self.words.reserve_exact(stride + self.words.len() / GROWTH_DIVISOR);
        }
        self.words.extend(row.take(layout.row_words));
        self.words.push(change.time as u32);
        self.words.extend(layout.has_values.then_some((change.time >> 32) as u32));
        self.words.push(change.count as u32);
        self.retractions += u32::from(change.count < 0);
        let entries = self.words.len() / stride;
        let tail = (entries - self.sorted as usize).saturating_sub(SHORT_TAIL);
        if ENTRIES_PER_RETRACTION * self.retractions as usize > entries
            || (layout.is_searched && tail * tail > entries)
        {
            self.consolidate(stride);
        }
    }

    #[inline(never)]
    fn consolidate(&mut self, stride: usize) {
        let (head, tail) = self.words.split_at(self.sorted as usize * stride);
        let mut tail: smallvec::SmallVec<[&[u32]; 16]> = tail.chunks_exact(stride).collect();
        tail.sort_unstable();
        let (mut head, mut tail) = (head.chunks_exact(stride).peekable(), tail.into_iter().peekable());
        let mut merged: Vec<u32> = Vec::with_capacity(self.words.len());
        while let Some(entry) =
            head.next_if(|first| tail.peek().is_none_or(|other| first <= other)).or_else(|| tail.next())
        {
            let (last, count) = (merged.len().saturating_sub(stride), stride - 1);
            if merged.len() < stride || merged[last..last + count] != entry[..count] {
                merged.extend_from_slice(entry);
                continue;
            }
            merged[last + count] = merged[last + count].wrapping_add(entry[count]);
            if merged[last + count] == 0 {
                merged.truncate(last);
            }
        }
        (self.sorted, self.retractions) = ((merged.len() / stride) as u32, 0);
        drop(tail);
        self.words = merged;
    }

    /// The entries, of which some may cancel.
    #[inline]
    pub fn entries(&self, layout: BagLayout) -> impl Iterator<Item = (&[u32], CountChange)> {
        self.words.chunks_exact(layout.stride()).map(move |entry| layout.read(entry))
    }

    /// The entries, of which none cancel.
    pub fn summed(&mut self, layout: BagLayout) -> impl Iterator<Item = (&[u32], CountChange)> {
        self.consolidate(layout.stride());
        self.entries(layout)
    }

    #[inline]
    pub fn select(&self, layout: BagLayout, prefix: &[u32]) -> BagSelection<'_> {
        let stride = layout.stride();
        let (sorted, unsorted) = self.words.split_at(self.sorted as usize * stride);
        let first_after = |mut low: usize, is_before: &dyn Fn(&[u32]) -> bool| {
            let mut high = self.sorted as usize;
            while low < high {
                let middle = low.midpoint(high);
                if is_before(&sorted[middle * stride..][..prefix.len()]) {
                    low = middle + 1
                } else {
                    high = middle
                }
            }
            low
        };
        if prefix.is_empty() {
            return BagSelection { layout, matching: sorted, unsorted };
        }
        let start = first_after(0, &|words| words < prefix);
        let is_absent = !sorted[start * stride..].starts_with(prefix);
        let end = if is_absent { start } else { first_after(start, &|words| words == prefix) };
        BagSelection { layout, matching: &sorted[start * stride..end * stride], unsorted }
    }
}

impl<'a> BagSelection<'a> {
    /// An upper bound on the number of matches.
    pub fn size(&self) -> usize {
        (self.matching.len() + self.unsorted.len()) / self.layout.stride()
    }

    /// Visits the matches. `prefix` must be the one that was given to [`Bag::select`].
    #[inline]
    pub fn for_each(self, prefix: &[u32], mut visit: impl FnMut(&'a [u32], CountChange)) {
        let entries = |words: &'a [u32]| words.chunks_exact(self.layout.stride());
        let unsorted = entries(self.unsorted).filter(|entry| prefix.iter().zip(*entry).all(|(a, b)| a == b));
        entries(self.matching)
            .chain(unsorted)
            .map(|it| self.layout.read(it))
            .for_each(|(row, change)| visit(row, change));
    }
}

/// A bag for each key that has any entries.
#[derive(Default)]
pub(super) struct Bags(foldhash::HashMap<u64, Bag>);

impl Bags {
    #[inline]
    pub fn get(&self, key: u64) -> Option<&Bag> {
        self.0.get(&key)
    }

    #[inline]
    pub fn add(&mut self, key: u64, layout: BagLayout, row: impl Iterator<Item = u32>, change: CountChange) {
        let bag = self.0.entry(key).or_default();
        bag.add(layout, row, change);
        if bag.is_empty() {
            self.0.remove(&key);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use std::collections::BTreeMap;

    #[test]
    fn a_selection_sums_to_what_was_added() {
        for (seed, has_values, is_searched) in [(0, false, true), (1, true, true), (2, true, false)] {
            let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
            let layout = BagLayout { row_words: 2, has_values, is_searched };
            let (mut bag, mut sums) = (Bag::default(), BTreeMap::new());
            for _ in 0..3_000 {
                let row = [random.random_range(0..9), random.random_range(0..9)];
                let time = random.random_range(0..3u64) << if has_values { 40 } else { 0 };
                let count = if random.random_bool(0.6) { 1 } else { -1 };
                bag.add(layout, row.into_iter(), CountChange { time, count });
                *sums.entry((row.to_vec(), time)).or_insert(0) += count;
                let prefix = &row[..random.random_range(0..=2)];
                let mut rest: BTreeMap<_, _> =
                    sums.clone().into_iter().filter(|it| it.0.0.starts_with(prefix)).collect();
                bag.select(layout, prefix).for_each(prefix, |row, change| {
                    *rest.entry((row.to_vec(), change.time)).or_insert(0) -= change.count
                });
                assert!(rest.values().all(|&count| count == 0));
            }
            assert_eq!(bag.summed(layout).count(), sums.values().filter(|&&count| count != 0).count());
        }
    }
}
