//! Calls: walking a definitional tree, and entering the rule at its leaf.
//!
//! A call that would have to guess while it has an integer unknown as an argument is put off until the `$label` of its
//! body. The guess is then one of the choices that branch and bound compares, and not a separate proof.

use super::goals::Goal;
use super::heap::{Address, Cell, Head, Value, Values};
use super::machine::{Machine, NONE};
use super::rules::{Action, Call, Rule};
use super::tree::{Case, Node, NodeId};
use crate::solve::{Attempt, Halt, endless};
use crate::term::{Piece, deeper};
use smallvec::SmallVec;

/// A call on its way down its tree.
#[derive(Clone, Copy)]
pub(super) struct Walk {
    pub predicate: u32,
    pub node: NodeId,
    /// The first alternative of the node that has not been tried.
    pub from: u32,
    pub arguments: Address,
    pub destination: Destination,
    /// It has been put off once, or has begun to guess.
    pub must_guess: bool,
}

/// Where the result of a call goes.
#[derive(Clone, Copy)]
pub(super) enum Destination {
    /// A predicate has none.
    Nowhere,
    /// Over the call, for a goal that waits for its top symbol.
    Over(Address),
    /// It is unified with this, which constraints may know already.
    Into(Value),
}

impl Machine<'_> {
    /// Builds the arguments of a call, after their scope.
    #[inline]
    pub fn arguments(&mut self, call: &Call, environment: Address, varies: bool) -> Attempt<Address> {
        let (frame, depth) = (self.frame_for(call.premise, environment)?, self.scope(environment).1 + 1);
        let mut values: Values =
            call.arguments.iter().map(|argument| self.build(argument, environment)).collect();
        values.iter_mut().filter(|_| varies).for_each(|value| *value = self.variant(*value, frame));
        let first = self.add(Cell::Scope { frame, depth }) + 1;
        self.heap.extend(values.into_iter().map(Cell::Is));
        Ok(first)
    }

    pub fn start(&self, predicate: u32, arguments: Address, destination: Destination) -> Walk {
        Walk {
            predicate,
            node: self.rules.definition(predicate).root,
            from: 0,
            arguments,
            destination,
            must_guess: false,
        }
    }

    /// An atom holds of whole terms, so the calls in its arguments are evaluated first.
    #[inline]
    pub fn call_predicate(&mut self, call: &Call, environment: Address) -> Attempt<()> {
        let varies = self.rules.definition(call.predicate as u32).has_proximity;
        let arguments = self.arguments(call, environment, varies)?;
        let walk = self.start(call.predicate as u32, arguments, Destination::Nowhere);
        if self.are_normal(0..call.arguments.len(), arguments, Goal::Walk(walk)) {
            self.walk(walk)
        } else {
            Ok(())
        }
    }

    #[inline]
    fn at_path(&self, case: &Case, arguments: Address) -> Value {
        case.path[1..]
            .iter()
            .fold(self.value_at(arguments + case.path[0]), |value, &part| self.part(self.head(value), part))
    }

    /// False if no rule beneath a node can apply, as far as that shows without evaluating anything.
    fn may_apply(&mut self, mut node: NodeId, arguments: Address) -> bool {
        loop {
            node = match &self.rules.nodes[node as usize] {
                Node::Case(case) => {
                    match self.symbol(self.head(self.at_path(case, arguments))).map(|it| case.branch(it)) {
                        Some(Some(branch)) => branch,
                        known => return known.is_none(),
                    }
                }
                Node::Or(children) => {
                    return children.iter().any(|&child| deeper(|| self.may_apply(child, arguments)));
                }
                Node::Rule(rule) => {
                    return self.rules.rules[*rule as usize]
                        .guards
                        .iter()
                        .all(|(step, positions)| self.guard_may_hold(*step, positions, arguments));
                }
            };
        }
    }

    pub fn walk(&mut self, mut walk: Walk) -> Attempt<()> {
        // A goal that was woken on the way may have needed the same call.
        if let Destination::Over(at) = walk.destination
            && !matches!(self.heap[at as usize], Cell::Call { arguments, .. } if arguments == walk.arguments)
        {
            return Ok(());
        }
        loop {
            let node = match &self.rules.nodes[walk.node as usize] {
                Node::Rule(rule) => return self.enter(&self.rules.rules[*rule as usize], walk),
                Node::Case(case) => {
                    let value = self.at_path(case, walk.arguments);
                    match self.head(value) {
                        Head::Delayed(at) => {
                            self.push(Goal::Walk(walk));
                            return self.evaluate(at);
                        }
                        head => match self.symbol(head) {
                            Some(symbol) => case.branch(symbol).ok_or(Halt::Fails)?,
                            None => return self.narrow(case, value, walk),
                        },
                    }
                }
                Node::Or(children) => {
                    let mut open = (walk.from..children.len() as u32)
                        .filter(|&at| self.may_apply(children[at as usize], walk.arguments));
                    let (first, second) = (open.next().ok_or(Halt::Fails)?, open.next());
                    if let Some(from) = second
                        && !self.guess(walk, from, false)
                    {
                        return Ok(());
                    }
                    children[first as usize]
                }
            };
            walk = Walk { node, from: 0, ..walk };
        }
    }

    /// Leaves a choice point for the alternatives from one on. Returns false if the call is put off instead.
    fn guess(&mut self, walk: Walk, from: u32, is_on_integer: bool) -> bool {
        let has_integer = || {
            (0..self.rules.definition(walk.predicate).arity)
                .any(|at| matches!(self.head(Value::At(walk.arguments + at)), Head::Integer(_)))
        };
        let may_wait = self.registers.open_searches > 0
            && !walk.must_guess
            && !matches!(walk.destination, Destination::Over(_));
        if may_wait && (is_on_integer || has_integer()) {
            self.note_effect();
            self.deferred.push(Walk { must_guess: true, ..walk });
            return false;
        }
        self.choose(Goal::Walk(Walk { from, must_guess: true, ..walk }));
        true
    }

    /// Takes up a call that was put off, with `again` after it. Returns false if there is none.
    pub fn resume_deferred(&mut self, again: Goal) -> bool {
        let Some(&walk) = self.deferred.get(self.registers.resumed as usize) else { return false };
        self.registers.resumed += 1;
        self.push(again);
        self.push(Goal::Walk(walk));
        true
    }

    /// Binds an unknown to each symbol of a case in turn.
    fn narrow(&mut self, case: &Case, unknown: Value, walk: Walk) -> Attempt<()> {
        let head = self.head(unknown);
        let fits = |at: &u32| match (head, case.branches[*at as usize].0) {
            (Head::Integer(var), (symbol, _)) => {
                self.as_integer(symbol).is_some_and(|it| self.store.domains.contains(var, it))
            }
            _ => true,
        };
        let mut open = (walk.from..case.branches.len() as u32).filter(fits);
        let (first, second) = (open.next().ok_or(Halt::Fails)?, open.next());
        if let Some(from) = second {
            // A call that was put off may be about to bind this unknown, for which there may be endlessly many guesses.
            let is_integer = matches!(head, Head::Integer(_));
            if (!is_integer && walk.from == 0 && self.resume_deferred(Goal::Walk(walk)))
                || !self.guess(walk, from, is_integer)
            {
                return Ok(());
            }
        }
        let ((name, arity), node) = case.branches[first as usize];
        let parts: Values = (0..arity).map(|_| self.unknown()).collect();
        let term = self.compound(name, &parts);
        self.push(Goal::Walk(Walk { node, from: 0, ..walk }));
        match head {
            Head::Unknown(at) => self.bind(at, Cell::Is(term)),
            _ => self.unify(unknown, term)?,
        }
        self.check_rationals()
    }

    /// Gives the variables of a rule's patterns their values, and returns the pairs that are yet to be unified.
    #[inline]
    fn match_patterns(
        &mut self,
        rule: &Rule,
        arguments: Address,
        environment: Address,
    ) -> SmallVec<[Goal; 2]> {
        let (mut equations, mut pending) = (SmallVec::new(), Values::new());
        for (pattern, at) in rule.patterns.iter().zip(arguments..) {
            pending.push(self.value_at(at));
            for &piece in pattern.pieces() {
                let value = pending.pop().expect("a value for each piece");
                match piece {
                    Piece::Variable(variable) => match &mut self.heap[environment as usize + variable] {
                        Cell::Is(earlier) => equations.push(Goal::Unify(*earlier, value)),
                        fresh => *fresh = Cell::Is(value),
                    },
                    Piece::Ground(term) if self.head(value) == Head::Ground(term) => {}
                    Piece::Ground(term) => equations.push(Goal::Unify(value, Value::Ground(term))),
                    Piece::Apply(_, arity) => {
                        let head = self.head(value);
                        pending.extend((0..arity as u32).rev().map(|part| self.part(head, part)));
                    }
                }
            }
        }
        equations
    }

    pub fn enter(&mut self, rule: &Rule, walk: Walk) -> Attempt<()> {
        let ((outer, depth), query) = (self.scope(walk.arguments), self.rules.query);
        if depth > query.settings.limits.depth() {
            return Err(endless(rule.origin.as_ref()).into());
        }
        if let Some((trace, clause)) = query.trace.zip(rule.origin.as_ref()) {
            trace(&format!("narrow at depth {depth} by {}", clause.place.one_line()));
        }
        rule.cap.map_or(Ok(()), |cap| self.weaken(outer, cap))?;
        let frame = rule.factor.map_or(Ok(outer), |factor| self.add_frame(outer, factor, None))?;
        let environment = self.add(Cell::Scope { frame, depth }) + 1;
        self.heap.resize(self.heap.len() + rule.variables, Cell::Unknown(NONE));
        let equations = self.match_patterns(rule, walk.arguments, environment);
        for &(variable, step) in &rule.lazy {
            self.heap[environment as usize + variable] = match &self.rules.steps[step as usize].action {
                Action::Call(call) => {
                    let varies = self.rules.definition(call.predicate as u32).has_proximity;
                    Cell::Call {
                        function: call.predicate as u32,
                        arguments: self.arguments(call, environment, varies)?,
                    }
                }
                _ => self
                    .compute_at_once(step, environment)
                    .map_or(Cell::Computed { step, environment }, |it| Cell::Is(Value::Ground(it))),
            };
        }
        if let Some(result) = &rule.result {
            let result = self.build(result, environment);
            self.deliver(result, environment, walk);
        }
        self.registers.open_searches += u32::from(rule.searches);
        if !rule.body.is_empty() {
            self.push(Goal::Body { step: rule.body.start, end: rule.body.end, environment });
        }
        equations.into_iter().for_each(|equation| self.push(equation));
        if walk.must_guess { self.check_rationals() } else { Ok(()) }
    }

    /// The conditions of the rule run before anything looks at its result.
    fn deliver(&mut self, mut result: Value, environment: Address, walk: Walk) {
        let definition = self.rules.definition(walk.predicate);
        if definition.has_proximity && !definition.result.has_only_numbers() {
            result = self.variant(result, self.scope(walk.arguments).0);
        }
        match (walk.destination, result) {
            // A call in tail position takes the place of its caller, so that no chain of references grows.
            (Destination::Over(at), Value::At(own))
                if own >= environment
                    && let call @ Cell::Call { .. } = self.heap[own as usize] =>
            {
                self.set(at, call);
                self.heap[own as usize] = Cell::Is(Value::At(at));
            }
            (Destination::Over(at), _) => self.set(at, Cell::Is(result)),
            (Destination::Into(target), _) => self.push(Goal::Unify(target, result)),
            (Destination::Nowhere, _) => {}
        }
    }
}
