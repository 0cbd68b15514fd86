//! Two random tables of names, `a` and `b`, and the states that random transactions take them through.

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeSet;

pub const INPUTS: &str = "#input a(id, name:text, town) 'a.csv'\n#input b(id, name:text, town) 'b.csv'\n";
const WORDS: [&str; 10] = ["ab", "Anna", "anne", "Bär", "björn", "Иван", "иванов", "東京", "de-la", "x1"];
const LETTERS: [char; 7] = ['a', 'n', 'B', 'ö', 'в', '京', ' '];

/// Texts of up to so many words, with typing errors. Some are empty.
pub fn texts(random: &mut ChaCha8Rng, count: usize, words: usize) -> Vec<String> {
    let mut all: Vec<String> = vec![String::new()];
    while all.len() < count {
        let fresh: Vec<&str> =
            (0..random.random_range(1..=words)).map(|_| *WORDS.choose(random).unwrap()).collect();
        let original =
            if random.random_bool(0.5) { fresh.join(" ") } else { all.choose(random).unwrap().clone() };
        let mut text: Vec<char> = original.chars().collect();
        for _ in 0..random.random_range(0..3) {
            let at = random.random_range(0..=text.len());
            let end = (at + random.random_range(0..2)).min(text.len());
            text.splice(at..end, LETTERS.choose(random).copied().filter(|_| random.random_bool(0.6)));
        }
        all.push(String::from_iter(text));
    }
    all
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Row {
    pub id: usize,
    pub name: String,
    pub town: u32,
}

#[derive(Clone)]
pub struct Tables(pub [BTreeSet<Row>; 2]);

impl Tables {
    pub fn files(&self) -> [String; 2] {
        let line = |Row { id, name, town }: &Row| format!("{id},\"{name}\",{town}\n");
        self.0
            .each_ref()
            .map(|rows| String::from("id,name,town\n") + &String::from_iter(rows.iter().map(line)))
    }
}

/// The states, and the transactions between them. The second takes most rows away.
pub fn history(random: &mut ChaCha8Rng, rows: usize) -> (Vec<Tables>, String) {
    let (names, mut ids) = (texts(random, 2 * rows, 3), 0..);
    let mut row = |random: &mut ChaCha8Rng| Row {
        id: ids.next().unwrap(),
        name: names.choose(random).unwrap().clone(),
        town: random.random_range(0..2),
    };
    let mut states = vec![Tables([(); 2].map(|()| (0..rows).map(|_| row(random)).collect()))];
    let mut updates = String::new();
    for (leaving, coming) in [(2, 2), (rows * 3 / 4, 1), (1, rows / 2), (0, 1), (1, 0)] {
        let mut state = states[states.len() - 1].clone();
        for (table, rows) in ["a", "b"].into_iter().zip(&mut state.0) {
            let line = |sign, Row { id, name, town }: &Row| format!("{sign} {table}({id},'{name}',{town})\n");
            for old in rows.iter().cloned().sample(random, leaving) {
                updates += &line('-', &old);
                rows.remove(&old);
            }
            for new in (0..coming).map(|_| row(random)) {
                updates += &line('+', &new);
                rows.insert(new);
            }
        }
        updates += "commit\n";
        states.push(state);
    }
    (states, updates)
}
