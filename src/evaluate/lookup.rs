//! Answers goals from a maintained model, wherever that holds what they read.
//!
//! A goal of one atom is a look-up, and starts no worker. In any other goal, each atom that the model holds is replaced
//! by a table of the lines that can match it, and the rest is evaluated as usual. The model is closed under proximity
//! already, so such a table is an inline predicate, to which proximity is not applied again.

use super::goal::{Receiver, answer_parsed};
use super::{Engine, Evaluation};
use crate::error::Error;
use crate::expression::Comparison;
use crate::output::{AnswerRow, Answers, MaintainedModel, SortedRuns};
use crate::program::{Atom, Checked, Clause, Facts, Goal, Literal};
use crate::qualification::Threshold;
use crate::term::{Pattern, Piece, Term, Terms, Variable, View};
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

/// A look-up that finds nothing searches a table of up to this many facts for a misspelt constant, in order to warn.
/// More warns on larger tables, and makes each miss slower.
const SEARCHED_FACTS: usize = 20_000;
/// One look-up costs about as much as reading this many lines. More reads a whole predicate sooner, where an earlier
/// atom leaves many terms to look up.
const LINES_PER_LOOKUP: usize = 32;

/// A program as it stands after some commit.
pub(crate) struct LiveProgram<'a> {
    pub model: Option<&'a MaintainedModel>,
    /// The program with its current proximities, and the facts as they were loaded. Each predicate that has facts now
    /// has an entry.
    pub outline: Checked,
    /// The program with its current facts, which may take time to make.
    pub current: &'a dyn Fn() -> Checked,
}

impl LiveProgram<'_> {
    /// As [`super::answer`].
    pub fn answer(
        self,
        terms: &Arc<Terms>,
        text: &str,
        evaluation: &Evaluation,
        receive: &mut Receiver,
    ) -> Result<(), Error> {
        let model = self.model.filter(|_| evaluation.engine != Engine::Rewriting);
        if let Some(answers) =
            model.map(|it| self.look_up(it, terms, text, evaluation)).transpose()?.flatten()
        {
            _ = receive(answers);
            return Ok(());
        }
        let mut program = (self.current)();
        let first_helper = program.clauses.len();
        let goal = evaluation.goal("<goal>", text, &mut program, terms)?;
        let helpers = &program.clauses[first_helper..];
        if let Some(model) =
            model.filter(|_| !self.gains_pairs(helpers.iter().chain([&goal.clause]), &program, terms))
        {
            let mut reader = TableMaker { model, goal: &goal, program: program.clone(), terms };
            let clause = reader.reading_tables(&goal.clause, &evaluation.threshold);
            for at in first_helper..program.clauses.len() {
                // A negation or an aggregate is blind to the threshold of the goal.
                let unbounded = program.domain.unbounded();
                reader.program.clauses[at] = reader.reading_tables(&program.clauses[at], &unbounded);
            }
            let (reading, program) = (Arc::new(Goal { clause, ..Goal::clone(&goal) }), reader.program);
            if evaluation.is_plainly_bottom_up(&reading, &program, terms) {
                return answer_parsed(reading, program, terms, evaluation, receive);
            }
        }
        answer_parsed(goal, program, terms, evaluation, receive)
    }

    /// Whether a constant of the goal has measured proximities that the model was computed without.
    fn gains_pairs<'c>(
        &self,
        clauses: impl Iterator<Item = &'c Arc<Clause>>,
        asked: &Checked,
        terms: &Terms,
    ) -> bool {
        let measures = self.outline.proximity.measures();
        let is_new = |term: Term| match terms.view(term) {
            View::Number(_) => false,
            View::Symbol(_) => {
                !measures.iter().all(|it| it.has(term)) && !asked.proximity.similar_to(term).is_empty()
            }
            View::Compound(..) => true,
        };
        !measures.is_empty() && clauses.flat_map(|clause| clause.ground_terms()).any(is_new)
    }

    /// `None` unless the goal is one atom that the model holds.
    fn look_up(
        &self,
        model: &MaintainedModel,
        terms: &Arc<Terms>,
        text: &str,
        evaluation: &Evaluation,
    ) -> Result<Option<Answers>, Error> {
        // Without facts, reading the goal does not search them for warnings.
        let facts =
            self.outline.facts.iter().map(|(&predicate, facts)| (predicate, Arc::new(facts.emptied())));
        let mut program = Checked { facts: facts.collect(), ..self.outline.clone() };
        let goal = evaluation.goal("<goal>", text, &mut program, terms)?;
        let [Literal::Atom(atom, own)] = &goal.clause.body[..] else { return Ok(None) };
        let threshold = own.and(&evaluation.threshold);
        let atoms = model.atoms(&program.predicates[atom.predicate], &threshold);
        let atoms = atoms.filter(|atoms| !meets_rounding(atom, &goal.clause, atoms, &goal, &program, terms));
        let Some(atoms) = atoms.filter(|_| !self.gains_pairs([&goal.clause].into_iter(), &program, terms))
        else {
            return Ok(None);
        };
        let (mut rows, mut bindings, mut shown) =
            (Vec::new(), vec![None; goal.clause.variables.len()], Vec::new());
        atoms.select(&known_arguments(atom), terms, &mut |row, value| {
            if threshold.admits(value) && matches(atom, row, &mut bindings, terms) {
                shown.clear();
                shown.extend(goal.shown.iter().filter_map(|&variable| bindings[variable]));
                rows.push(AnswerRow::new(&goal, &shown, value, &program.domain, terms));
            }
        });
        let answers = Answers::best_of_each_binding(&goal, rows, &program.domain, terms);
        let answers = answers.best(evaluation.top.unwrap_or(usize::MAX));
        let is_small_table = self
            .outline
            .facts
            .get(&atom.predicate)
            .is_some_and(|it| it.len().max(atoms.len()) <= SEARCHED_FACTS);
        if answers.is_empty() && is_small_table {
            let warnings = evaluation.goal("<goal>", text, &mut (self.current)(), terms)?.warnings.clone();
            return Ok(Some(answers.with_warnings(warnings)));
        }
        Ok(Some(answers))
    }
}

/// Whether the atom may be given a number in a column whose clauses round. They would test that with a tolerance, and so
/// accept more than the one number that the model lists.
fn meets_rounding(
    atom: &Atom,
    clause: &Clause,
    atoms: &SortedRuns,
    goal: &Goal,
    program: &Checked,
    terms: &Terms,
) -> bool {
    let can_bind = |literal: &&Literal| {
        matches!(literal, Literal::Compare(Comparison::Equal | Comparison::In, ..))
            || !matches!(literal, Literal::Compare(..))
    };
    let is_shared = |variable: Variable| {
        let from_outside = clause.head.variables().filter(|_| !clause.is_goal());
        from_outside
            .chain(clause.body.iter().filter(can_bind).flat_map(Literal::variables))
            .filter(|&it| it == variable)
            .count()
            > 1
    };
    // The analysis does not follow a number from one predicate to a close one.
    let is_any_rounded =
        !goal.rounded_columns.is_empty() && program.proximity.predicate_links().next().is_some();
    atom.arguments.iter().enumerate().any(|(column, argument)| {
        (is_any_rounded || goal.rounded_columns.contains(&(atom.predicate, column)))
            && argument.as_variable().is_none_or(is_shared)
            && atoms.may_have_fractions(column, terms)
    })
}

fn known_arguments(atom: &Atom) -> Vec<Option<Term>> {
    atom.arguments.iter().map(Pattern::as_ground).collect()
}

/// Whether the row is an instance of the atom. If so, `bindings` has the term of each of its variables.
fn matches(atom: &Atom, row: &[Term], bindings: &mut [Option<Term>], terms: &Terms) -> bool {
    bindings.fill(None);
    atom.arguments.iter().zip(row).all(|(pattern, &term)| {
        pattern.walk(term, terms, |piece, term| match piece {
            Piece::Variable(variable) => *bindings[variable].get_or_insert(term) == term,
            Piece::Ground(symbol) | Piece::Apply(symbol, _) => symbol == term,
        })
    })
}

/// Adds tables of the model's lines to a program.
struct TableMaker<'a> {
    model: &'a MaintainedModel,
    goal: &'a Goal,
    program: Checked,
    terms: &'a Terms,
}

impl TableMaker<'_> {
    /// The clause with a table in place of each atom that the model holds. Only values that meet `threshold` matter.
    fn reading_tables(&mut self, clause: &Clause, threshold: &Threshold) -> Arc<Clause> {
        let (written, mut clause) = (clause, clause.clone());
        let mut pending: Vec<_> = clause
            .body
            .iter_mut()
            .filter_map(|literal| {
                if let Literal::Atom(atom, own) = literal { Some((atom, own.and(threshold))) } else { None }
            })
            .collect();
        // Sideways information passing: the terms that earlier tables leave for a variable narrow the later ones.
        let mut candidates: HashMap<Variable, HashSet<Term>> = HashMap::default();
        let is_narrow = |atom: &Atom, candidates: &HashMap<_, _>| {
            atom.arguments.iter().any(|it| {
                it.as_ground().is_some() || it.as_variable().is_some_and(|it| candidates.contains_key(&it))
            })
        };
        let size = |program: &Checked, (atom, threshold): &(&mut Atom, Threshold)| {
            self.model.atoms(&program.predicates[atom.predicate], threshold).map(|atoms| atoms.len())
        };
        while let Some(next) = (0..pending.len())
            .min_by_key(|&at| (!is_narrow(pending[at].0, &candidates), size(&self.program, &pending[at])))
        {
            let (atom, threshold) = pending.swap_remove(next);
            let Some(table) = self.table(atom, written, &threshold, &candidates) else { continue };
            for (column, variable) in
                atom.arguments.iter().enumerate().filter_map(|(at, it)| Some((at, it.as_variable()?)))
            {
                if pending.iter().any(|(later, _)| later.variables().any(|it| it == variable)) {
                    candidates
                        .insert(variable, (0..table.len()).map(|row| table.terms(row)[column]).collect());
                }
            }
            let name = self.program.predicates[atom.predicate].name.clone();
            atom.predicate = self.program.predicates.inline(name, table.arity());
            self.program.facts.insert(atom.predicate, Arc::new(table));
        }
        Arc::new(clause)
    }

    fn table(
        &self,
        atom: &Atom,
        clause: &Clause,
        threshold: &Threshold,
        candidates: &HashMap<Variable, HashSet<Term>>,
    ) -> Option<Facts> {
        let atoms = self.model.atoms(&self.program.predicates[atom.predicate], threshold)?;
        if meets_rounding(atom, clause, atoms, self.goal, &self.program, self.terms) {
            return None;
        }
        let (mut known, mut table) =
            (known_arguments(atom), Facts::new(atom.arguments.len(), self.program.domain.width()));
        let choices = atom
            .arguments
            .iter()
            .enumerate()
            .filter_map(|(at, it)| Some((at, candidates.get(&it.as_variable()?)?)));
        let fewest = choices
            .min_by_key(|(_, terms)| terms.len())
            .filter(|(_, terms)| terms.len() * LINES_PER_LOOKUP <= atoms.len());
        let mut add = |row: &[Term], value: &[f64]| table.push(row, value);
        match fewest {
            Some((column, terms)) => terms.iter().for_each(|&term| {
                known[column] = Some(term);
                atoms.select(&known, self.terms, &mut add);
            }),
            None => atoms.select(&known, self.terms, &mut add),
        }
        Some(table)
    }
}
