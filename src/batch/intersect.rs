//! Runs two joins as one, where the first binds a term and the second only checks it, by galloping intersection.
//!
//! Intersecting two sorted lists costs about as much as the shorter one, so a cyclic body such as a triangle does not
//! pay for every path through a hub. Both lists must be sorted by term id, and may repeat a term with different values.

use crate::plan::{Join, Register};
use crate::qualification::Grade;
use crate::row::Matches;
use crate::term::Term;

/// How many terms are compared without branching before galloping starts. More covers longer skips, and slows short
/// ones.
const SCANNED_TERMS: usize = 8;
/// How fast the galloping step grows. More reaches a far term in fewer steps, and leaves a longer binary search.
const GALLOP_FACTOR: usize = 4;

/// Turns the join `check` into one that lists the candidates for the term that `gives` binds: that term moves from its
/// key to its payload. `None` if the two joins cannot be intersected.
pub(super) fn as_list(gives: &Join, check: &Join) -> Option<Join> {
    let [(_, given)] = gives.payload[..] else { return None };
    let (payload, key): (Vec<(usize, Register)>, Vec<_>) = check.key.iter().partition(|pair| pair.1 == given);
    let are_plain = gives.is_plain() && !check.role.is_subquery() && check.range.is_none();
    (are_plain && check.payload.is_empty() && payload.len() == 1 && !key.is_empty()).then(|| Join {
        key,
        payload,
        ..check.clone()
    })
}

/// Visits each term that is in both sorted lists, with the glb of its two values.
#[inline]
pub(super) fn intersect<const N: usize>(a: Matches<N>, b: Matches<N>, mut visit: impl FnMut(Term, Grade<N>)) {
    let (short, long) = if a.terms.len() <= b.terms.len() { (a, b) } else { (b, a) };
    let mut start = 0;
    for (&term, &grade) in short.terms.iter().zip(short.grades) {
        start += count_below(&long.terms[start..], term);
        let equal = long.terms[start..].iter().zip(&long.grades[start..]).take_while(|(it, _)| **it == term);
        equal.for_each(|(_, &other)| visit(term, grade.glb(other)));
    }
}

/// How many terms of `sorted` are less than `term`. The search gallops from the start, since the answer is mostly
/// small.
#[inline]
fn count_below(sorted: &[Term], term: Term) -> usize {
    let mut end = SCANNED_TERMS;
    while sorted.get(end).is_some_and(|&it| it < term) {
        end *= GALLOP_FACTOR;
    }
    match sorted.first_chunk::<SCANNED_TERMS>() {
        Some(first) if end == SCANNED_TERMS => first.iter().filter(|&&it| it < term).count(),
        _ => sorted[..end.min(sorted.len())].partition_point(|&it| it < term),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_at_every_distance() {
        let sorted: Vec<Term> = (0..300).map(|it| Term(it / 2 * 3)).collect();
        for (length, id) in (0..300).step_by(7).flat_map(|length| (0..460).map(move |id| (length, id))) {
            let expected = sorted[..length].iter().filter(|it| it.0 < id).count();
            assert_eq!(count_below(&sorted[..length], Term(id)), expected);
        }
    }
}
