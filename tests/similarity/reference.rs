//! The measures as textbooks give them, in exact fractions. This shares no code with the engine.

use num_rational::Ratio;
use std::collections::BTreeSet;

pub type Fraction = Ratio<i64>;
pub type Measure = fn(&str, &str) -> Fraction;

/// The distance comes first.
pub const MEASURES: [(&str, Measure); 5] = [
    ("$levenshtein", levenshtein),
    ("$edit_similarity", edit_similarity),
    ("$jaro_winkler", jaro_winkler),
    ("$word_similarity", |a, b| jaccard(&words(a), &words(b))),
    ("$trigram_similarity", |a, b| jaccard(&trigrams(a), &trigrams(b))),
];

/// To 15 places.
pub fn decimal(number: Fraction) -> String {
    format!("{:.15}", *number.numer() as f64 / *number.denom() as f64)
}

fn ratio(a: usize, b: usize) -> Fraction {
    Fraction::new(a as i64, b as i64)
}

pub fn levenshtein(a: &str, b: &str) -> Fraction {
    let mut above: Vec<usize> = (0..=b.chars().count()).collect();
    for letter in a.chars() {
        let mut row = vec![above[0] + 1];
        for (at, other) in b.chars().enumerate() {
            row.push((above[at] + usize::from(letter != other)).min(above[at + 1] + 1).min(row[at] + 1));
        }
        above = row;
    }
    ratio(above[above.len() - 1], 1)
}

pub fn edit_similarity(a: &str, b: &str) -> Fraction {
    ratio(1, 1) - levenshtein(a, b) / ratio(a.chars().count().max(b.chars().count()).max(1), 1)
}

fn jaro_winkler(a: &str, b: &str) -> Fraction {
    let (a, b): (Vec<char>, Vec<char>) = (a.chars().collect(), b.chars().collect());
    let window = (a.len().max(b.len()) / 2).saturating_sub(1);
    let (mut matched, mut taken) = (Vec::new(), BTreeSet::new());
    for (at, &letter) in a.iter().enumerate() {
        let fits =
            |&other: &usize| other.abs_diff(at) <= window && b[other] == letter && !taken.contains(&other);
        if let Some(other) = (0..b.len()).find(fits) {
            taken.insert(other);
            matched.push(letter);
        }
    }
    let count = matched.len();
    if count == 0 {
        return ratio(usize::from(a == b), 1);
    }
    let transposed = matched.iter().zip(&taken).filter(|(letter, other)| **letter != b[**other]).count() / 2;
    let jaro = (ratio(count, a.len()) + ratio(count, b.len()) + ratio(count - transposed, count)) / 3;
    let prefix = a.iter().zip(&b).take(4).take_while(|(x, y)| x == y).count();
    if jaro > ratio(7, 10) { jaro + ratio(prefix, 10) * (ratio(1, 1) - jaro) } else { jaro }
}

fn words(text: &str) -> BTreeSet<String> {
    let blanked: String = text.chars().map(|it| if it.is_alphanumeric() { it } else { ' ' }).collect();
    blanked.to_lowercase().split_whitespace().map(str::to_owned).collect()
}

fn trigrams(text: &str) -> BTreeSet<String> {
    let padded: Vec<Vec<char>> =
        words(text).iter().map(|word| format!("  {word} ").chars().collect()).collect();
    padded.iter().flat_map(|word| word.windows(3)).map(String::from_iter).collect()
}

fn jaccard(a: &BTreeSet<String>, b: &BTreeSet<String>) -> Fraction {
    ratio(a.intersection(b).count(), a.union(b).count().max(1))
}
