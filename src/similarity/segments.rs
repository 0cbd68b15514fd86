//! The partition filter for edit distances, over texts of one length. It is Pass-Join (Li, Deng, Wang and Feng, 2011).
//!
//! A text that is cut into more segments than there are edits keeps one segment whole. More exactly, with `k` edits
//! some segment number `i` is whole and has `i` edits before it, and so at most `k - i` after it. That leaves few places
//! in the other text where it can stand.

use super::Sketch;
use foldhash::HashMap;
use foldhash::fast::FixedState;
use smallvec::SmallVec;
use std::hash::BuildHasher;
use std::ops::Range;

/// Shorter segments occur in too many texts to be worth a table.
const SHORTEST_SEGMENT: usize = 2;

pub(super) struct SegmentTable {
    length: usize,
    segments: usize,
    /// The texts by the hash of a segment and its number. A collision only adds candidates.
    texts: HashMap<u32, SmallVec<[(Sketch, u32); 1]>>,
}

fn key(number: usize, segment: &[u32]) -> u32 {
    FixedState::with_seed(number as u64).hash_one(segment) as u32
}

impl SegmentTable {
    /// For searches within `most_edits`. `None` if the segments would be too short.
    pub fn new(length: usize, most_edits: usize) -> Option<Self> {
        let segments = most_edits.saturating_add(1);
        (length / segments >= SHORTEST_SEGMENT).then(|| Self { length, segments, texts: HashMap::default() })
    }

    fn place(&self, number: usize) -> Range<usize> {
        number * self.length / self.segments..(number + 1) * self.length / self.segments
    }

    pub fn insert(&mut self, text: u32, letters: &[u32], sketch: Sketch) {
        for number in 0..self.segments {
            self.texts.entry(key(number, &letters[self.place(number)])).or_default().push((sketch, text));
        }
    }

    /// About how many lookups a search makes. `None` if the texts have too few segments for so many edits.
    pub fn lookups(&self, edits: usize) -> Option<usize> {
        (edits < self.segments).then_some(edits * edits / 2 + edits + 1)
    }

    /// The lists that together hold every text within `edits` of these letters.
    pub fn lists<'a>(
        &'a self,
        letters: &'a [u32],
        edits: usize,
    ) -> impl Iterator<Item = &'a [(Sketch, u32)]> {
        let surplus = letters.len() as isize - self.length as isize;
        (0..=edits).flat_map(move |number| {
            let (place, before, after) = (self.place(number), number as isize, (edits - number) as isize);
            ((-before).max(surplus - after)..=before.min(surplus + after)).filter_map(move |shift| {
                let start = place.start.checked_add_signed(shift)?;
                Some(&self.texts.get(&key(number, letters.get(start..start + place.len())?))?[..])
            })
        })
    }
}
