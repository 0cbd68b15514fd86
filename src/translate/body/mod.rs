//! Mode inference. Finds an order of a body in which each call knows enough of its arguments, and
//! makes the demand for each call from the literals before it.
//!
//! Knowing more never hurts a call, so any literal that can go next may, and the written order does
//! not decide whether a program is accepted.

mod modes;

use super::call::{Call, Mode};
use super::purify::Purifier;
use super::subquery::add_subquery;
use super::{Constraint, Intersection, Member, RelationId, Role, Slot, Translator};
use crate::error::Diagnostic;
use crate::program::{Atom, Attenuation, Clause, Literal, PredicateId, Subquery};
use crate::qualification::Threshold;
use crate::term::{Pattern, Term, Variable};
use foldhash::HashMap;

/// The context in which a body is evaluated.
pub(super) struct Caller {
    /// `None` for a goal.
    pub call: Option<Call>,
    pub threshold: Threshold,
    pub demand: Option<Member>,
    /// Variables that are only passed on, with the column of the term that they must be akin to.
    pub passed: HashMap<Variable, (Variable, Threshold)>,
}

impl Caller {
    pub fn new(call: &Call) -> Self {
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
struct Waiting<'c> {
    number: usize,
    atom: &'c Atom,
    threshold: &'c Threshold,
    subquery: Option<&'c Subquery>,
}

/// Why a clause cannot be evaluated bottom-up for a call.
pub(super) type Refusal = Vec<Diagnostic>;

impl Translator<'_> {
    /// `start` has what the head gives. `None` if the body can never hold.
    pub(super) fn body<'c>(
        &mut self,
        start: Purifier<'c>,
        caller: &Caller,
    ) -> Result<Option<Purifier<'c>>, Refusal> {
        let clause = start.clause;
        let (mut prefix, mut main) = (start.clone().for_demand(), start);
        let floor = caller.threshold.before(&clause.attenuation.constant);
        let unbounded = self.program.domain.unbounded();
        let atoms = clause.body.iter().enumerate().filter_map(|(number, literal)| match literal {
            Literal::Atom(atom, threshold) => Some(Waiting { number, atom, threshold, subquery: None }),
            Literal::Subquery(subquery) => Some(Waiting {
                number,
                atom: &subquery.atom,
                threshold: &unbounded,
                subquery: Some(subquery),
            }),
            _ => None,
        });
        let mut waiting: Vec<Waiting> = atoms.collect();
        let mut summarized = HashMap::default();
        while !waiting.is_empty() {
            prefix.settle();
            let calls: Vec<Option<Call>> =
                waiting.iter().map(|literal| self.feasible_call(literal, &prefix, caller)).collect();
            let is_ready = |&at: &usize| {
                waiting[at]
                    .subquery
                    .is_none_or(|it| it.inputs().all(|input| prefix.knows(&Pattern::variable(input))))
            };
            let refusal = |at: usize| self.refused.get(&calls[at].as_ref()?.shape());
            let options = (0..waiting.len()).filter(is_ready).filter(|&at| refusal(at).is_none());
            let Some(next) = options.min_by_key(|&at| self.lateness(&waiting[at], &calls[at], &prefix))
            else {
                let refused =
                    (0..waiting.len()).filter(is_ready).find_map(|at| Some((refusal(at)?, waiting[at].atom)));
                if prefix.solve_at_any_risk() {
                    continue;
                }
                let Some((causes, atom)) = refused else {
                    return Err(vec![self.no_value(
                        clause,
                        prefix.first_unknown().expect("a summary waits"),
                        caller,
                    )]);
                };
                return Err(causes
                    .iter()
                    .map(|cause| cause.clone().also_at(clause.place.source.place(atom.span.clone())))
                    .collect());
            };
            let Waiting { number, atom, threshold, subquery } = waiting.remove(next);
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
                summarized.insert(number, (relation, asked));
            } else {
                main.add_atom(number, relation, &arguments, threshold, Role::Counted);
                prefix.add_atom(number, relation, &arguments, &threshold.and(&floor), Role::Ignored);
            }
        }
        main.complete(|main, number, subquery| {
            let (relation, asked) = summarized[&number];
            add_subquery(main, subquery, relation, asked, self.terms, &self.program.domain);
        });
        if let Some(variable) = main.first_unknown().filter(|_| !main.is_false) {
            return Err(vec![self.no_value(clause, variable, caller)]);
        }
        self.finish_helper(&mut main);
        self.witness(&main, &caller.threshold);
        Ok(Some(main).filter(|main| !main.is_false))
    }

    fn is_recursion(&self, predicate: PredicateId, caller: &Caller) -> bool {
        let component = |predicate: PredicateId| self.analysis.traits[predicate].component;
        caller.call.as_ref().is_some_and(|call| component(call.predicate) == component(predicate))
    }

    fn note_recursion(&mut self, atom: &Atom, call: Option<&Call>, caller: &Caller) {
        if let Some(own) = caller.call.as_ref().filter(|_| self.is_recursion(atom.predicate, caller))
            && let Some(record) = self.callees[own].record
        {
            let known = call.map_or(0, |call| call.count(Mode::is_known));
            self.usage.calls[record].loses_arguments |= known < own.count(Mode::is_known);
        }
    }

    /// Adds the demand for a call. Gives the relation of its answers, and the arguments to read it with.
    fn make_call(
        &mut self,
        call: &Call,
        atom: &Atom,
        prefix: &Purifier,
        caller: &Caller,
    ) -> (RelationId, Vec<Pattern>) {
        let callee = self.callee(call);
        let arguments = || atom.arguments.iter().zip(&call.modes);
        let known = arguments().filter(|(_, mode)| mode.is_known()).map(|(argument, mode)| match mode {
            Mode::Connected(_) => {
                Pattern::variable(caller.passed[&argument.as_variable().expect("it is passed on")].0)
            }
            _ => argument.clone(),
        });
        let known: Vec<Pattern> = known.collect();
        if let Some((demand, record)) = callee.demand.zip(callee.record)
            && let Some(rule) = self.demand_rule(call, &known, prefix.clone(), caller)
            // A call that only repeats its caller's question adds nothing to the demand.
            && !rule.members.iter().any(|member| member.relation == demand && member.arguments == rule.head)
        {
            if !self.is_recursion(call.predicate, caller) {
                self.usage.calls[record].seeds.push(self.relations[demand].union.len());
            }
            self.relations[demand].union.push(rule);
        }
        let returned =
            arguments().filter(|(_, mode)| mode.is_returned()).map(|(argument, _)| argument.clone());
        (callee.answers, known.into_iter().chain(returned).collect())
    }

    fn demand_rule(
        &mut self,
        call: &Call,
        known: &[Pattern],
        mut prefix: Purifier,
        caller: &Caller,
    ) -> Option<Intersection> {
        prefix.result.head = known.iter().map(|argument| prefix.slot(argument)).collect();
        let bounded = if call.threshold.is_unbounded() { &call.threshold } else { &caller.threshold };
        let spent =
            prefix.clause.attenuation.within(bounded, &|variable| prefix.knows(&Pattern::variable(variable)));
        let mut rule = Intersection { attenuation: spent, ..Some(prefix).filter(|it| !it.is_false)?.result };
        rule.drop_unused_results();
        if bounded.is_unbounded() {
            return Some(rule);
        }
        if let Some(demand) = &caller.demand {
            rule.members.retain(|member| member.relation != demand.relation);
            rule.members.push(Member { role: Role::Counted, ..demand.clone() });
        }
        if call.threshold == caller.threshold {
            return Some(rule);
        }
        // What is left of the caller's threshold is restated as a part of the call's own.
        let (arity, domain) = (known.len(), &self.program.domain);
        let spent = self.add_relation(self.name(call.predicate, ".spent"), arity, vec![rule]);
        let mut restated = Intersection::copy_of(spent, arity, domain);
        restated.members[0].threshold = caller.threshold.clone();
        restated
            .constraints
            .push(Constraint::Unattenuate(caller.threshold.margin_over(&call.threshold, domain)));
        Some(restated)
    }

    /// While tracing, keeps every instance of a clause whose body holds.
    fn witness(&mut self, body: &Purifier, threshold: &Threshold) {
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
        let relation = self.add_relation("instances".to_owned(), arity, vec![instances]);
        self.witnesses
            .iter_mut()
            .for_each(|all| all.push((std::sync::Arc::clone(body.clause), relation, threshold.clone())));
    }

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
                let modes: Vec<String> = call.modes.iter().map(|mode| mode.symbol().to_string()).collect();
                let shown = if modes.is_empty() { String::new() } else { format!("({})", modes.join(",")) };
                let context = format!(" in the call {}", self.name(call.predicate, &shown));
                (
                    context,
                    "in a call + is a known argument and - an unknown one; make more of them known"
                        .to_owned(),
                )
            }
        };
        Diagnostic::error(format!("nothing gives the variable {name} a value{context}"))
            .at(clause.place_of(variable))
            .hint(hint)
    }
}

impl Attenuation {
    /// What a call can count on as spent: the parts that the threshold bounds, as far as they are known.
    fn within(&self, threshold: &Threshold, is_known: &dyn Fn(Variable) -> bool) -> Self {
        let is_bounded = |part: usize| threshold.bounds().get(part).is_some_and(|bound| bound.is_finite());
        let mut spent = Self { is_estimate: true, ..self.clone() };
        spent.variables.retain(|&(part, variable)| is_bounded(part) && is_known(variable));
        (0..threshold.bounds().len())
            .filter(|&part| !is_bounded(part))
            .for_each(|part| spent.constant.set_top_in(part));
        spent
    }
}
