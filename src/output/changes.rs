//! What a transaction changed in the model, or in the answers of a watched goal.
//!
//! A [`Difference`] collects lines with signed counts, and is consolidated into [`Changes`] by sorting and summing. So
//! a line that leaves and enters in the same transaction is not reported.

use super::format::{Format, Sign, Syntax, not_drawable};
use super::{Answers, Model, StandingQuery};
use crate::error::Diagnostic;
use crate::program::{Facts, Signature};
use crate::qualification::{Domain, shown};
use crate::term::{Term, Terms};
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Arc;

/// The lines that left the model in one transaction, and those that entered it.
#[derive(Debug)]
pub struct Changes {
    number: u64,
    removed: Model,
    added: Model,
    /// The answers that left and entered, if a goal is watched.
    answers: Option<[Answers; 2]>,
    warnings: Vec<Diagnostic>,
}

impl Changes {
    /// Which commit this was, counted from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// The atoms and values that no longer hold, or are no longer among the best.
    pub fn removed(&self) -> &Model {
        &self.removed
    }

    /// The atoms and values that are new.
    pub fn added(&self) -> &Model {
        &self.added
    }

    /// If a goal is watched, the answers that no longer hold. The model is then not reported.
    pub fn removed_answers(&self) -> Option<&Answers> {
        self.answers.as_ref().map(|[removed, _]| removed)
    }

    /// If a goal is watched, the answers that are new.
    pub fn added_answers(&self) -> Option<&Answers> {
        self.answers.as_ref().map(|[_, added]| added)
    }

    /// Restates changes in the relation of a goal as changes in its answers.
    pub(crate) fn of_answers(self, query: &mut StandingQuery) -> Self {
        let answers = Some(query.update(&self.removed, &self.added));
        let nothing = || Model::of_lines(Vec::new(), self.added.domain(), self.added.terms(), 1);
        Self { removed: nothing(), added: nothing(), answers, number: self.number, warnings: self.warnings }
    }

    /// What was legal in the transaction, but probably not meant.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Writes `- line` and `+ line` for each change, and then `commit N`.
    pub fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        self.write(Format::Text, out)
    }

    /// Writes the lines that leave, those that enter, and one that ends the commit. CSV has no header here.
    pub fn write(&self, format: Format, out: &mut impl Write) -> io::Result<()> {
        let format = format.syntax("changes")?;
        let end = match format {
            Syntax::Text => format!("commit {}", self.number),
            Syntax::Csv => format!("commit,{}", self.number),
            Syntax::JsonLines => format!(r#"{{"commit":{}}}"#, self.number),
            Syntax::Dot => return Err(not_drawable("changes")),
        };
        self.removed.write_changes(format, Sign::Remove, out)?;
        self.added.write_changes(format, Sign::Add, out)?;
        self.answers
            .iter()
            .flatten()
            .zip([Sign::Remove, Sign::Add])
            .try_for_each(|(answers, sign)| answers.write_lines(format, sign, out))?;
        writeln!(out, "{end}")
    }
}

/// For each predicate, lines and the change in the count of each. Equal lines are not summed yet.
#[derive(Default)]
pub(crate) struct Difference(BTreeMap<Signature, (Facts, Vec<i32>)>);

impl Difference {
    pub fn between(old: &Model, new: &Model) -> Self {
        let mut difference = Self::default();
        old.for_each(&mut |signature, row, value| difference.add(signature, row, value, -1));
        new.for_each(&mut |signature, row, value| difference.add(signature, row, value, 1));
        difference
    }

    pub fn add(&mut self, signature: &Signature, row: &[Term], value: &[f64], change: i32) {
        if !self.0.contains_key(signature) {
            self.0.insert(signature.clone(), (Facts::new(row.len(), value.len()), Vec::new()));
        }
        let (lines, changes) = self.0.get_mut(signature).expect("it was just added");
        lines.push(row, value);
        changes.push(change);
    }

    /// For each predicate, the lines that leave and those that enter, once `round` has been applied to their values.
    pub(super) fn net(&self, round: fn(f64) -> f64) -> impl Iterator<Item = (&Signature, [Facts; 2])> {
        self.0.iter().map(move |(signature, (exact, changes))| {
            let (mut lines, mut rounded) = (exact.emptied(), SmallVec::<[f64; 2]>::new());
            for row in 0..exact.len() {
                rounded.clear();
                rounded.extend(exact.value(row).iter().copied().map(round));
                lines.push(exact.terms(row), &rounded);
            }
            let line = |&row: &usize| (lines.terms(row), lines.value(row));
            let mut order: Vec<usize> = (0..lines.len()).collect();
            order.sort_unstable_by(|a, b| line(a).partial_cmp(&line(b)).expect("no NaN"));
            let [mut left, mut entered] = [exact.emptied(), exact.emptied()];
            for same in order.chunk_by(|a, b| line(a) == line(b)) {
                let (row, value) = line(&same[0]);
                match same.iter().map(|&row| changes[row]).sum() {
                    0 => {}
                    ..0 => left.push(row, value),
                    1.. => entered.push(row, value),
                }
            }
            (signature, [left, entered])
        })
    }

    /// Values are rounded as they print, so that a change beyond the last digit is no change.
    pub fn into_changes(
        self,
        number: u64,
        warnings: Vec<Diagnostic>,
        domain: &Domain,
        terms: &Arc<Terms>,
        threads: usize,
    ) -> Changes {
        let (removed, added) = self
            .net(shown)
            .map(|(signature, [left, entered])| ((signature.clone(), left), (signature.clone(), entered)))
            .unzip();
        let [removed, added] = [removed, added].map(|lines| Model::of_lines(lines, domain, terms, threads));
        Changes { number, removed, added, answers: None, warnings }
    }
}
