//! A computed model: for each output predicate, the shards that the workers left.
//!
//! The shards are shared and unsorted. Lines are sorted anew each time that they are written or iterated.

use super::sorted::{CHUNK_LINES, Lines};
use super::{Fact, Term};
use crate::error::Error;
use crate::plan::Plan;
use crate::program::{Facts, Signature};
use crate::qualification::{Domain, Threshold, shown, written};
use crate::runtime::{RemoteShard, Results, Shard, Visitor};
use crate::term::{self, Terms};
use std::sync::Arc;

/// The atoms of a program's outputs, each with its non-dominated values.
pub struct Model {
    domain: Domain,
    terms: Arc<Terms>,
    pub(super) extensions: Vec<Extension>,
    pub(super) threads: usize,
}

type LineVisitor<'a> = dyn FnMut(&Signature, &[term::Term], &[f64]) + 'a;

/// The extension of one predicate: its atoms and their values.
pub(super) struct Extension {
    pub signature: Signature,
    shards: Vec<Arc<dyn Shard>>,
    /// Set if the shards also hold weaker values, which another reader needed.
    filter: Option<Threshold>,
}

impl Extension {
    /// Its shards in other processes, in the order of those.
    pub fn remote_shards(&self) -> impl Iterator<Item = &RemoteShard> {
        self.shards.iter().filter_map(|shard| shard.as_remote())
    }

    /// The lines that are in this process.
    pub fn local(&self) -> Self {
        let shards = self.shards.iter().filter(|shard| shard.as_remote().is_none()).cloned().collect();
        Self { signature: self.signature.clone(), shards, filter: self.filter.clone() }
    }

    pub fn for_each(&self, visit: &mut Visitor) {
        (0..self.shards.len()).for_each(|shard| self.for_each_in(shard, visit));
    }

    fn for_each_in(&self, shard: usize, visit: &mut Visitor) {
        match &self.filter {
            None => self.shards[shard].for_each(visit),
            Some(filter) => self.shards[shard].for_each(&mut |row, value| {
                if filter.admits(value) {
                    visit(row, value);
                }
            }),
        }
    }

    pub fn len(&self) -> usize {
        let lines = |shard: &Arc<dyn Shard>| match &self.filter {
            None => shard.lines(),
            Some(filter) => shard.lines_within(filter),
        };
        self.shards.iter().map(lines).sum()
    }
}

impl Model {
    pub(crate) fn new(plan: &Plan, results: Results, terms: Arc<Terms>, threads: usize) -> Self {
        let extensions = plan.outputs.iter().zip(results).map(|(output, shards)| Extension {
            signature: output.signature.clone(),
            shards,
            filter: Some(output.threshold.clone())
                .filter(|it| *it != plan.relations[output.relation].threshold),
        });
        Self { domain: plan.domain.clone(), terms, extensions: extensions.collect(), threads }
    }

    /// A model of given lines. The predicates must be in order, and the lines of each atom best first.
    pub(super) fn of_lines(
        lines: Vec<(Signature, Facts)>,
        domain: &Domain,
        terms: &Arc<Terms>,
        threads: usize,
    ) -> Self {
        let extension = |(signature, lines): (Signature, Facts)| Extension {
            signature,
            shards: vec![Arc::new(lines)],
            filter: None,
        };
        Self {
            domain: domain.clone(),
            terms: Arc::clone(terms),
            extensions: lines.into_iter().map(extension).collect(),
            threads,
        }
    }

    /// The lines that are in this process.
    pub(super) fn local(&self) -> Self {
        let extensions = self.extensions.iter().map(Extension::local).collect();
        Self {
            domain: self.domain.clone(),
            terms: Arc::clone(&self.terms),
            extensions,
            threads: self.threads,
        }
    }

    /// Brings the texts of some lines into this process, so that they need not be asked for one by one.
    pub(super) fn fetch_texts(&self, extension: &Extension) {
        self.terms.fetch_texts(|fetch| extension.for_each(&mut |row, _| fetch(row)));
    }

    pub(crate) fn domain(&self) -> &Domain {
        &self.domain
    }

    pub(crate) fn terms(&self) -> &Arc<Terms> {
        &self.terms
    }

    /// The `count` best lines of each predicate. Ties go by the arguments.
    pub(crate) fn best(&self, count: usize) -> Self {
        let best_of = |extension: &Extension| {
            let lines = self.lines(extension);
            let mut order: Vec<usize> = lines.order().collect();
            order.sort_by(|&a, &b| lines.line(a).1.partial_cmp(lines.line(b).1).expect("no NaN"));
            (extension.signature.clone(), lines.to_facts(order.into_iter().take(count)))
        };
        Self::of_lines(self.extensions.iter().map(best_of).collect(), &self.domain, &self.terms, self.threads)
    }

    pub(crate) fn followed_by(mut self, later: Self) -> Self {
        self.extensions.extend(later.extensions);
        self
    }

    pub(crate) fn for_each_in(&self, output: usize, visit: &mut Visitor) {
        self.extensions[output].for_each(visit);
    }

    pub(super) fn for_each(&self, visit: &mut LineVisitor) {
        for extension in &self.extensions {
            extension
                .for_each(&mut |row, value| visit(&extension.signature, row, &value[..self.domain.width()]));
        }
    }

    pub(super) fn lines(&self, extension: &Extension) -> Lines {
        self.fetch_texts(extension);
        let (size, shards) = ((extension.signature.arity, self.domain.width()), extension.shards.len());
        let threads = if extension.shards.iter().map(|it| it.lines()).sum::<usize>() > CHUNK_LINES {
            self.threads
        } else {
            1
        };
        Lines::gather(size, &self.terms, (shards, threads), |shard, visit| {
            extension.for_each_in(shard, visit)
        })
    }

    /// Each line as typed data, in the order of [`Self::write_text`]. A line with a term that is
    /// nested more than 500 deep is an error.
    pub fn facts(&self) -> impl Iterator<Item = Result<Fact, Error>> + '_ {
        self.extensions.iter().flat_map(|extension| self.facts_in(extension))
    }

    /// As [`Self::facts`], for the predicates with this name.
    pub fn facts_of<'a>(&'a self, predicate: &'a str) -> impl Iterator<Item = Result<Fact, Error>> + 'a {
        self.extensions
            .iter()
            .filter(move |it| it.signature.name == predicate)
            .flat_map(|extension| self.facts_in(extension))
    }

    fn facts_in<'a>(&'a self, extension: &'a Extension) -> impl Iterator<Item = Result<Fact, Error>> + 'a {
        let lines = self.lines(extension);
        Vec::from_iter(lines.order()).into_iter().map(move |line| {
            let (ranks, value) = lines.line(line);
            let arguments = ranks.iter().map(|&rank| Term::from_id(lines.terms[rank as usize], &self.terms));
            let fact = Fact::new(&extension.signature.name, arguments.collect::<Result<Vec<_>, _>>()?);
            Ok(fact.with_value(value.iter().map(|&part| written(shown(part)))))
        })
    }

    /// How many lines the model has: one for each atom and value.
    pub fn len(&self) -> usize {
        self.extensions.iter().map(Extension::len).sum()
    }

    /// The name and the arity of each predicate, in order.
    pub fn predicates(&self) -> impl Iterator<Item = (&str, usize)> {
        self.extensions.iter().map(|extension| (&*extension.signature.name, extension.signature.arity))
    }

    /// Whether no atom holds.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_map()
            .entries(self.extensions.iter().map(|it| (it.signature.to_string(), it.len())))
            .finish()
    }
}
