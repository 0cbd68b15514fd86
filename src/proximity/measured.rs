//! A proximity that has measured pairs beside the listed ones. A constant's neighbours are searched when they are first
//! asked for.

use super::listed::ListedProximity;
use super::{Neighbours, SymbolProximity};
use crate::program::Proximity;
use crate::qualification::{Domain, Grade};
use crate::term::Term;
use std::sync::Arc;

pub(super) struct WithMeasures<const N: usize> {
    pub listed: ListedProximity<N>,
    pub proximity: Arc<Proximity>,
    pub domain: Domain,
}

impl<const N: usize> WithMeasures<N> {
    fn grade(&self, similarity: f64) -> Grade<N> {
        Grade::from_stored(&self.domain.of_similarity(similarity).0)
    }
}

impl<const N: usize> SymbolProximity<N> for WithMeasures<N> {
    fn degree(&self, left: Term, right: Term, arity: usize) -> Option<Grade<N>> {
        let measured = || self.proximity.measured_pair(left, right).filter(|_| arity == 0);
        self.listed.degree(left, right, arity).or_else(|| Some(self.grade(measured()?.1)))
    }

    fn neighbours(&self, symbol: Term, arity: usize, bound: Grade<N>) -> Option<Neighbours<'_, N>> {
        let listed = self.listed.neighbours(symbol, arity, bound);
        let similar = if arity == 0 { self.proximity.similar_to(symbol) } else { Vec::new() };
        if similar.is_empty() {
            return listed;
        }
        let mut all = vec![(symbol, self.grade(1.0))];
        all.extend(listed.iter().flat_map(|listed| listed.iter().skip(1)));
        all.extend(similar.into_iter().map(|(other, similarity)| (other, self.grade(similarity))));
        all[1..].sort_unstable_by_key(|&(other, grade)| (grade.rank(), other));
        let (symbols, degrees): (Vec<_>, Vec<_>) = all.into_iter().unzip();
        Some(Neighbours { symbols: symbols.into(), degrees: degrees.into() })
    }
}
