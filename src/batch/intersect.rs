//! Runs two joins as one, where the first gives a term and the second only checks it. Walking two
//! sorted lists costs about as much as the shorter one, so a cyclic body does not pay for every path through a hub.

use crate::plan::{Join, Register};
use crate::qualification::Grade;
use crate::row::Matches;
use crate::term::Term;

/// `check` with the term that `gives` finds taken out of its key and made its payload, if the two fit.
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

/// Visits each term of both sorted lists, with the glb of its values.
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

/// Gallops, since the answer is mostly small.
#[inline]
fn count_below(sorted: &[Term], term: Term) -> usize {
    let mut end = 8;
    while sorted.get(end).is_some_and(|&it| it < term) {
        end *= 4;
    }
    match sorted.first_chunk::<8>() {
        Some(first) if end == 8 => first.iter().filter(|&&it| it < term).count(),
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
