//! Made-up words and names of people, of which some are others misspelt. Each is written once.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;

use super::{Random, Scale, write_table};

const LEMMAS: usize = 147_000;
const NAMES: usize = 1_000_000;
const GIVEN_NAMES: usize = 5_000;
const SURNAMES: usize = 200_000;
/// The share of texts that are an earlier one with a typing error.
const MISSPELT: f64 = 0.1;

/// The commonest come first.
const ONSETS: &str = "t s m r l n d k b h g p f v st j w ch br tr sh gr z fr kl th y pl sp sk";
const VOWELS: &str = "a e i o u ia ei au y ou ee";
const CODAS: &str = "n r s l t m nd ng k rt ll ck rd st x";

pub fn lemmas(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    let lemma = |random: &mut Random| match random.chance(0.4) {
        true => format!("{} {}", word(random), word(random)),
        false => word(random),
    };
    write(&folder.join("lemmas.facts"), scale.of(LEMMAS), random, lemma)
}

pub fn people(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    let [given, surnames] =
        [GIVEN_NAMES, scale.of(SURNAMES)].map(|count| Vec::from_iter((0..count).map(|_| word(random))));
    let name = |random: &mut Random| {
        format!("{} {}", given[random.popular(given.len())], surnames[random.popular(surnames.len())])
    };
    write(&folder.join("names.facts"), scale.of(NAMES), random, name)
}

fn word(random: &mut Random) -> String {
    let mut word = String::new();
    for _ in 0..random.weighted(&[(2, 5), (3, 4), (4, 1)]) {
        let has_coda = random.chance(0.4);
        for sounds in [ONSETS, VOWELS, CODAS].into_iter().take(2 + usize::from(has_coda)) {
            let count = sounds.split(' ').count();
            word.extend(sounds.split(' ').nth(random.within(0..count).min(random.within(0..count))));
        }
    }
    word
}

fn misspelt(text: &str, random: &mut Random) -> String {
    let (at, letter) = (random.within(1..text.len()), char::from(b'a' + random.within(0..26) as u8));
    match random.within(0..3) {
        0 if text.len() > 4 => format!("{}{}", &text[..at], &text[at + 1..]).trim_end().to_owned(),
        1 => format!("{}{letter}{}", &text[..at], &text[at + 1..]),
        _ => format!("{}{letter}{}", &text[..at], &text[at..]),
    }
}

fn write(
    path: &Path,
    count: usize,
    random: &mut Random,
    fresh: impl Fn(&mut Random) -> String,
) -> io::Result<()> {
    let (mut texts, mut seen) = (Vec::<String>::new(), BTreeSet::new());
    while texts.len() < count {
        let text = match !texts.is_empty() && random.chance(MISSPELT) {
            true => misspelt(&texts[random.within(0..texts.len())], random),
            false => fresh(random),
        };
        texts.extend(seen.insert(text.clone()).then_some(text));
    }
    write_table(path, |table| texts.iter().try_for_each(|text| writeln!(table, "{text}")))
}
