//! The proximity that `cprox` lines and tables list, as adjacency lists in one array.

use super::{Neighbours, SymbolProximity};
use crate::program::Proximity;
use crate::qualification::Grade;
use crate::term::Term;
use foldhash::HashMap;

pub(super) struct ListedProximity<const N: usize> {
    /// Where the list of a symbol and arity starts and ends. It has the symbol itself, and then the others, best first.
    lists: HashMap<(Term, u32), (u32, u32)>,
    symbols: Vec<Term>,
    degrees: Vec<Grade<N>>,
}

impl<const N: usize> ListedProximity<N> {
    pub fn new(proximity: &Proximity, top: Grade<N>) -> Self {
        let links = proximity
            .constructor_links()
            .map(|(a, b, arity, value)| ((a, arity as u32), b, Grade::from_stored(&value.0)));
        let mut links: Vec<_> = links.collect();
        links.sort_unstable_by_key(|&(from, to, grade)| (from, grade.rank(), to));
        let mut this = Self { lists: HashMap::default(), symbols: Vec::new(), degrees: Vec::new() };
        for group in links.chunk_by(|a, b| a.0 == b.0) {
            let (from, start) = (group[0].0, this.symbols.len() as u32);
            this.symbols.extend(std::iter::once(from.0).chain(group.iter().map(|link| link.1)));
            this.degrees.extend(std::iter::once(top).chain(group.iter().map(|link| link.2)));
            this.lists.insert(from, (start, this.symbols.len() as u32));
        }
        this
    }
}

impl<const N: usize> SymbolProximity<N> for ListedProximity<N> {
    fn degree(&self, left: Term, right: Term, arity: usize) -> Option<Grade<N>> {
        self.neighbours(left, arity, Grade::BOTTOM)?
            .iter()
            .find(|&(symbol, _)| symbol == right)
            .map(|it| it.1)
    }

    /// The whole list costs nothing to give, so the bound is left to the caller.
    fn neighbours(&self, symbol: Term, arity: usize, _: Grade<N>) -> Option<Neighbours<'_, N>> {
        let &(start, end) = self.lists.get(&(symbol, arity as u32))?;
        let list = start as usize..end as usize;
        Some(Neighbours { symbols: self.symbols[list.clone()].into(), degrees: self.degrees[list].into() })
    }
}
