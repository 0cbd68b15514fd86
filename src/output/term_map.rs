//! A map from terms to small entries, for passes over millions of lines.
//!
//! Most terms are small integers from 0 or were interned early, so their ids lie in two runs, which are arrays here.
//! Any other term is hashed.

use crate::term::Term;
use foldhash::HashMap;

/// How long each array may grow. More spares larger ids their hashing, and costs a sparse result memory and time.
const LONGEST_RUN: u32 = 1 << 18;

pub(super) struct TermMap<T> {
    /// The first id of each run, and its entries.
    runs: [(u32, Vec<Option<T>>); 2],
    others: HashMap<Term, T>,
    /// An array grows only in step with the look-ups, so that a few lines with large ids stay cheap.
    look_ups: u32,
}

impl<T: Default + Clone> TermMap<T> {
    pub fn new() -> Self {
        let zero = Term::small(0).expect("a small integer");
        Self {
            runs: [(zero.0, Vec::new()), (Term::NIL.0, Vec::new())],
            others: HashMap::default(),
            look_ups: 0,
        }
    }

    /// The entry of a term, which is added if it is new.
    #[inline(always)]
    pub fn entry(&mut self, term: Term) -> &mut T {
        let run = usize::from(term.0 >= Term::NIL.0);
        let at = term.0.wrapping_sub(self.runs[run].0);
        if at as usize >= self.runs[run].1.len() {
            self.look_ups = self.look_ups.saturating_add(1);
            if at >= LONGEST_RUN.min(self.look_ups) {
                return self.others.entry(term).or_default();
            }
            self.extend(run, at);
        }
        self.runs[run].1[at as usize].get_or_insert_default()
    }

    #[cold]
    fn extend(&mut self, run: usize, to: u32) {
        let (first, entries) = &mut self.runs[run];
        let new = entries.len() as u32..(to + 1).next_power_of_two();
        entries.extend(new.map(|at| self.others.remove(&Term(*first + at))));
    }

    pub fn get_mut(&mut self, term: Term) -> Option<&mut T> {
        let (first, entries) = &mut self.runs[usize::from(term.0 >= Term::NIL.0)];
        match entries.get_mut(term.0.wrapping_sub(*first) as usize) {
            Some(entry) => entry.as_mut(),
            None => self.others.get_mut(&term),
        }
    }

    pub fn terms(&self) -> impl Iterator<Item = Term> {
        let in_runs = self.runs.iter().flat_map(|(first, entries)| {
            entries.iter().zip(*first..).filter_map(|(entry, id)| entry.as_ref().map(|_| Term(id)))
        });
        in_runs.chain(self.others.keys().copied())
    }
}
