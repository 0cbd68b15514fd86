//! [`TextIndex`] finds every text that reaches a score with a given one.
//!
//! Texts lie in buckets by their size, so the length filter picks the buckets. The count filter can search any of
//! them. If the bound is known beforehand, the partition or the prefix filter is built too, and each search takes
//! whichever reads less. The filters are rebuilt whenever the texts have doubled, so an insertion takes constant time on
//! average.

use super::prefixes::PrefixTable;
use super::segments::SegmentTable;
use super::signatures::SignatureFile;
use super::tokens::Vocabulary;
use super::verify::Verifier;
use super::{Measure, Sketch, WINKLER_PREFIX};
use std::borrow::Cow;
use std::collections::BTreeMap;

/// Fewer texts than this are simply measured. Less speeds up small buckets, and costs each a file of 4 KB or more.
const FEWEST_FOR_SIGNATURES: usize = 12;
/// A bucket of fewer texts has no table of segments. Less builds more tables that the count filter beats.
const FEWEST_FOR_SEGMENTS: usize = 2048;
/// What looking up a segment costs, where reading a block of a signature file or a posting costs 1.
const LOOKUP_COST: usize = 40;
/// What measuring a text costs in that unit, for each feature.
const VERIFICATION_COST: usize = 2;

/// Which texts a bucket has. For Jaro-Winkler each text is in two: a common first character earns a bonus, so the few
/// texts that have it are searched with a lower bound than all the others.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct BucketKey {
    initial: Option<u32>,
    size: usize,
}

#[derive(Default)]
struct Bucket {
    texts: Vec<u32>,
    signatures: Option<SignatureFile>,
    segments: Option<SegmentTable>,
}

/// Texts are numbered from 0 in the order in which they are added.
pub(crate) struct TextIndex {
    measure: Measure,
    /// The lowest score that searches are expected to ask for. A search for less is right, but slower.
    expected: Option<f64>,
    vocabulary: Vocabulary,
    /// The items of all texts, side by side: the characters of each, or its sorted tokens.
    items: Vec<u32>,
    ends: Vec<usize>,
    buckets: BTreeMap<BucketKey, Bucket>,
    prefixes: Option<PrefixTable>,
    /// How many texts there were when the filters were built.
    built_for: usize,
}

impl TextIndex {
    pub fn new(
        measure: Measure,
        expected: Option<f64>,
        texts: impl Iterator<Item = impl AsRef<str>>,
    ) -> Self {
        let mut index = Self {
            measure,
            expected,
            vocabulary: Vocabulary::default(),
            items: Vec::new(),
            ends: Vec::new(),
            buckets: BTreeMap::new(),
            prefixes: None,
            built_for: 0,
        };
        texts.for_each(|text| index.store(text.as_ref()));
        index.build();
        index
    }

    pub fn insert(&mut self, text: &str) {
        self.store(text);
        let (number, count) = (self.ends.len() - 1, self.ends.len());
        if count >= (2 * self.built_for).max(FEWEST_FOR_SIGNATURES) {
            return self.build();
        }
        if self.built_for == 0 {
            return;
        }
        let items = items_of(&self.items, &self.ends, number);
        for key in keys(self.measure, items) {
            let bucket = self.buckets.entry(key).or_default();
            bucket.texts.push(number as u32);
            bucket.file(number as u32, items, self.measure);
        }
        self.prefixes.take_if(|_| items.len() > PrefixTable::LARGEST_SET);
        self.prefixes.iter_mut().for_each(|prefixes| prefixes.insert(number as u32, items));
    }

    fn store(&mut self, text: &str) {
        match self.measure.compares_tokens() {
            true => self.items.extend(self.vocabulary.learn(self.measure, text)),
            false => self.items.extend(text.chars().map(u32::from)),
        }
        self.ends.push(self.items.len());
    }

    fn build(&mut self) {
        let Self { measure, expected, .. } = *self;
        if self.ends.len() < FEWEST_FOR_SIGNATURES {
            return;
        }
        (self.built_for, self.prefixes) = (self.ends.len(), None);
        self.buckets.clear();
        let texts = (0..self.ends.len()).map(|text| items_of(&self.items, &self.ends, text));
        for (text, items) in texts.clone().enumerate() {
            keys(measure, items).for_each(|key| self.buckets.entry(key).or_default().texts.push(text as u32));
        }
        for (key, bucket) in &mut self.buckets {
            let count = bucket.texts.len();
            bucket.signatures = (count >= FEWEST_FOR_SIGNATURES).then(|| SignatureFile::new(key.size));
            bucket.segments = expected
                .filter(|_| count >= FEWEST_FOR_SEGMENTS)
                .and_then(|least| SegmentTable::new(key.size, most_edits_from(measure, least, key.size)?));
            for at in 0..count {
                let text = bucket.texts[at];
                bucket.file(text, items_of(&self.items, &self.ends, text as usize), measure);
            }
        }
        let are_listable =
            measure.compares_tokens() && texts.clone().all(|it| it.len() <= PrefixTable::LARGEST_SET);
        self.prefixes = expected
            .filter(|&least| are_listable && least > 0.0)
            .map(|least| PrefixTable::new(least, self.vocabulary.len(), texts));
    }

    /// Visits the number and the score of each text that scores `least` or more with this one.
    pub fn search(&self, text: &str, least: f64, visit: &mut dyn FnMut(usize, f64)) {
        let items = match self.measure.compares_tokens() {
            true => self.vocabulary.look_up(self.measure, text),
            false => text.chars().map(u32::from).collect(),
        };
        let mut verifier = Verifier::new(self.measure, least, &items);
        for candidate in self.candidates(&items, least).into_iter().map(|it| it as usize) {
            let score = verifier.score(items_of(&self.items, &self.ends, candidate));
            score.into_iter().for_each(|score| visit(candidate, score));
        }
    }

    fn candidates(&self, items: &[u32], least: f64) -> Vec<u32> {
        if self.built_for == 0 {
            return (0..self.ends.len() as u32).collect();
        }
        let (features, mut found) = (features(self.measure, items), Vec::new());
        let buckets = || keys(self.measure, items).flat_map(|key| self.buckets_near(key, least));
        let is_done = self.prefixes.as_ref().is_some_and(|prefixes| {
            let cost = buckets().map(|(bucket, ..)| bucket.cost(items.len())).sum();
            prefixes.search(items, least, cost, &mut found)
        });
        if !is_done {
            let query = Query { items, features: &features, sketch: Sketch::of(&features) };
            buckets().for_each(|(bucket, size, overlap)| bucket.search(&query, size, overlap, &mut found));
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The buckets that pass the length filter, each with its size and the overlap that its texts need.
    fn buckets_near(&self, key: BucketKey, least: f64) -> impl Iterator<Item = (&Bucket, usize, usize)> {
        let prefix = if key.initial.is_some() { WINKLER_PREFIX } else { 0 };
        let passing = move |(other, bucket): (&BucketKey, _)| {
            let overlap = self.measure.least_overlap(least, (key.size, other.size), prefix);
            Some((bucket, other.size, overlap.filter(|_| other.initial == key.initial)?))
        };
        self.buckets.range(..key).rev().map_while(passing).chain(self.buckets.range(key..).map_while(passing))
    }
}

struct Query<'a> {
    items: &'a [u32],
    features: &'a [u32],
    sketch: Sketch,
}

impl Bucket {
    /// Enters the latest of `texts` in the filters.
    fn file(&mut self, text: u32, items: &[u32], measure: Measure) {
        let Some(signatures) = &mut self.signatures else { return };
        let features = features(measure, items);
        signatures.push(&features);
        self.segments.iter_mut().for_each(|segments| segments.insert(text, items, Sketch::of(&features)));
    }

    /// What a search with so many features costs without a table.
    fn cost(&self, features: usize) -> usize {
        self.signatures
            .as_ref()
            .map_or(self.texts.len() * features * VERIFICATION_COST, |it| it.cost(features))
    }

    /// Adds the texts that may share `overlap` features with the query. Each has `size` features.
    fn search(&self, query: &Query, size: usize, overlap: usize, found: &mut Vec<u32>) {
        let (own, cost) = (query.items.len(), self.cost(query.items.len()));
        let edits = own.max(size) - overlap;
        let is_quick = |table: &&SegmentTable| table.lookups(edits).is_some_and(|it| it * LOOKUP_COST < cost);
        let lists =
            self.segments.as_ref().filter(is_quick).map(|it| Vec::from_iter(it.lists(query.items, edits)));
        match (lists, &self.signatures) {
            (Some(lists), _) if lists.iter().map(|list| list.len()).sum::<usize>() < cost => {
                let is_near = |sketch: Sketch| sketch.may_be_within(query.sketch, own + size - 2 * overlap);
                lists
                    .iter()
                    .for_each(|list| found.extend(list.iter().filter(|it| is_near(it.0)).map(|it| it.1)));
            }
            (_, Some(file)) => {
                file.search(query.features, own - overlap, &mut |at| found.push(self.texts[at]))
            }
            (_, None) => found.extend(&self.texts),
        }
    }
}

fn items_of<'a>(items: &'a [u32], ends: &[usize], text: usize) -> &'a [u32] {
    &items[text.checked_sub(1).map_or(0, |before| ends[before])..ends[text]]
}

fn keys(measure: Measure, items: &[u32]) -> impl Iterator<Item = BucketKey> + use<> {
    let (size, initial) = (items.len(), items.first().copied().filter(|_| measure == Measure::JaroWinkler));
    std::iter::once(None).chain(initial.map(Some)).map(move |initial| BucketKey { initial, size })
}

/// The greatest edit distance from a text of this length to any that scores `least` with it. `None` if the measure
/// counts no edits, or if there is no such limit.
fn most_edits_from(measure: Measure, least: f64, length: usize) -> Option<usize> {
    match measure {
        Measure::Levenshtein => Some(-least as usize),
        Measure::EditSimilarity if least > 0.0 => {
            Some(measure.most_edits(least, (length as f64 / least) as usize))
        }
        _ => None,
    }
}

/// A token is its own feature. A character is paired with the number of times that it came before, so that bags of
/// characters overlap as sets do. Characters are counted in classes, which can only raise an overlap.
fn features(measure: Measure, items: &[u32]) -> Cow<'_, [u32]> {
    const CLASSES: usize = 128;
    /// One more than the letters of ASCII, so that the repeats of one letter fall on no other.
    const REPEAT: u32 = 27;
    if measure.compares_tokens() {
        return items.into();
    }
    let mut counts = [0; CLASSES];
    let feature = |&letter: &u32| {
        let class = letter as usize % CLASSES;
        counts[class] += 1;
        class as u32 + REPEAT * (counts[class] - 1)
    };
    items.iter().map(feature).collect()
}
