//! Reads `pprox` and `cprox` facts, and merges the values of a pair that files give more than once.
//!
//! While files are read, each pair keeps the Pareto front of its values. A pair may have only one value in the end, so
//! a front of several is an error.

use super::lower::{Lowered, Lowering};
use super::proximity::{Pair, Proximity};
use crate::error::Diagnostic;
use crate::qualification::{Domain, Value};
use crate::syntax::{Kind, Node};
use foldhash::HashMap;
use smallvec::SmallVec;
use std::sync::Arc;

pub(super) const USAGE: &str = "write `cprox(fog, mist, 0, 0.9).` for constants and constructors, \
    or `pprox(wrote, authored, 2, 0.9).` for predicates";

impl Lowering<'_> {
    /// The pair that `pprox(p,q,Arity,...)` or `cprox(c,d,Arity,...)` names, and the arguments after the arity.
    pub fn proximity_pair<'n>(&mut self, node: &'n Node) -> Lowered<(Pair, &'n [Node])> {
        let (is_predicate, [left, right, arity, rest @ ..]) = (match &node.kind {
            Kind::Named(name, arguments) if name == "pprox" || name == "cprox" => {
                (name == "pprox", &arguments[..])
            }
            _ => (false, &[][..]),
        }) else {
            return Err(self.error("this is not a proximity", &node.span).hint(USAGE));
        };
        let count = match arity.kind {
            Kind::Number(number) => number.as_integer().and_then(|count| usize::try_from(count).ok()),
            _ => None,
        };
        let arity = count
            .ok_or_else(|| self.error("an arity is a whole number from 0 up", &arity.span).hint(USAGE))?;
        for symbol in [left, right] {
            match &symbol.kind {
                Kind::Named(_, none) if none.is_empty() => {}
                Kind::Number(_) if !is_predicate && arity == 0 => {}
                Kind::List(none, _) if none.is_empty() && !is_predicate && arity == 0 => {}
                _ => {
                    return Err(self
                        .error("expected a name here, without arguments", &symbol.span)
                        .hint(USAGE));
                }
            }
        }
        let pair = match (&left.kind, &right.kind) {
            (Kind::Named(p, _), Kind::Named(q, _)) if is_predicate => {
                match [p, q].map(|name| self.predicates.function(name)) {
                    [None, None] => {
                        Pair::predicates(self.predicates.id(p, arity), self.predicates.id(q, arity))
                    }
                    [Some((f, m)), Some((g, n))] if m == arity && n == arity => Pair::predicates(f, g),
                    _ => {
                        let error = self.error(
                            "a function can be close only to a function with as many arguments",
                            &node.span,
                        );
                        return Err(
                            error.hint("give both names a rule, and write their number of arguments here")
                        );
                    }
                }
            }
            _ => {
                let mut constant =
                    |node: &Node| self.pattern(node).map(|it| it.as_ground().expect("a constant"));
                Pair::constructors(constant(left)?, constant(right)?, arity)
            }
        };
        Ok((pair, rest))
    }

    /// Reads a pair and its value. The value is `None` for certainty 0, which means the same as no proximity.
    pub fn proximity_fact(&mut self, node: &Node) -> Lowered<(Pair, Option<Value>)> {
        match self.proximity_pair(node)? {
            (pair, [value]) => Ok((pair, self.values.value(value)?)),
            (pair, []) if self.values.domain.width() == 0 => Ok((pair, Some(self.values.domain.top()))),
            _ => Err(self.error("a proximity has four arguments", &node.span).hint(USAGE)),
        }
    }
}

/// The pairs read so far, each with the values that no other beats. A pair that was only given certainty 0 has none.
#[derive(Default)]
pub(super) struct GivenPairs(HashMap<Pair, SmallVec<[GivenValue; 1]>>);

struct GivenValue {
    value: Value,
    file: Arc<str>,
    line: usize,
}

impl GivenPairs {
    pub fn add(&mut self, pair: Pair, value: Value, file: &Arc<str>, line: usize) {
        let best = self.0.entry(pair).or_default();
        if !best.iter().any(|given| given.value.covers(&value)) {
            best.retain(|given| !value.covers(&given.value));
            best.push(GivenValue { value, file: Arc::clone(file), line });
        }
    }

    pub fn deny(&mut self, pair: Pair) {
        self.0.entry(pair).or_default();
    }

    /// Completes the relation, and adds an error to `messages` for each pair that has incomparable values.
    pub fn added_to(
        self,
        mut proximity: Proximity,
        domain: &Domain,
        name: impl Fn(Pair) -> [String; 2],
        messages: &mut Vec<Diagnostic>,
    ) -> Proximity {
        let mut conflicts = Vec::new();
        for (pair, best) in self.0 {
            if let [first, second, ..] = &best[..] {
                let [first, second] = [first, second]
                    .map(|given| format!("{} at {}:{}", domain.show(&given.value.0), given.file, given.line));
                let [a, b] = name(pair);
                conflicts
                    .push(format!("{a} and {b} have two incomparable proximities: {first} and {second}"));
            }
            proximity.set(pair, best.into_iter().next().map(|given| given.value));
        }
        conflicts.sort();
        messages.extend(conflicts.into_iter().map(|text| Diagnostic::error(text).hint("keep one of them")));
        proximity
    }
}
