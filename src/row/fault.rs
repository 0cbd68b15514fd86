//! Run-time errors. Workers pass them around as small values; only the last one becomes a message.

use crate::error::{Diagnostic, Error, abridged};
use crate::limits::Interruption;
use crate::plan::{Plan, RuleId};
use crate::proximity::MAX_VARIANTS;
use crate::qualification::Domain;
use crate::term::{Number, Term, Terms};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Cause {
    Overflow,
    Undetermined,
    /// A variable gave this part of the attenuation this term.
    Outside(usize, Term),
    TooManyVariants,
    Rounds(u32),
    Creations,
}

impl Cause {
    /// Limits are always reported; arithmetic errors only where the rule asks for it.
    pub fn raise(self, reports_faults: bool) -> Result<(), Self> {
        if reports_faults || self == Self::TooManyVariants { Err(self) } else { Ok(()) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Fault {
    In(RuleId, Cause),
    /// With the rule that was most likely at work.
    Interrupted(Option<RuleId>, Interruption),
}

impl Fault {
    pub fn into_error(self, plan: &Plan, terms: &Terms) -> Error {
        let describe = |cause: Cause, rule: RuleId| {
            cause.describe(&plan.relations[plan.rules[rule].target].name, &plan.domain, terms)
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
    /// `relation` is what was being concluded.
    pub fn describe(self, relation: &str, domain: &Domain, terms: &Terms) -> Diagnostic {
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
            Cause::TooManyVariants => {
                let name = relation.split(['.', '[']).next().unwrap_or_default();
                Diagnostic::error(format!("a term of {name} is close to more than {MAX_VARIANTS} others")).hint(
                "each symbol with a proximity multiplies them; read the atom with a threshold such as #1",
            )
            }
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
