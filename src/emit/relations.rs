//! Prints the variable-free equations in the notation of Gallego Arias, Lipton and Mariño.
//!
//! `K` holds a constraint, `W[..]` permutes the columns of a relation, and `In` hides all columns after the first n. A
//! permutation needs distinct columns, so a constant or a repeated column gets a new column and an equation in `K`.

use crate::expression::Expression;
use crate::qualification::{Domain, Threshold, tuple};
use crate::term::{Pattern, Terms, Variable};
use crate::translate::{Constraint, Equations, Intersection, Likeness, Member, Role, Slot};
use foldhash::HashMap;
use std::cell::RefCell;

pub(crate) fn relations(equations: &Equations, domain: &Domain, terms: &Terms) -> String {
    let mut uses: HashMap<&str, usize> = HashMap::default();
    let names = equations.relations.iter().map(|relation| {
        let count = uses.entry(relation.name.as_str()).and_modify(|count| *count += 1).or_insert(1);
        if *count == 1 { relation.name.to_string() } else { format!("{}~{count}", relation.name) }
    });
    let names: Vec<String> = names.collect();
    let equation = |(name, relation): (&String, &crate::translate::Relation)| {
        let show = |it| {
            EquationWriter {
                names: &names,
                domain,
                terms,
                numbers: RefCell::default(),
                bindings: RefCell::default(),
            }
            .intersection(it)
        };
        let alternatives: Vec<String> = relation.union.iter().map(show).collect();
        let definition = match relation.stored {
            Some(_) => "the given rows".to_owned(),
            None if alternatives.is_empty() => "0".to_owned(),
            None => alternatives.join("\n  ∪ "),
        };
        format!("{name}/{} =\n    {definition}\n", relation.arity)
    };
    names.iter().zip(&equations.relations).map(equation).collect()
}

struct EquationWriter<'a> {
    names: &'a [String],
    domain: &'a Domain,
    terms: &'a Terms,
    /// The variable in each printed column, with those of the head first. `None` is a column made for a binding.
    numbers: RefCell<Vec<Option<Variable>>>,
    /// Equations for the constants and repeated columns of the head and the members.
    bindings: RefCell<Vec<String>>,
}

impl EquationWriter<'_> {
    fn number(&self, column: Variable) -> usize {
        let mut numbers = self.numbers.borrow_mut();
        1 + numbers.iter().position(|&known| known == Some(column)).unwrap_or_else(|| {
            numbers.push(Some(column));
            numbers.len() - 1
        })
    }

    fn column(&self, column: Variable) -> String {
        format!("x{}", self.number(column))
    }

    fn slot(&self, slot: Slot) -> String {
        match slot {
            Slot::Column(column) => self.column(column),
            Slot::Constant(term) => self.terms.show(term),
        }
    }

    /// A distinct column number for each slot. A constant or a repeated column gets a new one, with a binding.
    fn permutation(&self, slots: &[Slot]) -> Vec<String> {
        let number = |(at, &slot): (usize, &Slot)| match slot {
            Slot::Column(column) if !slots[..at].contains(&slot) => self.number(column),
            _ => {
                self.numbers.borrow_mut().push(None);
                let own = self.numbers.borrow().len();
                self.bindings.borrow_mut().push(format!("x{own} = {}", self.slot(slot)));
                own
            }
        };
        slots.iter().enumerate().map(number).map(|number| number.to_string()).collect()
    }

    fn threshold_suffix(&self, threshold: &Threshold) -> String {
        if threshold.is_unbounded() {
            String::new()
        } else {
            format!("#{}", self.domain.show_threshold(threshold))
        }
    }

    fn member(&self, member: &Member) -> String {
        let read = format!(
            "W[{}]({}){}",
            self.permutation(&member.arguments).join(","),
            self.names[member.relation],
            self.threshold_suffix(&member.threshold)
        );
        match member.role {
            Role::Counted => read,
            Role::Ignored => format!("top({read})"),
            Role::Absent => format!("not({read})"),
            Role::Folded(function) => format!("{}({read})", function.name()),
        }
    }

    fn constraint(&self, constraint: &Constraint) -> Option<String> {
        let pattern = |pattern: &Pattern| pattern.show(self.terms, &|column| self.column(column));
        let expression = |expression: &Expression| expression.show(self.terms, &|column| self.column(column));
        Some(match constraint {
            Constraint::Shape(whole, form) => format!("{} = {}", self.slot(*whole), pattern(form)),
            Constraint::Close { left, right, threshold, .. } => {
                format!("{} ~ {}{}", self.slot(*left), self.slot(*right), self.threshold_suffix(threshold))
            }
            Constraint::Resembles(whole, form, Likeness::Close) => {
                format!("{} ~ {}", self.slot(*whole), pattern(form))
            }
            Constraint::Resembles(whole, form, Likeness::Connected(_)) => {
                format!("{} ~* {}", self.slot(*whole), pattern(form))
            }
            Constraint::Between(all) => {
                format!("_ ~ {}", tuple(all.iter().map(|&slot| self.slot(slot)).collect()))
            }
            Constraint::Connected(column, of, _) => format!("{} ~* {}", self.column(*column), self.slot(*of)),
            Constraint::Representative(column, of, _) => {
                format!("{} = kin({})", self.column(*column), self.slot(*of))
            }
            Constraint::Unattenuate(value) => format!("refund({})", self.domain.show(&value.0)),
            Constraint::ReadValue(parts) => {
                format!("{} = value", tuple(parts.iter().map(|&part| self.column(part)).collect()))
            }
            Constraint::Cap(value) => format!("pay({})", self.domain.show(&value.0)),
            Constraint::Test(comparison, left, right) => comparison.show(left, right, &expression),
            Constraint::Enumerate(column, items) => {
                format!("{} in {}", self.column(*column), expression(items))
            }
            Constraint::Compute(column, of) => format!("{} = {}", self.column(*column), expression(of)),
            Constraint::Solve(_, left, right) => format!("{} = {}", expression(left), expression(right)),
            Constraint::Maximize(objective) => format!("maximize({})", expression(objective)),
            Constraint::Bucket { .. } | Constraint::Lookup(..) => return None,
        })
    }

    fn intersection(&self, intersection: &Intersection) -> String {
        self.permutation(&intersection.head);
        let members: Vec<String> = intersection.premises().map(|member| self.member(member)).collect();
        let constraints: Vec<String> =
            intersection.constraints.iter().filter_map(|constraint| self.constraint(constraint)).collect();
        let constraints = [self.bindings.take(), constraints].concat();
        let constraint = (!constraints.is_empty() || members.is_empty())
            .then(|| format!("K({})", constraints.join(" ∧ ")));
        let body = format!(
            "I{}({})",
            intersection.head.len(),
            constraint.into_iter().chain(members).collect::<Vec<_>>().join(" ∩ ")
        );
        match intersection.attenuation.is_top() {
            true => body,
            false => format!(
                "{} ∘ {body}",
                tuple(intersection.attenuation.parts(self.domain, &|column| self.column(column)))
            ),
        }
    }
}
