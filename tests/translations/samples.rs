//! Programs with goals, random or written out, and how their results are compared.

use std::collections::BTreeSet;
use std::env;
use std::iter;
use std::ops::Range;

use crate::ast::Program;
use crate::evaluate::least_model;
use crate::generate::{Generator, without_guards};
use crate::print;
use crate::support::{Folder, Outcome};
use crate::value::Domain;
use crate::value::Part::{Certainty, Cost};

/// An odd number of them, so that each meets both odd and even seeds.
const DOMAINS: [Domain; 5] = [
    Domain(&[]),
    Domain(&[Certainty]),
    Domain(&[Cost]),
    Domain(&[Certainty, Cost]),
    Domain(&[Certainty, Cost, Cost]),
];
const GOALS_PER_PROGRAM: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// Rules of every kind, none of them recursive.
    Layered,
    /// The same with recursive rules.
    Recursive,
    /// Paths in a graph with cycles.
    Graph,
    /// Recursion over lists. The model is infinite, and the goals give the inputs.
    Lists,
}

pub struct Sample {
    pub program: String,
    pub proximity: String,
    pub goals: Vec<String>,
}

pub fn seeds(count: u64) -> Range<u64> {
    let multiplier = env::var("SQCLP_SEEDS").map_or(1, |text| text.parse().expect("a whole number"));
    0..count * multiplier
}

/// Every other program has proximity.
pub fn random(shape: Shape, count: u64) -> impl Iterator<Item = Sample> {
    seeds(count).filter_map(move |seed| {
        let mut generator = Generator::new(seed, DOMAINS[seed as usize % DOMAINS.len()]);
        let proximity = seed % 2 == 1;
        let program = match shape {
            Shape::Layered => without_recursion(generator.small_program(proximity)),
            Shape::Recursive => generator.small_program(proximity),
            Shape::Graph => generator.graph_program(proximity),
            Shape::Lists => generator.structure_program(proximity),
        };
        let model = least_model(&program).ok()?;
        let program = if shape == Shape::Lists { without_guards(&program) } else { program };
        // The solver tries every proof of one literal with every proof of the next.
        let most_literals = if shape == Shape::Graph || (shape == Shape::Lists && proximity) { 1 } else { 3 };
        let goals = iter::repeat_with(|| generator.goal(&program, &model, shape == Shape::Lists));
        let goals = goals
            .filter(|goal| goal.0.len() <= most_literals)
            .take(GOALS_PER_PROGRAM)
            .map(|goal| goal.to_string())
            .collect();
        let [(_, program), (_, proximity)] = print::files(&program);
        Some(Sample { program, proximity, goals })
    })
}

/// The generator's first rule for a predicate reads only earlier layers.
fn without_recursion(mut program: Program) -> Program {
    let mut defined = BTreeSet::new();
    program.clauses.retain(|clause| clause.body.is_empty() || defined.insert(clause.head.predicate));
    program
}

impl Sample {
    pub fn new(program: &str, goals: &[&str]) -> Self {
        let goals = goals.iter().map(ToString::to_string).collect();
        Self { program: program.into(), proximity: String::new(), goals }
    }

    pub fn run(&self, args: &[&str]) -> Outcome {
        let folder = Folder::with([("program.qclp", &*self.program), ("near.prox", &*self.proximity)]);
        folder.run(&[&["program.qclp", "--workers", "1", "--timeout", "60"], args].concat())
    }

    /// What a run that must succeed prints.
    pub fn output(&self, args: &[&str]) -> String {
        let outcome = self.run(args);
        assert!(outcome.exit == Some(0), "{}{}", outcome.stderr, self.case(args));
        outcome.stdout
    }

    /// `lines` must be, in any order, what the run with `args` prints. Tells whether that has an answer.
    pub fn assert_prints(&self, args: &[&str], lines: &str) -> bool {
        let printed = self.output(args);
        let (ours, theirs) = (sorted(&printed), sorted(lines));
        let only = |a: &[&str], b: &[&str]| {
            a.iter().filter(|line| !b.contains(line)).take(10).copied().collect::<Vec<_>>().join("\n")
        };
        assert!(
            ours == theirs,
            "only the run below gives:\n{}\nonly the other gives:\n{}\n{}",
            only(&ours, &theirs),
            only(&theirs, &ours),
            self.case(args)
        );
        !matches!(ours[..], [] | ["no"])
    }

    /// All that is needed to repeat a run, as a `.case` file.
    fn case(&self, args: &[&str]) -> String {
        let args = shlex::try_join(args.iter().copied()).expect("no NUL in an argument");
        let Self { program, proximity, .. } = self;
        format!("--- args\nprogram.qclp {args}\n--- program.qclp\n{program}--- near.prox\n{proximity}")
    }
}

/// `other` must answer each goal as the run with `flags` does.
pub fn assert_same_answers(
    samples: impl IntoIterator<Item = Sample>,
    flags: &[&str],
    other: impl Fn(&Sample, &str) -> String,
) {
    let (mut asked, mut answered) = (0, 0);
    for sample in samples {
        for goal in &sample.goals {
            let args = [&["--goal", goal], flags].concat();
            answered += usize::from(sample.assert_prints(&args, &other(&sample, goal)));
            asked += 1;
        }
    }
    assert!(4 * answered > asked, "only {answered} of {asked} goals have answers");
}

fn sorted(text: &str) -> Vec<&str> {
    let mut lines: Vec<_> = text.lines().collect();
    lines.sort_unstable();
    lines
}
