//! The prefix filter for Jaccard indexes, with the positional filter of PPJoin (Xiao, Wang, Lin and Yu, 2008).
//!
//! The tokens of every set are put in one order, rarest first. The first token that two sets share must leave room
//! after it, in both, for the overlap that they need. So only the first few tokens of a set are listed, and each
//! entry knows the largest set for which it can be that first one.

use super::{FLOAT_ERROR, Sketch};

#[derive(Clone, Copy)]
struct Posting {
    sketch: Sketch,
    text: u32,
    size: u16,
    largest_partner: u16,
}

/// The sets that have one token in their prefix.
#[derive(Default)]
struct PostingList {
    postings: Vec<Posting>,
    /// How many of the first are sorted by falling `largest_partner`. The others were added since.
    sorted: usize,
}

pub(super) struct PrefixTable {
    least: f64,
    /// In how many sets each token stood when the table was made. That fixes the order, and later tokens come first.
    frequencies: Vec<u32>,
    lists: Vec<PostingList>,
}

/// The size of the largest set that can score `least` with one of `size` tokens, if they share at most `overlap`.
fn largest_partner(least: f64, size: usize, overlap: usize) -> usize {
    ((overlap as f64 * (1.0 + 1.0 / (least - FLOAT_ERROR))) as usize).saturating_sub(size)
}

impl PrefixTable {
    /// A set with more tokens cannot be listed.
    pub const LARGEST_SET: usize = u16::MAX as usize;

    /// For searches for a score of `least` or more, which must be above 0. Set number `i` is text `i`.
    pub fn new<'a>(least: f64, tokens: usize, sets: impl Iterator<Item = &'a [u32]> + Clone) -> Self {
        let mut frequencies = vec![0; tokens];
        sets.clone().flatten().for_each(|&token| frequencies[token as usize] += 1);
        let mut table = Self { least, frequencies, lists: Vec::new() };
        sets.enumerate().for_each(|(text, set)| table.insert(text as u32, set));
        for list in &mut table.lists {
            list.postings.sort_by_key(|posting| std::cmp::Reverse(posting.largest_partner));
            list.sorted = list.postings.len();
        }
        table
    }

    /// The tokens that can be the first shared one, each with the largest partner for which it can.
    fn prefix(&self, set: &[u32], least: f64) -> impl Iterator<Item = (usize, usize)> + use<> {
        let frequency = |token: u32| self.frequencies.get(token as usize).copied().unwrap_or(0);
        let mut order: Vec<u64> =
            set.iter().map(|&it| u64::from(frequency(it)) << 32 | u64::from(it)).collect();
        order.sort_unstable();
        let size = set.len();
        let leaves_room = move |at: usize| (size - at) as f64 >= (least - FLOAT_ERROR) * size as f64;
        let prefix = order.into_iter().enumerate().take_while(move |&(at, _)| leaves_room(at));
        prefix.map(move |(at, entry)| (entry as u32 as usize, largest_partner(least, size, size - at)))
    }

    pub fn insert(&mut self, text: u32, set: &[u32]) {
        let (sketch, size) = (Sketch::of(set), set.len() as u16);
        for (token, largest) in self.prefix(set, self.least) {
            if token >= self.lists.len() {
                self.lists.resize_with(token + 1, PostingList::default);
            }
            let largest_partner = largest.min(Self::LARGEST_SET) as u16;
            self.lists[token].postings.push(Posting { sketch, text, size, largest_partner });
        }
    }

    /// Adds every set that may score `least` with this one to `found`, some more than once. Returns false, having added
    /// nothing, if the table is for a higher bound or if that would read more than `most_postings`.
    pub fn search(&self, set: &[u32], least: f64, most_postings: usize, found: &mut Vec<u32>) -> bool {
        if least < self.least {
            return false;
        }
        let (sketch, size) = (Sketch::of(set), set.len());
        let suits = |posting: &Posting| usize::from(posting.largest_partner) >= size.min(Self::LARGEST_SET);
        let mut stretches = Vec::new();
        for (token, largest) in self.prefix(set, least) {
            let Some(list) = self.lists.get(token) else { continue };
            let (sorted, recent) = list.postings.split_at(list.sorted);
            stretches.extend([(&sorted[..sorted.partition_point(suits)], largest), (recent, largest)]);
        }
        if stretches.iter().map(|(postings, _)| postings.len()).sum::<usize>() > most_postings {
            return false;
        }
        // The share of the two sets' tokens that may be in only one of them, in 16 bits after the point, rounded up.
        let spare = ((1.0 - least) / (1.0 + least) * 65_536.0) as usize + 2;
        for (postings, largest) in stretches {
            let fits = |posting: &&Posting| {
                let other = usize::from(posting.size);
                posting.sketch.may_be_within(sketch, ((size + other) * spare) >> 16) && other <= largest
            };
            found.extend(postings.iter().filter(fits).map(|posting| posting.text));
        }
        true
    }
}
