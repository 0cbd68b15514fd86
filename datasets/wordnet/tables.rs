//! Derives the two tables for a set of words. Rows are sorted, so the output is reproducible.

use std::collections::BTreeSet;

use crate::database::Nouns;

/// Values are written to three decimals, and none may round to 0, which would mean "no fact".
const SMALLEST_VALUE: f64 = 0.001;

pub type Words<'a> = BTreeSet<&'a str>;

/// The `wanted` words with their synonyms, or all words if none is wanted.
pub fn select_words<'a>(nouns: &'a Nouns, wanted: &[String]) -> Result<Words<'a>, String> {
    if wanted.is_empty() {
        return Ok(nouns.shares.keys().map(String::as_str).collect());
    }
    let mut words = Words::new();
    for word in wanted {
        let word = word.to_lowercase().replace(' ', "_");
        if !nouns.shares.contains_key(&word) {
            return Err(format!("`{word}` is not a common noun in WordNet"));
        }
        words.extend(sharing_a_sense(nouns, &word));
    }
    Ok(words)
}

/// Links each word to its senses, and those senses upwards to the root.
///
/// Only the first link is uncertain. Chains run through senses, because through words they would
/// change meaning on the way: an oak is a plant, and a plant is a building.
pub fn is_a(nouns: &Nouns, words: &Words) -> String {
    let mut rows = BTreeSet::new();
    let mut pending = Vec::new();
    for &word in words {
        for (id, &share) in &nouns.shares[word] {
            rows.insert(row(word, &nouns.senses[id].name, share));
            pending.push(id);
        }
    }
    let mut visited = BTreeSet::new();
    while let Some(id) = pending.pop() {
        if visited.insert(id) {
            let sense = &nouns.senses[id];
            // A few senses have an instance for a parent, and instances are left out.
            for (id, parent) in sense.parents.iter().filter_map(|id| nouns.senses.get_key_value(id)) {
                rows.insert(row(&sense.name, &parent.name, 1.0));
                pending.push(id);
            }
        }
    }
    table("thing\tkind\tcertainty\n", rows)
}

/// Pairs the words that share a sense.
pub fn synonyms(nouns: &Nouns, words: &Words) -> String {
    let mut rows = BTreeSet::new();
    for &word in words {
        for other in sharing_a_sense(nouns, word) {
            if word < other && words.contains(other) {
                rows.insert(row(word, other, overlap(nouns, word, other)));
            }
        }
    }
    table("word\tsynonym\tdegree\n", rows)
}

/// Includes `word` itself.
fn sharing_a_sense<'a>(nouns: &'a Nouns, word: &str) -> Words<'a> {
    let senses = nouns.shares[word].keys().map(|id| &nouns.senses[id]);
    senses.flat_map(|sense| &sense.words).map(String::as_str).collect()
}

/// The share of uses in which two words mean the same: 1 if they are always interchangeable.
fn overlap(nouns: &Nouns, word: &str, other: &str) -> f64 {
    let other_shares = &nouns.shares[other];
    nouns.shares[word].iter().filter_map(|(id, share)| Some(share.min(*other_shares.get(id)?))).sum()
}

fn row(left: &str, right: &str, value: f64) -> String {
    let rounded = ((value * 1000.0).round() / 1000.0).max(SMALLEST_VALUE);
    format!("{left}\t{right}\t{rounded}\n")
}

fn table(header: &str, rows: BTreeSet<String>) -> String {
    let mut text = header.to_owned();
    text.extend(rows);
    text
}
