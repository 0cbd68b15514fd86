//! Lists, which are nested terms of the constructor [`Term::CONS`] that end in [`Term::NIL`].

use super::{Term, Terms, View};

impl Terms {
    pub fn list(&self, items: &[Term]) -> Term {
        items.iter().rfold(Term::NIL, |rest, &item| self.make(View::Compound(Term::CONS, &[item, rest])))
    }

    /// `None` if the term is not a list.
    pub fn items(&self, mut list: Term) -> Option<Vec<Term>> {
        let mut items = Vec::new();
        while let View::Compound(Term::CONS, &[item, rest]) = self.view(list) {
            items.push(item);
            list = rest;
        }
        (list == Term::NIL).then_some(items)
    }
}
