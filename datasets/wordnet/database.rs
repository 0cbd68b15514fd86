//! Reads WordNet's noun files: which senses each word has, and what each sense is a kind of.

use std::collections::{BTreeMap, HashMap};

/// WordNet identifies a sense (a "synset") by its byte offset in `data.noun`.
pub type SenseId = u32;

pub struct Sense {
    /// Its first word and its rank among that word's senses, as in `crane.n.05`.
    pub name: String,
    pub words: Vec<String>,
    pub parents: Vec<SenseId>,
}

/// The common nouns. Named people, places and other instances are left out.
pub struct Nouns {
    pub senses: BTreeMap<SenseId, Sense>,
    /// For each word, the share of its uses that each of its senses has. They add up to 1.
    pub shares: BTreeMap<String, BTreeMap<SenseId, f64>>,
}

impl Nouns {
    /// Takes the texts of `data.noun`, `index.noun` and `cntlist.rev`.
    pub fn parse(data: &str, index: &str, counts: &str) -> Result<Self, String> {
        let ranked: HashMap<_, _> = parse_lines("index.noun", index, parse_index_entry)?;
        let counts: HashMap<_, _> = parse_lines("cntlist.rev", counts, parse_count)?;
        let synsets: Vec<_> = parse_lines("data.noun", data, Synset::parse)?;

        let mut senses = BTreeMap::new();
        let mut shares: BTreeMap<String, BTreeMap<SenseId, f64>> = BTreeMap::new();
        for synset in synsets.into_iter().filter(|synset| !synset.is_instance) {
            let name = synset.name(&ranked)?;
            let mut words = Vec::new();
            for Member { word, sense_key } in synset.members {
                // A table would read a word such as `12` as a number.
                if word.contains(char::is_alphabetic) {
                    // One more than was counted, so that a sense never seen stays possible.
                    let uses = counts.get(sense_key.as_str()).unwrap_or(&0.0) + 1.0;
                    let share = shares.entry(word.clone()).or_default().entry(synset.id).or_default();
                    // `Earth` and `earth` are one word here, and may be in the same sense.
                    *share = uses.max(*share);
                    words.push(word);
                }
            }
            senses.insert(synset.id, Sense { name, words, parents: synset.parents });
        }
        for uses in shares.values_mut() {
            let total: f64 = uses.values().sum();
            uses.values_mut().for_each(|share| *share /= total);
        }
        Ok(Self { senses, shares })
    }
}

/// The licence at the top of `data.noun`, which has to go with every copy.
pub fn licence(data: &str) -> String {
    data.lines()
        .take_while(|line| is_licence(line))
        .map(|line| line.trim().split_once(' ').map_or("", |(_number, text)| text))
        .flat_map(|text| [text, "\n"])
        .collect()
}

fn is_licence(line: &str) -> bool {
    line.starts_with(' ')
}

/// One line of `data.noun`.
struct Synset {
    id: SenseId,
    members: Vec<Member>,
    parents: Vec<SenseId>,
    is_instance: bool,
}

struct Member {
    word: String,
    /// What `cntlist.rev` calls this word in this sense.
    sense_key: String,
}

impl Synset {
    /// `offset file n word_count (word lex_id)… pointer_count (symbol offset pos words)… | gloss`
    fn parse(line: &str) -> Option<Self> {
        let hex = |field| usize::from_str_radix(field, 16).ok();
        let mut fields = line.split_whitespace();
        let id = fields.next()?.parse().ok()?;
        let file = fields.next()?;

        let mut members = Vec::new();
        for _ in 0..hex(fields.nth(1)?).filter(|&count| count > 0)? {
            let (word, lex_id) = (fields.next()?.to_lowercase(), hex(fields.next()?)?);
            let sense_key = format!("{word}%1:{file}:{lex_id:02}::");
            members.push(Member { word, sense_key });
        }

        let (mut parents, mut is_instance) = (Vec::new(), false);
        for _ in 0..fields.next()?.parse::<usize>().ok()? {
            let (symbol, target, _words) = (fields.next()?, fields.next()?, fields.nth(1)?);
            match symbol {
                "@" => parents.push(target.parse().ok()?),
                "@i" => is_instance = true,
                _ => {}
            }
        }
        Some(Self { id, members, parents, is_instance })
    }

    fn name(&self, ranked: &HashMap<&str, Vec<SenseId>>) -> Result<String, String> {
        let word = self.members[0].word.as_str();
        let rank = ranked
            .get(word)
            .and_then(|senses| senses.iter().position(|&sense| sense == self.id))
            .ok_or_else(|| format!("index.noun lacks sense {:08} of `{word}`", self.id))?;
        Ok(format!("{word}.n.{:02}", rank + 1))
    }
}

/// `word n sense_count … offset…`, with the commonest sense first.
fn parse_index_entry(line: &str) -> Option<(&str, Vec<SenseId>)> {
    let fields: Vec<_> = line.split_whitespace().collect();
    let first_offset = fields.len().checked_sub(fields.get(2)?.parse().ok()?)?;
    let offsets = fields[first_offset..].iter().map(|field| field.parse().ok());
    Some((fields[0], offsets.collect::<Option<_>>()?))
}

/// `sense_key rank count`
fn parse_count(line: &str) -> Option<(&str, f64)> {
    let mut fields = line.split_whitespace();
    Some((fields.next()?, fields.nth(1)?.parse::<u32>().ok()?.into()))
}

fn parse_lines<'a, Entry, Entries: FromIterator<Entry>>(
    file: &str,
    text: &'a str,
    parse: impl Fn(&'a str) -> Option<Entry>,
) -> Result<Entries, String> {
    (1..)
        .zip(text.lines())
        .filter(|(_, line)| !is_licence(line))
        .map(|(number, line)| parse(line).ok_or_else(|| format!("{file}:{number}: not in WordNet's format")))
        .collect()
}
