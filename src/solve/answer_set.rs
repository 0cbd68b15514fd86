//! The answers that a search has found, with a subsumption check on each new one.
//!
//! No answer is an instance of an earlier one that is at least as good. An answer is held back while a branch may still
//! beat it. One that was released cannot be taken back, even if a later answer subsumes it.

use super::answer::OpenAnswer;
use crate::program::Row;
use crate::qualification::MAX_PARTS;
use crate::term::Terms;
use foldhash::HashMap;

/// The glb of the values that a goal shows, as integers. They compare lexicographically, and smaller is better.
pub(crate) type Priority = [u64; MAX_PARTS];

#[derive(Default)]
pub(crate) struct AnswerSet {
    /// Ground answers are keyed by their terms. All answers with unknowns are under `None`.
    known: HashMap<Option<Row>, Vec<OpenAnswer>>,
    /// The answers that have not been released, since a better one may still come.
    held: Vec<(Priority, OpenAnswer)>,
    /// How many answers have been released.
    pub given: usize,
    pub has_linear_constraints: bool,
}

fn group(answer: &OpenAnswer) -> Option<Row> {
    (answer.unknowns == 0).then(|| answer.terms.clone())
}

impl AnswerSet {
    pub fn held(&self) -> usize {
        self.held.len()
    }

    /// Whether a known answer subsumes `answer`. The steps of the test are added to `work`.
    pub fn subsumes(&self, answer: &OpenAnswer, terms: &Terms, work: &mut u64) -> bool {
        let mut rivals = [None, group(answer)].into_iter().flat_map(|group| self.known.get(&group)).flatten();
        rivals.any(|known| known.subsumes(answer, terms, work))
    }

    pub fn add(&mut self, priority: Priority, answer: OpenAnswer, terms: &Terms, work: &mut u64) {
        if self.subsumes(&answer, terms, work) {
            return;
        }
        let group = group(&answer);
        if answer.unknowns > 0 || self.known.contains_key(&group) {
            self.held.retain(|(_, held)| !answer.subsumes(held, terms, work));
        }
        self.has_linear_constraints |= answer.has_linear_constraints();
        self.known.entry(group).or_default().push(answer.clone());
        self.held.push((priority, answer));
    }

    /// Takes out the held answers that are at least as good as `frontier`, the best open branch. `None` takes all.
    pub fn release(&mut self, frontier: Option<Priority>) -> Vec<OpenAnswer> {
        let is_final = |(priority, _): &mut (Priority, _)| frontier.is_none_or(|best| *priority <= best);
        let ready: Vec<OpenAnswer> = self.held.extract_if(.., is_final).map(|it| it.1).collect();
        self.given += ready.len();
        ready
    }
}
