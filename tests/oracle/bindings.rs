//! Substitutions of ground terms for variables.

use crate::ast::{Name, Term};
use crate::value::Value;

#[derive(Clone, Default)]
pub struct Bindings(Vec<(Name, Term)>);

impl Bindings {
    pub fn get(&self, variable: Name) -> Option<&Term> {
        let binding = self.0.iter().find(|(name, _)| *name == variable);
        binding.map(|(_, term)| term)
    }

    /// The ground instance of `term`, or `None` if one of its variables has no value.
    pub fn ground(&self, term: &Term) -> Option<Term> {
        match term {
            Term::Number(_) => Some(term.clone()),
            Term::Variable(name) => self.get(name).cloned(),
            Term::Apply(name, args) => Some(Term::Apply(name, self.ground_all(args)?)),
        }
    }

    pub fn ground_all(&self, terms: &[Term]) -> Option<Vec<Term>> {
        terms.iter().map(|term| self.ground(term)).collect()
    }

    /// The extension under which `pattern` is `ground`, if there is one.
    pub fn matching(&self, pattern: &Term, ground: &Term) -> Option<Self> {
        let mut extended = self.clone();
        extended.bind(pattern, ground).then_some(extended)
    }

    pub fn matching_all(&self, patterns: &[Term], grounds: &[Term]) -> Option<Self> {
        let mut extended = self.clone();
        extended.bind_all(patterns, grounds).then_some(extended)
    }

    /// The extension under which `parts` are those of `value`.
    pub fn reading(&self, parts: &[Term], value: &Value) -> Option<Self> {
        self.matching_all(parts, &Vec::from_iter(value.iter().copied().map(Term::Number)))
    }

    fn bind(&mut self, pattern: &Term, ground: &Term) -> bool {
        match (pattern, ground) {
            (Term::Variable("_"), _) => true,
            (Term::Variable(name), _) => match self.get(name) {
                Some(known) => known == ground,
                None => {
                    self.0.push((name, ground.clone()));
                    true
                }
            },
            (Term::Apply(f, patterns), Term::Apply(g, grounds)) => f == g && self.bind_all(patterns, grounds),
            _ => pattern == ground,
        }
    }

    fn bind_all(&mut self, patterns: &[Term], grounds: &[Term]) -> bool {
        patterns.len() == grounds.len()
            && (patterns.iter().zip(grounds)).all(|(pattern, ground)| self.bind(pattern, ground))
    }
}
