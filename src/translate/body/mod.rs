//! Mode inference and sideways information passing. Finds an order of a body in which each call knows enough of its
//! arguments. `modes` chooses the modes of each call and ranks the literals, and `demand` makes the demand for a call
//! from the literals before it.
//!
//! The order is greedy and never backtracks. Knowing more never makes a call ill-moded, so any literal that can go next
//! may, and the written order does not decide whether a program is accepted. The order only shapes the demand: the
//! planner orders the joins.

mod demand;
mod modes;

use super::call::{CallPattern, Mode};
use super::purify::Purifier;
use super::subquery::add_subquery;
use super::{Intersection, Member, RelationName, Role, Slot, Translator};
use crate::error::Diagnostic;
use crate::program::{Atom, Clause, Literal, PredicateId, Subquery};
use crate::qualification::Threshold;
use crate::term::{Pattern, Term, Variable};
use foldhash::HashMap;

/// The context in which a body is evaluated.
pub(super) struct Caller {
    /// `None` for a goal.
    pub call: Option<CallPattern>,
    pub threshold: Threshold,
    pub demand: Option<Member>,
    /// The variables that are only passed on to a callee. Each has the column of the term that it must be connected to,
    /// and the threshold for the links.
    pub passed: HashMap<Variable, (Variable, Threshold)>,
}

impl Caller {
    pub fn new(call: &CallPattern) -> Self {
        Self { call: Some(call.clone()), ..Self::goal(&call.threshold) }
    }

    /// Whether the body belongs to a call that knows no argument.
    pub fn runs_on_all_data(&self) -> bool {
        self.call.is_some() && self.demand.is_none()
    }

    pub fn goal(threshold: &Threshold) -> Self {
        Self { call: None, threshold: threshold.clone(), demand: None, passed: HashMap::default() }
    }
}

/// A literal that reads a predicate and has no place in the order yet.
struct UnplacedLiteral<'c> {
    number: usize,
    atom: &'c Atom,
    threshold: &'c Threshold,
    subquery: Option<&'c Subquery>,
}

/// Why a clause cannot be evaluated bottom-up for a call.
pub(super) type ModeErrors = Vec<Diagnostic>;

impl Translator<'_> {
    /// Translates a body. `start` holds what the head and the demand give. `None` if the body can never hold.
    pub(super) fn body<'c>(
        &mut self,
        start: Purifier<'c>,
        caller: &Caller,
    ) -> Result<Option<Purifier<'c>>, ModeErrors> {
        let clause = start.clause;
        // `main` becomes the clause's own intersection. `prefix` holds the literals placed so far, for the demand
        // rules.
        let (mut prefix, mut main) = (start.clone().for_demand(), start);
        let floor = caller.threshold.before(&clause.attenuation.constant);
        let unbounded = self.program.domain.unbounded();
        let atoms = clause.body.iter().enumerate().filter_map(|(number, literal)| match literal {
            Literal::Atom(atom, threshold) => {
                Some(UnplacedLiteral { number, atom, threshold, subquery: None })
            }
            Literal::Subquery(subquery) => Some(UnplacedLiteral {
                number,
                atom: &subquery.atom,
                threshold: &unbounded,
                subquery: Some(subquery),
            }),
            _ => None,
        });
        let mut waiting: Vec<UnplacedLiteral> = atoms.collect();
        let mut subqueries = HashMap::default();
        while !waiting.is_empty() {
            prefix.settle();
            let calls: Vec<Option<CallPattern>> =
                waiting.iter().map(|literal| self.feasible_call(literal, &prefix, caller)).collect();
            let is_ready = |&at: &usize| {
                waiting[at]
                    .subquery
                    .is_none_or(|it| it.inputs().all(|input| prefix.knows(&Pattern::variable(input))))
            };
            let errors = |at: usize| self.ill_moded.get(&calls[at].as_ref()?.shape());
            let options = (0..waiting.len()).filter(is_ready).filter(|&at| errors(at).is_none());
            let Some(next) = options.min_by_key(|&at| self.rank(&waiting[at], &calls[at], &prefix)) else {
                let ill_moded =
                    (0..waiting.len()).filter(is_ready).find_map(|at| Some((errors(at)?, waiting[at].atom)));
                if prefix.allow_risky_equations() {
                    continue;
                }
                let Some((causes, atom)) = ill_moded else {
                    return Err(vec![self.no_value(
                        clause,
                        prefix.first_unknown().expect("a subquery waits"),
                        caller,
                    )]);
                };
                return Err(causes
                    .iter()
                    .map(|cause| cause.clone().also_at(clause.place.source.place(atom.span.clone())))
                    .collect());
            };
            let UnplacedLiteral { number, atom, threshold, subquery } = waiting.remove(next);
            self.note_recursion(atom, calls[next].as_ref(), caller);
            let (relation, arguments) = match &calls[next] {
                None => {
                    self.note_whole(atom, &threshold.and(&caller.threshold));
                    self.read_whole(&main, atom)
                }
                Some(call) => self.make_call(call, atom, &prefix, caller),
            };
            if let Some(subquery) = subquery {
                let asked = calls[next].as_ref().and_then(|call| self.callees[call].asked);
                add_subquery(&mut prefix, subquery, relation, asked, self.terms, &self.program.domain);
                subqueries.insert(number, (relation, asked));
            } else {
                main.add_atom(number, relation, &arguments, threshold, Role::Counted);
                prefix.add_atom(number, relation, &arguments, &threshold.and(&floor), Role::Ignored);
            }
        }
        main.complete(|main, number, subquery| {
            let (relation, asked) = subqueries[&number];
            add_subquery(main, subquery, relation, asked, self.terms, &self.program.domain);
        });
        if let Some(variable) = main.first_unknown().filter(|_| !main.is_false) {
            return Err(vec![self.no_value(clause, variable, caller)]);
        }
        self.finish_helper(&mut main);
        self.record_instances(&main, &caller.threshold);
        Ok(Some(main).filter(|main| !main.is_false))
    }

    fn is_recursion(&self, predicate: PredicateId, caller: &Caller) -> bool {
        let component = |predicate: PredicateId| self.analysis.traits[predicate].component;
        caller.call.as_ref().is_some_and(|call| component(call.predicate) == component(predicate))
    }

    /// Records whether a recursive call knows fewer arguments than its caller.
    fn note_recursion(&mut self, atom: &Atom, call: Option<&CallPattern>, caller: &Caller) {
        if let Some(own) = caller.call.as_ref().filter(|_| self.is_recursion(atom.predicate, caller))
            && let Some(record) = self.callees[own].record
        {
            let known = call.map_or(0, |call| call.count(Mode::is_known));
            self.usage.calls[record].loses_arguments |= known < own.count(Mode::is_known);
        }
    }

    /// While tracing, keeps every instance of a clause whose body holds.
    fn record_instances(&mut self, body: &Purifier, threshold: &Threshold) {
        if !self.is_tracing() || body.is_false {
            return;
        }
        let arity = body.clause.variables.len();
        // The variables of a clause include those of its helpers, which its body does not mention.
        let slot =
            |(variable, count)| if count == 0 { Slot::Constant(Term::NIL) } else { Slot::Column(variable) };
        let instances = Intersection {
            head: body.clause.occurrences().into_iter().enumerate().map(slot).collect(),
            ..body.result.clone()
        };
        let relation = self.add_relation(RelationName::new("instances"), arity, vec![instances]);
        self.traced_clauses
            .iter_mut()
            .for_each(|all| all.push((std::sync::Arc::clone(body.clause), relation, threshold.clone())));
    }

    /// The error for a variable that nothing gives a value.
    fn no_value(&self, clause: &Clause, variable: Variable, caller: &Caller) -> Diagnostic {
        let name = &clause.variables[variable].0;
        let is_awaited = clause.body.iter().any(
            |it| matches!(it, Literal::Subquery(subquery) if subquery.atom.variables().any(|it| it == variable)),
        );
        let (context, hint) = match &caller.call {
            _ if is_awaited => (
                String::new(),
                format!(
                    "`not` and aggregates give {name} no value: use it in a positive atom too, or under `not` write _ for \"no value at all\""
                ),
            ),
            None => (
                " in the goal".to_owned(),
                format!("use {name} in an atom, or in an equation that can be solved for it"),
            ),
            Some(call) if self.analysis.is_output[call.predicate] && call.count(Mode::is_known) == 0 => (
                String::new(),
                match clause.body.is_empty() {
                    true => {
                        format!("a name with a capital letter is a variable; write '{name}' for a constant")
                    }
                    false => format!(
                        "use {name} in an atom of the body, or in an equation that can be solved for it"
                    ),
                } + "; a helper that needs known arguments must be left out of #output",
            ),
            Some(call) => {
                let known: Vec<String> =
                    (1..).zip(&call.modes).filter(|it| it.1.is_known()).map(|it| it.0.to_string()).collect();
                let known = match &known[..] {
                    [] => "no argument".to_owned(),
                    [only] => format!("only argument {only}"),
                    several => format!("only arguments {}", several.join(", ")),
                };
                let callee = &self.program.predicates[call.predicate];
                match callee.is_ordinary() {
                    true => (
                        format!(" when {callee} is called with {known} known"),
                        "make more of its arguments known".to_owned(),
                    ),
                    false => (
                        format!(" in `{}`", callee.name),
                        format!("use {name} in an atom there, or in an equation that can be solved for it"),
                    ),
                }
            }
        };
        Diagnostic::error(format!("nothing gives the variable {name} a value{context}"))
            .at(clause.place_of(variable))
            .hint(hint)
    }
}
