//! Texts as sets of words or of trigrams, and the Jaccard index of two such sets.

use super::Measure;
use compact_str::CompactString;
use foldhash::HashMap;
use std::cell::RefCell;
use std::rc::Rc;
use unicode_normalization::char::is_combining_mark;

/// Each thread remembers the sets of texts with this many bytes in all. More serves larger cross products without
/// splitting a text again, and holds more memory after a run.
const REMEMBERED_BYTES: usize = 1 << 20;

/// The runs of letters and digits.
pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> {
    let is_in_word =
        |letter: char| letter.is_alphanumeric() || (!letter.is_ascii() && is_combining_mark(letter));
    text.split(move |letter| !is_in_word(letter)).filter(|word| !word.is_empty())
}

#[derive(PartialEq, Eq, Hash)]
enum Token {
    Word(CompactString),
    /// Three characters of 21 bits each.
    Trigram(u64),
}

/// Visits each occurrence of a token.
fn each_token(measure: Measure, text: &str, mut visit: impl FnMut(Token)) {
    let lower = text.to_lowercase();
    for word in words(&lower) {
        if measure == Measure::Words {
            visit(Token::Word(word.into()));
            continue;
        }
        let shifted = |window: u64, letter: char| (window << 21 | u64::from(letter)) & (u64::MAX >> 1);
        let mut window = shifted(shifted(0, ' '), ' ');
        for letter in word.chars().chain([' ']) {
            window = shifted(window, letter);
            visit(Token::Trigram(window));
        }
    }
}

/// Numbers tokens in the order in which they are first seen. A set of tokens is a sorted list of such numbers.
#[derive(Default)]
pub(super) struct Vocabulary(HashMap<Token, u32>);

impl Vocabulary {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The set of a text's tokens, which are all known afterwards.
    pub fn learn(&mut self, measure: Measure, text: &str) -> Vec<u32> {
        let mut set = Vec::with_capacity(text.len() + 1);
        each_token(measure, text, |token| {
            let next = self.0.len() as u32;
            set.push(*self.0.entry(token).or_insert(next));
        });
        sorted(set)
    }

    /// As [`Self::learn`], but unknown tokens get numbers from [`Self::len`] on, which hold only in this set.
    pub fn look_up(&self, measure: Measure, text: &str) -> Vec<u32> {
        let (mut set, mut unknown) = (Vec::with_capacity(text.len() + 1), HashMap::default());
        each_token(measure, text, |token| {
            let next = (self.0.len() + unknown.len()) as u32;
            set.push(self.0.get(&token).copied().unwrap_or_else(|| *unknown.entry(token).or_insert(next)));
        });
        sorted(set)
    }
}

fn sorted(mut set: Vec<u32>) -> Vec<u32> {
    set.sort_unstable();
    set.dedup();
    set
}

/// The Jaccard index of two sorted sets, or `None` as soon as they cannot share `least_overlap` tokens.
pub(super) fn jaccard(left: &[u32], right: &[u32], least_overlap: usize) -> Option<f64> {
    let (mut at_left, mut at_right, mut shared) = (0, 0, 0);
    while let Some((a, b)) = left.get(at_left).zip(right.get(at_right)) {
        if shared + (left.len() - at_left).min(right.len() - at_right) < least_overlap {
            return None;
        }
        shared += usize::from(a == b);
        at_left += usize::from(a <= b);
        at_right += usize::from(b <= a);
    }
    Some(shared as f64 / (left.len() + right.len() - shared).max(1) as f64)
}

/// The sets of the texts that a thread has measured lately.
#[derive(Default)]
struct RecentSets {
    vocabulary: Vocabulary,
    /// The sets of words, and those of trigrams.
    sets: [HashMap<Box<str>, Rc<[u32]>>; 2],
    bytes: usize,
}

impl RecentSets {
    fn of(&mut self, measure: Measure, text: &str) -> Rc<[u32]> {
        let sets = &mut self.sets[usize::from(measure == Measure::Trigrams)];
        sets.get(text).cloned().unwrap_or_else(|| {
            let set: Rc<[u32]> = self.vocabulary.learn(measure, text).into();
            self.bytes += text.len();
            sets.insert(text.into(), Rc::clone(&set));
            set
        })
    }
}

pub(super) fn similarity(measure: Measure, left: &str, right: &str) -> f64 {
    thread_local!(static RECENT: RefCell<RecentSets> = RefCell::default());
    RECENT.with_borrow_mut(|recent| {
        if recent.bytes > REMEMBERED_BYTES {
            *recent = RecentSets::default();
        }
        jaccard(&recent.of(measure, left), &recent.of(measure, right), 0).expect("any overlap will do")
    })
}
