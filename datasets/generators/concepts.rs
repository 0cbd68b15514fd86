//! Uncertain statements about words, of which a minority are `isa`, and a table of synonyms.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;

use super::{Random, Scale, write_table};

const WORDS: usize = 15_000;
const STATEMENTS_PER_WORD: usize = 16;
/// Synonyms stay within a topic. Across topics, a few steps would link every word to every other.
const WORDS_PER_TOPIC: usize = 200;
const RELATIONS: [(&str, usize); 5] =
    [("relatedto", 60), ("isa", 12), ("hascontext", 12), ("partof", 8), ("usedfor", 8)];
const CONFIDENCES: [(f64, usize); 5] = [(0.526, 15), (0.709, 35), (0.893, 42), (0.96, 4), (1.0, 4)];

pub fn generate(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    let words = scale.of(WORDS);
    write_table(&folder.join("cn15k.tsv"), |table| {
        for _ in 0..words * STATEMENTS_PER_WORD {
            let (head, tail) = (random.within(0..words), random.popular(words));
            let (relation, confidence) = (random.weighted(&RELATIONS), random.weighted(&CONFIDENCES));
            // The public table ends its lines with CRLF.
            write!(table, "word{head}\t{relation}\tword{tail}\t{confidence}\r\n")?;
        }
        Ok(())
    })?;

    let synonyms = synonyms_among(words, random);
    write_table(&folder.join("synonyms.tsv"), |table| {
        writeln!(table, "a\tb\tdegree")?;
        for (a, b) in synonyms {
            writeln!(table, "word{a}\tword{b}\t{}", random.weighted(&CONFIDENCES))?;
        }
        Ok(())
    })
}

fn synonyms_among(words: usize, random: &mut Random) -> BTreeSet<(usize, usize)> {
    let mut pairs = BTreeSet::new();
    for word in 0..words {
        let topic = word - word % WORDS_PER_TOPIC;
        let other = topic + random.popular(WORDS_PER_TOPIC.min(words - topic));
        if other != word {
            pairs.insert((word.min(other), word.max(other)));
        }
    }
    pairs
}
