//! Measures one text against many. The edit distance is Myers's bit-parallel algorithm in Hyyrö's form, and Jaro is
//! bit-parallel too. Both tabulate the one text first, so that is put off until there is a candidate.

use super::tokens::jaccard;
use super::{Measure, winkler};
use rapidfuzz::distance::{jaro, levenshtein};

pub(super) struct Verifier<'a> {
    measure: Measure,
    least: f64,
    items: &'a [u32],
    edits: Option<levenshtein::BatchComparator<u32>>,
    jaro: Option<jaro::BatchComparator<u32>>,
}

impl<'a> Verifier<'a> {
    pub fn new(measure: Measure, least: f64, items: &'a [u32]) -> Self {
        Self { measure, least, items, edits: None, jaro: None }
    }

    /// The score against the text with these items, if it is high enough.
    pub fn score(&mut self, other: &[u32]) -> Option<f64> {
        let Self { measure, least, items, .. } = *self;
        let overlap = measure.least_overlap(least, (items.len(), other.len()), super::WINKLER_PREFIX)?;
        let (own, theirs) = (items.iter().copied(), other.iter().copied());
        let score = match measure {
            Measure::Levenshtein | Measure::EditSimilarity => {
                let longer = items.len().max(other.len());
                let cutoff = levenshtein::Args::default().score_cutoff(longer - overlap);
                let comparator = self.edits.get_or_insert_with(|| levenshtein::BatchComparator::new(own));
                measure.score_of_edits(comparator.distance_with_args(theirs, &cutoff)?, longer)
            }
            Measure::JaroWinkler => {
                let comparator = self.jaro.get_or_insert_with(|| jaro::BatchComparator::new(own.clone()));
                winkler(comparator.similarity(theirs.clone()), own, theirs)
            }
            Measure::Words | Measure::Trigrams => jaccard(items, other, overlap)?,
        };
        (score >= least).then_some(score)
    }
}
