//! Finds a table among those of a file, and the declared columns among its names.

use super::Shape;
use super::layout::Selection;
use super::table::{TableReader, matching, normalized};
use crate::error::{Diagnostic, Severity};
use crate::term::{composed, quoted};

/// A message lists this many names at most.
const MOST_LISTED: usize = 40;

fn listed(names: &[impl AsRef<str>]) -> String {
    let first: Vec<&str> = names.iter().take(MOST_LISTED).map(AsRef::as_ref).collect();
    first.join(", ") + if names.len() > MOST_LISTED { ", …" } else { "" }
}

/// The positions of the declared columns, if these are the names that a model is written with: perhaps `predicate`, then
/// `arg1` and so on, then the value.
pub(super) fn own_header(
    names: &[impl AsRef<str>],
    shape: &Shape,
) -> Option<(Vec<usize>, Option<Selection>)> {
    let names: Vec<String> = names.iter().map(|name| normalized(name.as_ref())).collect();
    let first = usize::from(names.first()? == "predicate");
    let arguments =
        names[first..].iter().zip(1..).take_while(|(name, number)| **name == format!("arg{number}")).count();
    let (arity, values) = (shape.arguments.len(), first + arguments..names.len());
    let is_value =
        |name: &String| ["certainty", "cost", "truth"].contains(&name.trim_end_matches(char::is_numeric));
    let fits = (arguments == arity || (first == 1 && arguments > arity))
        && [0, values.len()].contains(&shape.value.len());
    if !fits
        || !names[values.clone()].iter().all(is_value)
        || (first == 0 && shape.find_in(&names).iter().all(Option::is_some))
    {
        return None;
    }
    let name = shape.predicate.filter(|_| first == 1);
    let selection = name.map(|name| Selection {
        names: [name.to_owned(), quoted(name), format!("'{name}")],
        arity,
        argument_columns: arguments,
    });
    Some(((first..first + arity).chain(values.take(shape.value.len())).collect(), selection))
}

impl TableReader<'_> {
    /// The table that the options name, or the one named like the predicate, or the only one. `kind` is what the format
    /// calls a table. A name may be given without what stands before the first of `marks`, and after the second.
    pub fn choose(&self, names: &[String], kind: &str, marks: &[&str]) -> Result<usize, Diagnostic> {
        let given = self.request.options.table.as_deref();
        let wanted = given.or(self.rows.shape.predicate).unwrap_or_default();
        let forms = |name: &str| {
            let name = composed(name.into()).into_owned();
            let short =
                marks.first().and_then(|mark| name.rsplit(mark).next()).unwrap_or(&name).to_lowercase();
            let stem = marks.get(1).and_then(|mark| short.split(mark).next()).unwrap_or(&short).to_owned();
            [name.clone(), name.to_lowercase(), short, stem]
        };
        let (all, lower): (Vec<_>, _) =
            (names.iter().map(|name| forms(name)).collect(), wanted.to_lowercase());
        let matching = |form: usize| {
            Vec::from_iter(
                (0..names.len()).filter(|&at| all[at][form] == if form == 0 { wanted } else { &lower }),
            )
        };
        match (0..4).map(matching).find(|found| !found.is_empty()).as_deref() {
            Some(&[only]) => Ok(only),
            None if names.len() == 1 && given.is_none() => Ok(0),
            found => {
                let problem = if found.is_some() { "more than one" } else { "no" };
                let error = self.request.error(format!("there is {problem} {kind} {wanted}"));
                Err(error.hint(format!("add table=NAME to the directive; the file has: {}", listed(names))))
            }
        }
    }

    /// Warns of each column that is read by its name, while another that fits the name as well is left out.
    pub fn warn_of_namesakes(&mut self, names: &[impl AsRef<str>], positions: &[usize]) {
        for (column, taken) in self.rows.shape.columns().zip(positions) {
            let matches = matching(&column.name, names);
            if let Some(other) = matches.iter().find(|at| matches.contains(taken) && !positions.contains(at))
            {
                let (file, name, taken, other) = (self.request.name(), &column.name, taken + 1, other + 1);
                let message =
                    format!("{file}: columns {taken} and {other} are both named {name}; took column {taken}");
                self.messages
                    .push(Diagnostic::warning(message).hint("rename or remove the one that is not meant"));
            }
        }
    }

    /// Where each declared column stands in a table that always has names. Columns go by position if their number is
    /// right and fewer than half of the names match.
    pub fn positions_in(&mut self, names: &[impl AsRef<str>], table: &str) -> Result<Vec<usize>, Diagnostic> {
        let (shape, found) = (self.rows.shape, self.rows.shape.find_in(names));
        if let Some(positions) = found.iter().copied().collect::<Option<Vec<_>>>() {
            self.warn_of_namesakes(names, &positions);
            return Ok(positions);
        }
        if names.len() == found.len() && found.iter().flatten().count() * 2 < found.len() {
            // The columns of a table of proximities have no declared names.
            let note = format!(
                "{}: took the columns of {table} by position: {}",
                self.request.name(),
                listed(names)
            );
            self.messages.extend(shape.predicate.map(|_| Diagnostic::new(Severity::Note, note)));
            return Ok((0..found.len()).collect());
        }
        let missing: Vec<&str> =
            shape.columns().zip(&found).filter(|(_, at)| at.is_none()).map(|(it, _)| &*it.name).collect();
        let error = self.request.error(format!("{table} has no column named {}", missing.join(" or ")));
        Err(error.hint(format!("it has: {}", listed(names))))
    }
}
