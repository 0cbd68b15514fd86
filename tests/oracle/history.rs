//! A series of transactions by definition: edit the program, and compute its model anew.

use crate::ast::{Change, Clause, Program, Term};
use crate::evaluate::{Model, TooLarge, least_model};
use crate::generate::{Generator, Pairs};
use crate::value::Value;

const TRANSACTIONS: usize = 10;

pub struct History {
    pub first_model: Model,
    pub steps: Vec<Step>,
}

pub struct Step {
    pub changes: Vec<Change>,
    /// The program and its whole model afterwards, or `None` if the transaction must abort.
    pub result: Option<(Program, Model)>,
}

impl History {
    /// A transaction that makes the program too large for the naive evaluator is left out.
    pub fn random(generator: &mut Generator, program: &Program, pairs: &Pairs) -> Result<Self, TooLarge> {
        let mut history = Self { first_model: least_model(program)?, steps: Vec::new() };
        let mut program = program.clone();
        for _ in 0..TRANSACTIONS {
            let changes = generator.transaction(&program, pairs);
            let mut result = None;
            if let Some(changed) = changes.iter().try_fold(program.clone(), edited) {
                let Ok(model) = least_model(&changed) else { continue };
                program = changed.clone();
                result = Some((changed, model));
            }
            history.steps.push(Step { changes, result });
        }
        Ok(history)
    }

    /// How many commits change the model.
    pub fn effective_commits(&self) -> u64 {
        let later = self.steps.iter().filter_map(|step| Some(&step.result.as_ref()?.1));
        let models: Vec<&Model> = [&self.first_model].into_iter().chain(later).collect();
        models.windows(2).map(|pair| u64::from(pair[0] != pair[1])).sum()
    }

    pub fn update_file(&self) -> String {
        let lines = |step: &Step| step.changes.iter().map(|change| format!("{change}\n")).collect::<String>();
        self.steps.iter().map(|step| lines(step) + "commit\n").collect()
    }
}

fn edited(mut program: Program, change: &Change) -> Option<Program> {
    match change {
        Change::Faulty(_) => return None,
        Change::Cprox(left, right, value) => set_pair(&mut program.cprox, *left, *right, value),
        Change::Pprox(left, right, value) => set_pair(&mut program.pprox, *left, *right, value),
        Change::Fact(atom, value) => {
            program.clauses.retain(|Clause { head, body, .. }| {
                !(body.is_empty() && head.predicate == atom.predicate && head.args == atom.args)
            });
            program.clauses.extend(value.iter().map(|value| Clause {
                head: atom.clone(),
                attenuation: Some(value.iter().copied().map(Term::Number).collect()),
                body: Vec::new(),
            }));
        }
    }
    Some(program)
}

fn set_pair<T: Copy + PartialEq>(pairs: &mut Vec<(T, T, Value)>, left: T, right: T, value: &Option<Value>) {
    pairs.retain(|&(a, b, _)| (a, b) != (left, right) && (b, a) != (left, right));
    pairs.extend(value.iter().map(|value| (left, right, value.clone())));
}
