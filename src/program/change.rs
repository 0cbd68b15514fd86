//! Assertions and retractions of facts and proximities, and the overlay that they add up to.
//!
//! A change replaces whatever the program and its tables say about its subject, even with a worse value.
//! Each subject has one canonical text, from which `change_line` makes a line that `parse_change` reads back.

use super::lower::{Lowered, Lowering};
use super::proximity::Pair;
use super::value::ValueReader;
use super::{Checked, Facts, PredicateId, Predicates};
use crate::error::{Diagnostic, Source, abridged};
use crate::qualification::{Domain, Value};
use crate::syntax::{self, Kind};
use crate::term::{Intern, Term, Terms, quoted};
use foldhash::HashMap;
use smallvec::SmallVec;
use std::sync::Arc;

pub(crate) type Row = SmallVec<[Term; 4]>;

/// What a change asserts or retracts: a ground atom, or a pair of the proximity relation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    Atom(PredicateId, Row),
    Pair(Pair),
}

/// For each subject its one value, or `None` if it is retracted. It overrides the program and its tables.
pub(crate) type Overlay = HashMap<Subject, Option<Value>>;

/// Reads a line such as `+ road(a,b)#0.9` or `- cprox(a,b,0)`. The value is `None` for a retraction.
pub(crate) fn parse_change(
    source: &Arc<Source>,
    domain: &Domain,
    predicates: &mut Predicates,
    terms: &mut dyn Intern,
) -> Lowered<(Subject, Option<Value>)> {
    let change = syntax::parse_change(source)?;
    let mut lowering = Lowering::new(ValueReader { domain, source }, predicates, terms);
    if matches!(&change.atom.kind, Kind::Named(name, arguments) if (name == "cprox" || name == "pprox") && arguments.len() >= 3)
    {
        if let Some(value) = &change.value {
            return Err(lowering
                .error("a proximity's value is its fourth argument", &value.span)
                .hint(super::proximity_file::USAGE));
        }
        let (pair, value) = match change.asserts {
            true => lowering.proximity_fact(&change.atom)?,
            false => (lowering.proximity_pair(&change.atom)?.0, None),
        };
        return Ok((Subject::Pair(pair), value));
    }
    let atom = lowering.atom(&change.atom)?;
    let variables = &mut lowering.variables;
    let value =
        lowering.values.attenuation(change.value.as_ref(), &mut |name, node| variables.number(name, node))?;
    if let Some((name, span)) = lowering.variables.named.first() {
        return Err(lowering
            .error(format!("a change names one fact, so it cannot have the variable {name}"), span)
            .hint(format!("write '{name}' for a constant")));
    }
    let row = atom.arguments.iter().filter_map(|argument| argument.as_ground()).collect();
    Ok((Subject::Atom(atom.predicate, row), change.asserts.then_some(value.constant)))
}

/// The warning for an argument such as `0150`, which is a number in a change but text in a table.
pub(crate) fn leading_zero(line: &Arc<Source>) -> Option<Diagnostic> {
    let is_padded = |text: &[u8]| matches!(text, [b'0', b'0'..=b'9', ..]);
    // This cheap scan for a leading zero saves parsing most lines a second time.
    line.text.as_bytes().windows(3).find(|it| !it[0].is_ascii_digit() && is_padded(&it[1..]))?;
    let Kind::Named(_, arguments) = syntax::parse_change(line).ok()?.atom.kind else { return None };
    let place =
        arguments.into_iter().map(|node| line.place(node.span)).find(|it| is_padded(it.text().as_bytes()))?;
    let text = abridged(place.text());
    let hint = format!("a table's cell {text} is text: write '{text}' for that");
    Some(Diagnostic::warning(format!("{text} is a number, and loses its leading zeros")).at(place).hint(hint))
}

impl Subject {
    /// A text that is the same however the subject was written. For a pair it lacks the closing bracket.
    fn canonical_text(&self, predicates: &Predicates, terms: &Terms) -> String {
        let (kind, mut names, arity) = match *self {
            Self::Atom(predicate, ref row) => return terms.show_atom(&predicates[predicate].name, row),
            Self::Pair(Pair::Predicates(a, b)) => {
                ("pprox", [a, b].map(|it| quoted(&predicates[it].name)), predicates[a].written_arity())
            }
            Self::Pair(Pair::Constructors(a, b, arity)) => ("cprox", [a, b].map(|it| terms.show(it)), arity),
        };
        names.sort();
        format!("{kind}({},{},{arity}", names[0], names[1])
    }

    /// The text that follows `-` in the line that retracts this subject.
    pub fn text(&self, predicates: &Predicates, terms: &Terms) -> String {
        self.canonical_text(predicates, terms) + if matches!(self, Self::Pair(_)) { ")" } else { "" }
    }
}

/// The line that [`parse_change`] reads back, from a subject's text and that of its value.
pub(crate) fn change_line(subject: &str, value: Option<&str>, is_pair: bool) -> String {
    match (value, subject.strip_suffix(')').filter(|_| is_pair)) {
        (None, _) => format!("- {subject}"),
        (Some(value), Some(open)) => format!("+ {open},{value})"),
        (Some(value), None) => format!("+ {subject}#{value}"),
    }
}

impl Checked {
    /// The program with these changes made.
    pub fn overlaid<'a>(
        &self,
        overlay: impl IntoIterator<Item = (&'a Subject, &'a Option<Value>)>,
        terms: &Terms,
    ) -> Self {
        let mut program = self.clone();
        let mut changed: HashMap<PredicateId, HashMap<&[Term], Option<&Value>>> = HashMap::default();
        for (subject, value) in overlay {
            match subject {
                Subject::Atom(predicate, row) => {
                    _ = changed.entry(*predicate).or_default().insert(row, value.as_ref());
                }
                Subject::Pair(pair) => Arc::make_mut(&mut program.proximity).set(*pair, value.clone()),
            }
        }
        for (predicate, changes) in changed {
            let mut facts = Facts::new(self.predicates[predicate].arity, self.domain.width());
            for old in self.facts.get(&predicate).iter() {
                let kept = (0..old.len()).filter(|&row| !changes.contains_key(old.terms(row)));
                kept.for_each(|row| facts.push_from(old.terms(row), old.value(row), old.origin(row)));
            }
            changes
                .iter()
                .for_each(|(row, value)| value.iter().for_each(|value| facts.push_from(row, &value.0, None)));
            program.facts.insert(predicate, Arc::new(facts));
            if self.proximity.measures_facts_of(predicate) {
                let old = self
                    .facts
                    .get(&predicate)
                    .into_iter()
                    .flat_map(|old| (0..old.len()).map(|row| old.terms(row)));
                let gone = old.filter(|row| changes.contains_key(row)).map(|row| (predicate, row, -1));
                let new =
                    changes.iter().filter(|(_, value)| value.is_some()).map(|(&row, _)| (predicate, row, 1));
                Arc::make_mut(&mut program.proximity)
                    .count_facts(&gone.chain(new).collect::<Vec<_>>(), terms);
            }
        }
        program
    }
}
