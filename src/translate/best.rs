//! The relation that keeps the best atoms of each group, for a predicate with a `#best`.
//!
//! It is a copy of the relation of all that is derived, with a mark that the batch executor acts on. Every reader gets
//! the copy, also inside the recursion, which is what makes that finite.

use super::call::Mode;
use super::{Intersection, RelationId, Translator};
use crate::program::{Best, PredicateId};

impl Translator<'_> {
    /// `candidates` has the known arguments of a call with these modes, and then the others. It is given back as it is
    /// if the predicate has no `#best`.
    pub(super) fn keep_best(
        &mut self,
        candidates: RelationId,
        predicate: PredicateId,
        modes: &[Mode],
    ) -> RelationId {
        let Some(best) = self.program.best.get(&predicate) else { return candidates };
        let columns =
            |is_wanted: fn(&Mode) -> bool| best.is_ranked.iter().zip(modes).filter(move |it| is_wanted(it.1));
        let is_ranked: Vec<bool> =
            columns(Mode::is_known).chain(columns(Mode::is_returned)).map(|it| *it.0).collect();
        let copy = Intersection::copy_of(candidates, is_ranked.len(), &self.program.domain);
        let kept = self.add_relation(
            self.relations[candidates].name.with_suffix(".best"),
            is_ranked.len(),
            vec![copy],
        );
        self.best.insert(kept, Best { count: best.count, is_ranked });
        kept
    }
}
