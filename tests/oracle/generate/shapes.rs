//! Programs from the catalogue over random facts.
//!
//! Whether a rewrite is valid depends on where the values come from. So each part of the domain is drawn to be
//! graded in the facts only, in the rules only, or in both.

use rand::RngExt;
use rust_decimal::Decimal;

use super::catalogue::{SHAPES, Shape};
use super::{Generator, atom, notation};
use crate::ast::{Clause, Literal, Program, Term};

/// The engine merges rules from 64 on.
const COPIES_OF_A_RULE: usize = 70;
const NUMBERS: &[&str] = &["-1", "0", "1", "2", "2.5", "3", "4", "4.25", "5", "6", "7", "9", "12"];

#[derive(Clone, Copy, PartialEq)]
enum Graded {
    Facts,
    /// The facts, and the rules that start a recursion off.
    Exits,
    Rules,
    Both,
}

impl Generator {
    /// Consecutive pairs of seeds go through the catalogue.
    pub fn shape_program(&mut self, proximity: bool) -> Program {
        self.program_of_shape(&SHAPES[self.seed as usize / 2 % SHAPES.len()], proximity)
    }

    /// Every other one has proximity.
    pub fn alternating_shape_program(&mut self) -> Program {
        self.shape_program(self.seed % 2 == 1)
    }

    pub fn program_of_shape(&mut self, shape: &Shape, proximity: bool) -> Program {
        let styles =
            [Graded::Facts, Graded::Facts, Graded::Exits, Graded::Rules, Graded::Rules, Graded::Both];
        let styles: Vec<Graded> = self.domain.0.iter().map(|_| self.pick(&styles)).collect();
        let mut clauses = self.shape_facts(shape);
        for &text in shape.rules {
            for _ in 0..if text.contains('?') { COPIES_OF_A_RULE } else { 1 } {
                let pieces = text.split('?').map(str::to_owned);
                let filled = pieces.reduce(|left, right| format!("{left}{}{right}", self.node(shape.nodes)));
                let (head, body) = notation::rule(filled.expect("a piece").leak());
                clauses.push(self.rule_over_roads(head, body));
            }
        }
        clauses.iter_mut().for_each(|clause| self.restrain(clause, &styles));
        let outputs = vec![clauses.last().expect("a rule").head.predicate];
        Program { outputs, ..self.program_on_nodes(clauses, shape.nodes, proximity) }
    }

    /// Facts for the tables that the rules read.
    fn shape_facts(&mut self, Shape { nodes, rules, .. }: &Shape) -> Vec<Clause> {
        let tables = [
            ("start", 3, 1, 0),
            ("mark", nodes / 2 + 1, 1, 0),
            ("edge", 2 * nodes, 2, 0),
            ("tri", 4 * nodes, 3, 0),
        ];
        let tables =
            tables.into_iter().chain([("road", 2 * nodes, 2, 0), ("at", 30, 1, 2), ("span", 20, 1, 2)]);
        let mut facts = Vec::new();
        for (name, rows, keys, numbers) in
            tables.filter(|table| rules.iter().any(|it| it.contains(&format!(" {}(", table.0))))
        {
            for _ in 0..rows {
                let mut args: Vec<Term> = (0..keys).map(|_| self.node(*nodes)).collect();
                args.extend((0..numbers).map(|_| self.number_or_text()));
                facts.push(match &args[..] {
                    [from, to] if name == "road" => self.road(from.clone(), to.clone()),
                    _ => self.clause(atom(name, args), Vec::new()),
                });
            }
        }
        facts
    }

    fn number_or_text(&mut self) -> Term {
        if self.rng.random_bool(0.03) { Term::constant("none") } else { Term::Number(self.decimal(NUMBERS)) }
    }

    /// Sets to top the parts of an attenuation that the styles do not allow, and drops most thresholds.
    fn restrain(&mut self, clause: &mut Clause, styles: &[Graded]) {
        let is_derived =
            |literal: &Literal| matches!(literal, Literal::Atom(atom, _) if atom.predicate.name.len() == 1);
        let (is_fact, is_step) = (clause.body.is_empty(), clause.body.iter().any(is_derived));
        let tops: Vec<Decimal> = self.domain.top();
        for ((part, style), top) in clause.attenuation.iter_mut().flatten().zip(styles).zip(tops) {
            let is_allowed = match style {
                Graded::Facts => is_fact,
                Graded::Exits => !is_step,
                Graded::Rules => !is_fact,
                Graded::Both => true,
            };
            if !is_allowed {
                *part = Term::Number(top);
            }
        }
        for literal in &mut clause.body {
            if let Literal::Atom(_, threshold) = literal {
                threshold.take_if(|_| self.domain.0.is_empty() || self.rng.random_bool(0.7));
            }
        }
    }
}
