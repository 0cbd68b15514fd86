//! Turns the labels of the proof search into steps, and writes steps as text and as DOT.
//!
//! The premises of a step come before it. Nothing here recurses, since a proof is as deep as the longest chain in the
//! data.

use super::derivations::{DerivationGraph, Origin};
use super::search::{ProofLabel, ProofLabels};
use super::{Explanation, Ground, Reason, Step};
use crate::expression::Builtin;
use crate::program::{Clause, Literal, Subquery};
use crate::qualification::{Domain, WideGrade, keep_distinct_best, shown, written};
use crate::term::{Term, View, quoted};
use foldhash::HashMap;
use std::io::{self, Write};

/// Deeper steps are numbered instead of indented further. More shows the shape of deeper proofs, but the text of a
/// chain grows quadratically up to this depth.
const DEEPEST_INDENT: usize = 40;

/// The number and the value of a label of the atom to be explained.
struct RootLabel(usize, WideGrade);

/// The order in which the literals of a body are shown.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ShownOrder {
    position: usize,
    /// False for an aggregate, which goes before the literal at its position.
    is_literal: bool,
}

impl AsRef<[f64]> for RootLabel {
    fn as_ref(&self) -> &[f64] {
        &self.1.0
    }
}

pub(super) fn explanation(graph: &DerivationGraph, labels: &ProofLabels) -> Explanation {
    let mut best: Vec<RootLabel> =
        labels.settled[0].iter().map(|&label| RootLabel(label, labels.all[label].value)).collect();
    keep_distinct_best(&mut best);
    let mut is_used = vec![false; labels.all.len()];
    best.iter().for_each(|root| is_used[root.0] = true);
    for label in (0..labels.all.len()).rev() {
        if is_used[label] {
            labels.all[label].premises.iter().for_each(|&premise| is_used[premise] = true);
        }
    }
    let mut writer = StepWriter { graph, steps: Vec::new(), of_label: HashMap::default() };
    for (number, label) in labels.all.iter().enumerate().filter(|(number, _)| is_used[*number]) {
        let step = writer.label(label);
        writer.of_label.insert(number, step);
    }
    let proofs = best.iter().map(|root| writer.of_label[&root.0]).collect();
    Explanation { atom: writer.atom(&graph.atoms[0]), steps: writer.steps, proofs, failures: Vec::new() }
}

struct StepWriter<'a> {
    graph: &'a DerivationGraph<'a>,
    steps: Vec<Step>,
    /// The step that was written for each label.
    of_label: HashMap<usize, usize>,
}

impl StepWriter<'_> {
    fn atom(&self, (predicate, row): &Ground) -> String {
        self.graph.program.predicates[*predicate]
            .show(&Vec::from_iter(row.iter().map(|&it| self.graph.terms.show(it))))
    }

    fn numbers(&self, value: WideGrade) -> Vec<f64> {
        value.0[..self.graph.program.domain.width()].iter().map(|&part| written(shown(part))).collect()
    }

    /// Adds a step, marks the premises that set its value, and returns its position.
    fn push(&mut self, conclusion: String, value: WideGrade, reason: Reason, premises: Vec<usize>) -> usize {
        let mut weakest = Vec::new();
        let domain = &self.graph.program.domain;
        for (part, top) in domain.top().0.iter().enumerate() {
            let badness = |at: &usize| domain.parts()[part].stored(self.steps[premises[*at]].value[part]);
            let worst = (0..premises.len()).rev().max_by(|a, b| badness(a).total_cmp(&badness(b)));
            let is_capped = |at: &usize| {
                matches!(reason, Reason::Proximity { .. }) && badness(at) != shown(value.0[part])
            };
            weakest.extend(worst.filter(|at| badness(at) != *top && !is_capped(at)));
        }
        weakest.sort_unstable();
        weakest.dedup();
        self.steps.push(Step { conclusion, value: self.numbers(value), reason, premises, weakest });
        self.steps.len() - 1
    }

    fn label(&mut self, label: &ProofLabel) -> usize {
        let (program, derivation) = (self.graph.program, &self.graph.derivations[label.derivation]);
        if program.predicates[derivation.exact.0].is_helper {
            return self.of_label[&label.premises[0]];
        }
        let (reason, premises) = match &derivation.origin {
            Origin::Fact(row) => {
                let source = program.facts[&derivation.exact.0].origin(*row);
                (
                    source.map_or(Reason::Asserted, |(file, line)| Reason::Fact {
                        file: file.to_string(),
                        line,
                    }),
                    Vec::new(),
                )
            }
            Origin::Instance(clause, bindings) => {
                let (file, line) = (clause.place.source.name.to_string(), clause.place.line());
                let reason = Reason::Clause {
                    file,
                    line,
                    text: clause.place.one_line(),
                    attenuation: self.numbers(derivation.factor),
                };
                (reason, self.body(clause, bindings, &label.premises))
            }
        };
        let exact = self.push(self.atom(&derivation.exact), label.exact, reason, premises);
        let concluded = &self.graph.atoms[derivation.atom];
        if *concluded == derivation.exact {
            return exact;
        }
        let mut links = Vec::new();
        if let Some((.., value)) = program
            .proximity
            .predicate_links()
            .find(|link| (link.0, link.1) == (derivation.exact.0, concluded.0))
        {
            let [from, to] = [derivation.exact.0, concluded.0]
                .map(|predicate| quoted(&program.predicates[predicate].name));
            links.push(((from, to, self.numbers(WideGrade::from_stored(&value.0))), None));
        }
        links.extend(
            self.links(derivation.exact.1.iter().copied().zip(concluded.1.iter().copied()).rev().collect()),
        );
        self.push(self.atom(concluded), label.value, by_proximity(links), vec![exact])
    }

    fn body(&mut self, clause: &Clause, bindings: &[Term], labels: &[usize]) -> Vec<usize> {
        let (terms, mut labels) = (self.graph.terms, labels.iter());
        let step = |literal: &Literal| {
            let text = literal.show(self.graph.program, terms, &|variable| terms.show(bindings[variable]));
            match literal {
                Literal::Atom(..) => self.of_label[labels.next().expect("a label for each atom")],
                Literal::Close(left, right, _) => {
                    let [left, right] = [left, right].map(|side| side.build(bindings, terms));
                    let value = self.graph.proximity.degree(left, right, terms).expect("the instance holds");
                    self.push(text, value, by_proximity(self.links(vec![(left, right)])), Vec::new())
                }
                _ => self.push(text, self.graph.top(), Reason::Constraint, Vec::new()),
            }
        };
        // An aggregate stands at the end of the body, and is shown just before the literal that it was written in.
        let written_at = |&(at, literal): &(usize, &Literal)| match literal {
            Literal::Subquery(Subquery { aggregate: Some((_, result)), .. }) => {
                let user = clause.body.iter().position(|it| it.variables().contains(result));
                ShownOrder { position: user.unwrap_or(at), is_literal: false }
            }
            _ => ShownOrder { position: at, is_literal: true },
        };
        let mut shown: Vec<_> =
            clause.body.iter().enumerate().filter(|(_, it)| !clause.is_handover(it)).collect();
        shown.sort_by_key(written_at);
        shown.into_iter().map(|(_, literal)| literal).map(step).collect()
    }

    /// The symbols in which close terms differ. `pending` is taken from the end.
    fn links(&self, mut pending: Vec<(Term, Term)>) -> Vec<Link> {
        let (terms, mut links) = (self.graph.terms, Vec::new());
        while let Some((left, right)) = pending.pop() {
            let (from, to, arity) = match (terms.view(left), terms.view(right)) {
                (View::Compound(f, a), View::Compound(g, b)) if left != right => {
                    pending.extend(a.iter().copied().zip(b.iter().copied()).rev());
                    (f, g, a.len())
                }
                _ => (left, right, 0),
            };
            let value = self.graph.proximity.symbol_degree(from, to, arity).filter(|_| from != to);
            let measured = self.graph.program.proximity.measured_pair(from, to).filter(|_| arity == 0);
            let measure = measured.map(|(measure, _)| Builtin::of_measure(measure).name.to_owned());
            let link = value.map(|value| ((terms.show(from), terms.show(to), self.numbers(value)), measure));
            links.extend(link.filter(|link| !links.contains(link)));
        }
        links
    }
}

/// Two symbols with their proximity, and the function that measured it.
type Link = ((String, String, Vec<f64>), Option<String>);

fn by_proximity(links: Vec<Link>) -> Reason {
    let (links, measures): (_, Vec<_>) = links.into_iter().unzip();
    Reason::Proximity {
        links,
        measures: if measures.iter().any(Option::is_some) { measures } else { Vec::new() },
    }
}

fn value_text(before: &str, numbers: &[f64]) -> String {
    let mut text = Vec::new();
    Domain::write_parts(numbers, &mut text);
    if numbers.is_empty() { String::new() } else { format!("{before}{}", String::from_utf8_lossy(&text)) }
}

impl Step {
    fn claim(&self) -> String {
        match self.reason {
            Reason::Constraint => self.conclusion.clone(),
            Reason::Proximity { .. } if self.premises.is_empty() => {
                format!("({}){}", self.conclusion, value_text("#", &self.value))
            }
            _ => format!("{}{}", self.conclusion, value_text("#", &self.value)),
        }
    }

    fn why(&self) -> String {
        match &self.reason {
            Reason::Fact { file, line } => format!("fact at {file}:{line}"),
            Reason::Asserted => "asserted".to_owned(),
            Reason::Clause { file, line, text, .. } => format!("by {file}:{line}: {text}"),
            Reason::Proximity { links, .. } if links.is_empty() => "identical".to_owned(),
            Reason::Proximity { links, measures } => {
                let by =
                    |at: usize| measures.get(at).and_then(Option::as_ref).map(|name| format!(" by {name}"));
                let show = |(at, (from, to, value)): (usize, &(String, String, Vec<f64>))| {
                    format!("{from} ~ {to}{}{}", value_text(" at ", value), by(at).unwrap_or_default())
                };
                let links: Vec<String> = links.iter().enumerate().map(show).collect();
                format!("by proximity: {}", links.join(", "))
            }
            Reason::Constraint => "holds".to_owned(),
        }
    }
}

impl Explanation {
    /// Writes each proof as an indented tree, and then each failure. A `*` marks the premises that
    /// set the value. A step that was shown before is not expanded again.
    pub fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        let mut is_shown = vec![false; self.steps.len()];
        let mut pending: Vec<(usize, usize, bool)> =
            self.proofs.iter().rev().map(|&root| (root, 0, false)).collect();
        while let Some((number, depth, is_weakest)) = pending.pop() {
            let step = &self.steps[number];
            let indent = "  ".repeat(depth.min(DEEPEST_INDENT).saturating_sub(1));
            let level = if depth > DEEPEST_INDENT { format!("[{depth}] ") } else { String::new() };
            let marker = if depth == 0 {
                ""
            } else if is_weakest {
                "* "
            } else {
                "- "
            };
            let is_repeated = std::mem::replace(&mut is_shown[number], true) && !step.premises.is_empty();
            writeln!(
                out,
                "{indent}{level}{marker}{}  % {}",
                step.claim(),
                if is_repeated { "as above".to_owned() } else { step.why() }
            )?;
            let premises = step.premises.iter().enumerate().rev().filter(|_| !is_repeated);
            pending.extend(premises.map(|(at, &premise)| (premise, depth + 1, step.weakest.contains(&at))));
        }
        self.failures.iter().try_for_each(|failure| writeln!(out, "{failure}"))
    }

    /// Writes the proofs as a Graphviz graph, with a bold edge from each premise that sets a value.
    pub fn write_dot(&self, out: &mut impl Write) -> io::Result<()> {
        use crate::output::dot_string;
        writeln!(out, "digraph proof {{\n  rankdir=BT;\n  node [shape=box];")?;
        for (number, step) in self.steps.iter().enumerate() {
            writeln!(
                out,
                "  s{number} [label={}];",
                dot_string(&format!("{}\n{}", step.claim(), step.why()))
            )?;
            for (at, premise) in step.premises.iter().enumerate() {
                writeln!(
                    out,
                    "  s{premise} -> s{number}{};",
                    if step.weakest.contains(&at) { " [style=bold]" } else { "" }
                )?;
            }
        }
        if !self.failures.is_empty() {
            writeln!(out, "  failures [shape=note, label={}];", dot_string(&self.failures.join("\n")))?;
        }
        writeln!(out, "}}")
    }
}
