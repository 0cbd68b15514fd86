//! The index against a comparison of all pairs. `tests/similarity` checks the measures themselves.

use super::{FLOAT_ERROR, Measure, TextIndex};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::ops::RangeInclusive;

const MEASURES: [Measure; 5] =
    [Measure::Levenshtein, Measure::EditSimilarity, Measure::JaroWinkler, Measure::Words, Measure::Trigrams];

/// Half of the texts are a few edits away from an earlier one.
fn texts(
    random: &mut ChaCha8Rng,
    count: usize,
    alphabet: &str,
    lengths: RangeInclusive<usize>,
) -> Vec<String> {
    let alphabet: Vec<char> = alphabet.chars().collect();
    let mut all: Vec<Vec<char>> = vec![Vec::new()];
    while all.len() < count {
        let letter = |random: &mut ChaCha8Rng| *alphabet.choose(random).unwrap();
        let mut text = all.choose(random).unwrap().clone();
        if random.random_bool(0.5) {
            text = (0..random.random_range(lengths.clone())).map(|_| letter(random)).collect();
        }
        for _ in 0..random.random_range(0..=1 + text.len() / 5) {
            let at = random.random_range(0..=text.len());
            let end = (at + random.random_range(0..2)).min(text.len());
            text.splice(at..end, random.random_bool(0.6).then(|| letter(random)));
        }
        all.push(text);
    }
    all.into_iter().map(String::from_iter).collect()
}

/// Searches for some of the texts at bounds that they hit exactly, in indexes that hold the others.
fn check(random: &mut ChaCha8Rng, all: &[String], queries: usize) {
    let (indexed, others) = all.split_at(all.len() - queries);
    for measure in MEASURES {
        let score =
            |a: &str, b: &str| measure.value(a, b).to_f64() * if measure.is_distance() { -1.0 } else { 1.0 };
        let scores: Vec<Vec<f64>> =
            others.iter().map(|a| indexed.iter().map(|b| score(a, b)).collect()).collect();
        let mut best: Vec<f64> = scores.iter().flatten().copied().collect();
        best.sort_by(|a, b| b.total_cmp(a));
        let bounds =
            [queries / 8, queries / 2, queries, 8 * queries, best.len() - 1].map(|at| best[at] - FLOAT_ERROR);
        for expected in [None, Some(bounds[1]), Some(bounds[2]), Some(bounds[3])] {
            let first = random.random_range(0..=indexed.len());
            let mut index = TextIndex::new(measure, expected, indexed[..first].iter());
            indexed[first..].iter().for_each(|text| index.insert(text));
            for (query, scores) in others.iter().zip(&scores) {
                let least =
                    expected.filter(|_| random.random_bool(0.7)).unwrap_or(*bounds.choose(random).unwrap());
                let mut found = Vec::new();
                index.search(query, least, &mut |text, score| {
                    found.push((text, measure.value_of(score).to_f64()))
                });
                let wanted =
                    scores.iter().enumerate().filter(|it| *it.1 >= least).map(|it| (it.0, it.1.abs()));
                assert_eq!(
                    found,
                    Vec::from_iter(wanted),
                    "{measure:?} of {query:?} at {least}, built for {expected:?}"
                );
            }
        }
    }
}

#[test]
fn the_index_finds_what_all_pairs_do() {
    let kinds = [
        ("ab ", 0..=9),
        ("abcdefgh  ", 3..=24),
        ("aäåéeßøΣσжЖ語言 -", 0..=12),
        ("abcdefghijklmnopqrst    ", 55..=140),
    ];
    for (seed, (alphabet, lengths)) in kinds.into_iter().enumerate() {
        let random = &mut ChaCha8Rng::seed_from_u64(seed as u64);
        for count in [40, 500] {
            let all = texts(random, count, alphabet, lengths.clone());
            check(random, &all, 24);
        }
    }
}

#[test]
fn large_buckets_lose_no_pair() {
    let random = &mut ChaCha8Rng::seed_from_u64(0);
    let all = texts(random, 14_000, "abcdefgh ", 12..=12);
    check(random, &all, 24);
}
