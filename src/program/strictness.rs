//! Strictness analysis, and clauses with which bottom-up evaluation leaves out the calls that a lazy one would.
//!
//! An argument is *strict* if each rule of its function needs the whole of it. A call or an expression in any other
//! argument is *optional*. As in the logic CRWL, its clause then has two variants: one computes it, and the other passes
//! a constant that no pattern or condition accepts. So a call that is not needed is no premise, and may have no result.

use super::{Checked, Clause, Literal, PredicateId};
use crate::expression::{Builtin, Comparison, Expression, NOT_NEEDED};
use crate::term::{Intern, Pattern, Term, Variable, View};
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

/// A clause has about this many variants at most. Past that, its other optional calls are computed.
const MOST_VARIANTS: usize = 256;

#[derive(Clone, Debug, Default)]
pub(crate) struct Laziness {
    /// The arguments of functions that are not strict.
    lazy_arguments: HashSet<(PredicateId, usize)>,
    /// The clauses as they were written, of each predicate for which bottom-up evaluation has others.
    pub written: HashMap<PredicateId, Vec<Arc<Clause>>>,
    /// The predicates that have an optional call or expression.
    pub with_optional: HashSet<PredicateId>,
}

/// Which variables of a clause are needed whole, if its result is.
#[derive(Clone)]
struct Needs<'a> {
    program: &'a Checked,
    clause: &'a Clause,
    definitions: Vec<Option<usize>>,
    is_needed: Vec<bool>,
    /// The optional calls and expressions that the needed ones have as arguments.
    optional: Vec<Variable>,
}

impl<'a> Needs<'a> {
    fn of(clause: &'a Clause, program: &'a Checked) -> Self {
        let definitions = clause.definitions(&program.predicates);
        let mut needed: Vec<Variable> = Vec::new();
        let signature = &program.predicates[clause.head.predicate];
        let (patterns, result) =
            clause.head.arguments.split_at(if signature.is_function { signature.written_arity() } else { 0 });
        needed.extend(
            result
                .iter()
                .flat_map(Pattern::variables)
                .chain(clause.attenuation.variables.iter().map(|it| it.1)),
        );
        let mut seen = HashSet::default();
        needed.extend(patterns.iter().flat_map(Pattern::variables).filter(|&it| !seen.insert(it)));
        let mut this = Self {
            program,
            clause,
            is_needed: vec![false; definitions.len()],
            definitions,
            optional: Vec::new(),
        };
        for (position, literal) in clause.body.iter().enumerate() {
            if !this.definitions.contains(&Some(position)) {
                this.need_operands(literal, &mut needed);
            }
        }
        this.need(needed);
        this
    }

    fn need(&mut self, mut variables: Vec<Variable>) {
        while let Some(variable) = variables.pop() {
            if std::mem::replace(&mut self.is_needed[variable], true) {
                continue;
            }
            if let Some(position) = self.definitions[variable] {
                self.need_operands(&self.clause.body[position], &mut variables);
            }
        }
    }

    /// Adds the variables that a literal needs to `needed`, and notes its optional ones.
    fn need_operands(&mut self, literal: &Literal, needed: &mut Vec<Variable>) {
        let Literal::Atom(call, _) = literal else { return needed.extend(literal.variables()) };
        for (at, argument) in call.arguments.iter().enumerate() {
            match self.program.laziness.lazy_arguments.contains(&(call.predicate, at)) {
                true => {
                    self.optional.extend(argument.variables().filter(|&it| self.definitions[it].is_some()))
                }
                false => needed.extend(argument.variables()),
            }
        }
    }

    /// The clause without the definitions that are not needed, and with a test of each argument that may be left out.
    fn variant(&self, not_needed: Term) -> Clause {
        let ground = |term| Expression::Term(Pattern::ground(term));
        let is_dropped = |position| {
            self.definitions.iter().zip(&self.is_needed).any(|it| *it.0 == Some(position) && !it.1)
        };
        let mut body: Vec<Literal> = self
            .clause
            .body
            .iter()
            .enumerate()
            .filter(|it| !is_dropped(it.0))
            .map(|it| it.1.clone())
            .collect();
        let passed: HashSet<Variable> = body.iter().flat_map(Literal::variables).collect();
        for variable in (0..self.is_needed.len())
            .filter(|it| self.definitions[*it].is_some() && !self.is_needed[*it] && passed.contains(it))
        {
            body.push(Literal::Compare(
                Comparison::Equal,
                Expression::Term(Pattern::variable(variable)),
                ground(not_needed),
            ));
        }
        let (head, lazy) = (&self.clause.head, &self.program.laziness.lazy_arguments);
        let patterns =
            head.arguments.iter().enumerate().filter(|(at, _)| lazy.contains(&(head.predicate, *at)));
        for variable in patterns.flat_map(|it| it.1.variables()).filter(|&it| self.is_needed[it]) {
            let test =
                Expression::Apply(Builtin::IS_EVALUATED, vec![Expression::Term(Pattern::variable(variable))]);
            body.push(Literal::Compare(
                Comparison::Different,
                test,
                ground(Term::small(0).expect("a small integer")),
            ));
        }
        Clause { body, ..self.clause.clone() }
    }

    fn variants(self, not_needed: Term) -> Vec<Arc<Clause>> {
        let (mut open, mut variants) = (vec![self], Vec::new());
        while let Some(mut needs) = open.pop() {
            let Some(variable) = needs.optional.pop() else {
                variants.push(Arc::new(needs.variant(not_needed)));
                continue;
            };
            open.extend((open.len() + variants.len() < MOST_VARIANTS).then(|| needs.clone()));
            needs.need(vec![variable]);
            open.push(needs);
        }
        variants
    }
}

/// Finds the arguments that are not strict, as a least fixpoint. A function also has the rules of those close to it.
pub(super) fn analyse(program: &mut Checked) {
    loop {
        let mut lazy = program.laziness.lazy_arguments.clone();
        for clause in program.clauses.iter().filter(|it| program.predicates[it.head.predicate].is_function) {
            let (needs, function) = (Needs::of(clause, program), clause.head.predicate);
            let patterns =
                clause.head.arguments[..program.predicates[function].written_arity()].iter().enumerate();
            lazy.extend(
                patterns
                    .filter(|it| !it.1.variables().all(|it| needs.is_needed[it]))
                    .map(|it| (function, it.0)),
            );
        }
        for (one, other, _) in program.proximity.predicate_links() {
            let inherited =
                Vec::from_iter((0..program.predicates[one].arity).filter(|&at| lazy.contains(&(other, at))));
            lazy.extend(inherited.into_iter().map(|at| (one, at)));
        }
        if lazy.len() == program.laziness.lazy_arguments.len() {
            return;
        }
        program.laziness.lazy_arguments = lazy;
    }
}

/// Replaces each clause from `first` on with its variants.
pub(super) fn make_lazy(program: &mut Checked, first: usize, terms: &mut dyn Intern) {
    if program.laziness.lazy_arguments.is_empty() {
        return;
    }
    let not_needed = terms.intern(View::Symbol(NOT_NEEDED));
    for clause in program.clauses.split_off(first) {
        let (variants, predicate) = (Needs::of(&clause, program).variants(not_needed), clause.head.predicate);
        program.laziness.with_optional.extend((variants.len() > 1).then_some(predicate));
        program.laziness.written.entry(predicate).or_default().push(clause);
        program.clauses.extend(variants);
    }
}
