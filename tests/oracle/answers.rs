//! The answers to a goal, read from the whole model, and their comparison with what is printed.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use crate::ast::{Goal, Name, Program, Term};
use crate::driver::{Run, shows};
use crate::evaluate::{Model, TooLarge, readings};
use crate::value::{Domain, Value};

/// What one line shows, in order.
#[derive(Debug)]
pub struct Answer(Vec<(Name, Field)>);

#[derive(Debug)]
enum Field {
    Term(String),
    Value(Value),
}

/// Best first. `threshold` applies to every literal.
pub fn expected(
    program: &Program,
    model: &Model,
    goal: &Goal,
    threshold: Option<&Value>,
) -> Result<Vec<Answer>, TooLarge> {
    let domain = program.domain;
    let body: Vec<_> = goal.0.iter().map(|(literal, _)| literal.clone()).collect();
    let names = shown_names(goal);
    let mut best: BTreeMap<Vec<Term>, Vec<Vec<Value>>> = BTreeMap::new();
    for (bindings, values) in readings(program, model, &body)? {
        let mut choices = vec![Vec::new()];
        for ((_, name), mut values) in goal.0.iter().zip(values) {
            values.retain(|value| threshold.is_none_or(|threshold| domain.meets(value, threshold)));
            if values.is_empty() || name.is_some_and(is_shown) {
                let extended = |choice: Vec<_>| {
                    values.iter().map(move |v| [&choice[..], std::slice::from_ref(v)].concat())
                };
                choices = choices.into_iter().flat_map(extended).collect();
            }
        }
        let terms = names.iter().filter_map(|(name, _)| bindings.get(name).cloned()).collect();
        let known = best.entry(terms).or_default();
        choices.into_iter().for_each(|choice| keep_best(domain, known, choice));
    }

    let mut rows: Vec<_> =
        best.iter().flat_map(|(terms, all)| all.iter().map(move |it| (terms, it))).collect();
    let by_glb = |values: &[Value]| domain.rank(&values.iter().fold(domain.top(), |a, b| domain.glb(&a, b)));
    let by_each = |values: &[Value]| values.iter().map(|value| domain.rank(value)).collect::<Vec<_>>();
    rows.sort_by(|(s, v), (t, w)| {
        by_glb(v).cmp(&by_glb(w)).then_with(|| order_all(s, t)).then_with(|| by_each(v).cmp(&by_each(w)))
    });
    Ok(rows.into_iter().map(|(terms, values)| Answer::new(&names, terms, values)).collect())
}

fn is_shown(name: Name) -> bool {
    !name.starts_with('_')
}

/// In order of appearance, and whether each names a value.
fn shown_names(goal: &Goal) -> Vec<(Name, bool)> {
    let mut names = Vec::new();
    for (literal, value) in &goal.0 {
        names.extend(literal.variables().into_iter().map(|name| (name, false)));
        names.extend(value.map(|name| (name, true)));
    }
    let mut seen = BTreeSet::new();
    names.retain(|&(name, _)| is_shown(name) && seen.insert(name));
    names
}

fn keep_best(domain: Domain, best: &mut Vec<Vec<Value>>, choice: Vec<Value>) {
    let meets = |a: &[Value], b: &[Value]| a.iter().zip(b).all(|(a, b)| domain.meets(a, b));
    if !best.iter().any(|known| meets(known, &choice)) {
        best.retain(|known| !meets(&choice, known));
        best.push(choice);
    }
}

/// Numbers, then constants, then compound terms.
fn order(left: &Term, right: &Term) -> Ordering {
    let key = |name: Name, args: &[Term]| (!args.is_empty(), name.trim_matches('\''), args.len());
    match (left, right) {
        (Term::Apply(f, a), Term::Apply(g, b)) => key(f, a).cmp(&key(g, b)).then_with(|| order_all(a, b)),
        _ => left.cmp(right),
    }
}

fn order_all(left: &[Term], right: &[Term]) -> Ordering {
    left.iter().zip(right).fold(Ordering::Equal, |so_far, (a, b)| so_far.then_with(|| order(a, b)))
}

impl Answer {
    fn new(names: &[(Name, bool)], terms: &[Term], values: &[Value]) -> Self {
        let mut terms = terms.iter().map(|term| Field::Term(term.to_string()));
        let mut values = values.iter().cloned().map(Field::Value);
        let field = |&(name, is_value)| {
            (name, if is_value { values.next() } else { terms.next() }.expect("a field for each name"))
        };
        Self(names.iter().map(field).collect())
    }

    fn is_printed_as(&self, line: &str) -> bool {
        if self.0.is_empty() {
            return line == "yes";
        }
        let agrees = |((name, field), text): (&(Name, Field), &str)| match (field, text.split_once(" = ")) {
            (Field::Term(term), Some(printed)) => printed == (name, term),
            (Field::Value(value), Some((printed, text))) => printed == *name && shows(text, value),
            (_, None) => false,
        };
        line.split(", ").count() == self.0.len() && self.0.iter().zip(line.split(", ")).all(agrees)
    }
}

/// Asks the goal, with `--top` if it is given.
pub fn check(run: &Run, goal: &Goal, top: Option<usize>, expected: &[Answer]) -> Result<(), String> {
    let (goal, count) = (goal.to_string(), top.map(|count| count.to_string()));
    let mut action = vec!["--goal", &goal];
    action.extend(count.iter().flat_map(|count| ["--top", count]));
    let expected = &expected[..expected.len().min(top.unwrap_or(usize::MAX))];
    run.judge_output(&action, None, |stdout| compare(expected, &stdout.lines().collect::<Vec<_>>()))
}

fn compare(expected: &[Answer], lines: &[&str]) -> Result<(), String> {
    if expected.is_empty() {
        return if lines == ["no"] { Ok(()) } else { Err(format!("expected no, printed {lines:?}")) };
    }
    let agrees = |&at: &usize| expected.get(at).zip(lines.get(at)).is_some_and(|(a, b)| a.is_printed_as(b));
    match (0..expected.len().max(lines.len())).find(|at| !agrees(at)) {
        None => Ok(()),
        Some(at) => Err(format!("answer {at}: expected {:?}, printed {:?}", expected.get(at), lines.get(at))),
    }
}

/// Asks the goal of the maintained model, at the start and after each commit.
pub fn check_between_commits(
    run: &Run,
    goal: &Goal,
    updates: &str,
    expected: &[Vec<Answer>],
) -> Result<(), String> {
    let updates = format!("? {goal}\n") + &updates.replace("commit\n", &format!("commit\n? {goal}\n"));
    run.judge_output(&[], Some(updates), |stdout| {
        let mut lines = stdout.lines();
        for (number, answers) in expected.iter().enumerate() {
            let (start, end) = (format!("commit {number}"), format!("answered {number}"));
            let after_changes =
                lines.by_ref().skip_while(|line| number > 0 && *line != start).skip(number.min(1));
            let printed: Vec<&str> = after_changes.take_while(|line| *line != end).collect();
            compare(answers, &printed).map_err(|fault| format!("after commit {number}, {fault}"))?;
        }
        Ok(())
    })
}

/// Adds up the changes that a standing query prints. `expected` has the answers at the start and
/// after each commit.
pub fn check_standing(
    run: &Run,
    goal: &Goal,
    updates: String,
    expected: &[Vec<Answer>],
) -> Result<(), String> {
    run.judge_output(&["--materialize", "--goal", &goal.to_string()], Some(updates), |stdout| {
        let mut lines = stdout.lines().peekable();
        let is_initial = |line: &&str| !line.starts_with(['+', '-']) && !line.starts_with("commit ");
        let initial: Vec<&str> = std::iter::from_fn(|| lines.next_if(is_initial)).collect();
        compare(&expected[0], &initial)?;

        let mut current: BTreeSet<&str> = initial.into_iter().filter(|line| *line != "no").collect();
        for (number, answers) in expected.iter().enumerate().skip(1) {
            let mut touched = BTreeSet::new();
            loop {
                match lines.next().and_then(|line| line.split_once(' ')) {
                    Some(("commit", printed)) if printed == number.to_string() => break,
                    Some(("+", line)) if touched.insert(line) && current.insert(line) => {}
                    Some(("-", line)) if touched.insert(line) && current.remove(line) => {}
                    other => return Err(format!("commit {number}: {other:?} is no change to the answers")),
                }
            }
            let missing = answers.iter().find(|answer| !current.iter().any(|it| answer.is_printed_as(it)));
            if missing.is_some() || answers.len() != current.len() {
                return Err(format!("commit {number}: expected {answers:?}, but the sum is {current:?}"));
            }
        }
        lines.next().map_or(Ok(()), |line| Err(format!("`{line}` follows the last commit")))
    })
}
