//! Run-time errors. Workers pass a [`Fault`] around as a small value that names a rule and a cause. Only the fault that
//! is finally reported becomes a message, which points at the rule's clause.

use crate::error::{Diagnostic, Error, abridged};
use crate::expression::{MAX_TEXT_BYTES, regex_fault, text_of};
use crate::limits::Interruption;
use crate::plan::{Plan, RuleId};
use crate::proximity::MAX_VARIANTS;
use crate::qualification::Domain;
use crate::term::{ArithmeticFailure, Number, Term, Terms, View};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Cause {
    Overflow,
    /// Every number solves an equation.
    Undetermined,
    /// A variable factor of the attenuation, in this part of the value, had this term, which is outside the domain.
    Outside(usize, Term),
    /// A term is close to more than [`MAX_VARIANTS`] others.
    TooManyVariants,
    TooLong,
    BadRegex(Term),
    /// A function of the host has failed in the call that this term describes.
    Host(Term),
    /// A recursion still makes new terms after this many rounds.
    Rounds(u32),
    /// A recursion still makes new terms after the limit on derivations.
    Creations,
}

impl Cause {
    /// `Err` if the fault must be reported, and `Ok` if the row is just dropped. Too many variants are always reported,
    /// and arithmetic errors only with [`Body::reports_faults`](crate::plan::Body::reports_faults).
    pub fn raise(self, reports_faults: bool) -> Result<(), Self> {
        if reports_faults || self.is_always_reported() { Err(self) } else { Ok(()) }
    }

    /// Whether it is an error at once. The others count only if the rest of the body holds.
    pub fn is_always_reported(self) -> bool {
        matches!(self, Self::TooManyVariants | Self::TooLong | Self::BadRegex(_) | Self::Host(_))
    }

    /// `None` if the constraint is just false.
    pub fn of(failure: ArithmeticFailure) -> Option<Self> {
        match failure {
            ArithmeticFailure::Undefined => None,
            ArithmeticFailure::Overflow => Some(Self::Overflow),
            ArithmeticFailure::Undetermined => Some(Self::Undetermined),
            ArithmeticFailure::TooLong => Some(Self::TooLong),
            ArithmeticFailure::BadRegex(source) => Some(Self::BadRegex(source)),
            ArithmeticFailure::Host(call) => Some(Self::Host(call)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Fault {
    In(RuleId, Cause),
    /// The run was stopped from outside or by a limit. The rule is the one that was most likely at work.
    Interrupted(Option<RuleId>, Interruption),
}

impl Fault {
    pub fn into_error(self, plan: &Plan, terms: &Terms) -> Error {
        let describe = |cause: Cause, rule: RuleId| {
            cause.describe(plan.relations[plan.rules[rule].target].name.predicate(), &plan.domain, terms)
        };
        let (rule, diagnostic, into_error): (_, _, fn(Diagnostic) -> Error) = match self {
            Self::Interrupted(rule, interruption) => (rule, interruption.diagnostic(), Error::limit),
            Self::In(rule, cause @ (Cause::TooManyVariants | Cause::Rounds(_) | Cause::Creations)) => {
                (Some(rule), describe(cause, rule), Error::endless)
            }
            Self::In(rule, cause) => (Some(rule), describe(cause, rule), Error::from),
        };
        let clause = rule.and_then(|rule| plan.rules[rule].origin.as_ref());
        into_error(clause.into_iter().fold(diagnostic, |it, clause| it.at(clause.place.clone())))
    }
}

impl Cause {
    /// `predicate` names what was being concluded.
    pub fn describe(self, predicate: &str, domain: &Domain, terms: &Terms) -> Diagnostic {
        let endless = "the model may be infinite: bound the recursion with a comparison or --threshold";
        match self {
            Cause::Overflow => Diagnostic::error("arithmetic overflow in this clause").hint(
                "integers have 64 bits and decimals stay below 1e308; bound the operands with a comparison",
            ),
            Cause::Undetermined => Diagnostic::error("every number solves an equation of this clause").hint(
                "the unknown is multiplied by 0; exclude that case, or give the unknown a value with an atom",
            ),
            Cause::Outside(part, term) => {
                let broken = terms
                    .number(term)
                    .map(Number::to_f64)
                    .and_then(|it| domain.parts()[part].admit(it).err());
                let value = abridged(&terms.show(term));
                Diagnostic::error(format!("the attenuation {value} is outside the domain {domain}")).hint(
                    format!(
                        "{}; correct the data, or skip such rows with a comparison",
                        broken.unwrap_or("it must be a number")
                    ),
                )
            }
            Cause::TooLong => {
                Diagnostic::error(format!("this clause makes a text of more than {MAX_TEXT_BYTES} bytes"))
                    .hint("if a recursion lengthens the text, bound it with $length")
            }
            Cause::BadRegex(source) => {
                let fault =
                    if let View::Symbol(text) = terms.view(source) { regex_fault(text) } else { None };
                Diagnostic::error(format!(
                    "{} is not a regular expression: {}",
                    abridged(&terms.show(source)),
                    fault.unwrap_or_default()
                ))
                .hint("correct the data, or use $contains to look for plain text")
            }
            Cause::Host(call) => {
                let (cause, call) = (terms.host_error(call), text_of(call, terms).unwrap_or_default());
                let reason = cause.as_ref().map(ToString::to_string).unwrap_or_default();
                Diagnostic::error(format!("{call} failed: {reason}")).caused_by(cause)
            }
            Cause::TooManyVariants => Diagnostic::error(format!(
                "a term of {predicate} is close to more than {MAX_VARIANTS} others"
            ))
            .hint("each symbol with a proximity multiplies them; read the atom with a threshold such as #1"),
            Cause::Rounds(limit) => Diagnostic::error(format!(
                "this clause still makes new terms or numbers after {limit} rounds"
            ))
            .hint(format!("{endless}, or raise --max-rounds")),
            Cause::Creations => Diagnostic::error(
                "this clause still makes new terms or numbers after millions of derivations",
            )
            .hint(format!("{endless}, or let it go on by giving --max-memory or --timeout")),
        }
    }
}
