//! One process's share of the large tables of a cluster.
//!
//! Loading first takes only the first rows of each file, so that all terms that every process needs are known. Then each
//! process scans the rest of each file. It keeps every n-th row, and numbers the texts that it owns, whichever process keeps their
//! row. All see the same cells in the same order, so an owner need only send the holder of some rows a list of numbers.
//! No text travels, and nothing is asked.

use super::facts::Remainder;
use super::load::Loader;
use super::tables::Declaration;
use super::{Checked, Facts, LoadOptions, PredicateId};
use crate::distinct::DistinctCounter;
use crate::error::{Diagnostic, Error, Severity};
use crate::input::{Batch, InputFile, Shape, read_table};
use crate::limits::{Alarm, Capacity, Interruption, Watchdog};
use crate::qualification::Domain;
use crate::term::{Dictionary, Intern, SpreadTexts, Term, View, owner_of, row_digest, stable_hash};
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, OnceLock};

/// A file of which only the first rows have been read.
#[derive(Clone, Debug)]
pub(super) struct Deferred {
    pub declaration: Declaration,
    pub request: InputFile,
    pub first_row: usize,
    /// Where its messages belong among those of the program.
    pub first_message: usize,
}

#[derive(Debug)]
pub(crate) struct Share {
    /// Processes with the same layout have read the same rows in the same order, and give common terms the same ids.
    pub layout: u64,
    pub texts: Arc<Dictionary>,
    /// For each process, the positions in `texts` of the cells of its rows that this one owns, in order.
    pub positions: Vec<Mutex<Vec<u32>>>,
    /// This process's rows of each table, with a placeholder for each text that is spread.
    unnumbered: Mutex<Vec<Facts>>,
    /// The same rows, once the owners have told their numbers.
    pub tables: OnceLock<Vec<Arc<Facts>>>,
    deferred: Vec<Deferred>,
    options: LoadOptions,
    whole: OnceLock<Checked>,
}

/// What stands in a row for a text that `owner` owns, until its number comes. No term has so high an id.
fn placeholder(owner: usize) -> Term {
    Term(Term::VACANT.0 - 1 - owner as u32)
}

impl Share {
    pub fn capacity(&self) -> Capacity {
        self.options.limits.capacity
    }

    /// Puts the ids of texts into the rows. `positions` has the list that each owner made for this process. Returns false
    /// if they do not fit.
    pub fn number_texts(&self, positions: Vec<Vec<u32>>, texts: &SpreadTexts) -> bool {
        let mut positions: Vec<_> = positions.into_iter().map(Vec::into_iter).collect();
        let mut tables = std::mem::take(&mut *self.unnumbered.lock().expect("no panic"));
        for cell in tables.iter_mut().flat_map(Facts::cells_mut) {
            let owner = (placeholder(0).0 - cell.0) as usize;
            match positions.get_mut(owner).map(Iterator::next) {
                Some(Some(position)) => *cell = texts.term(owner, position),
                Some(None) => return false,
                None => {}
            }
        }
        positions.iter().all(|rest| rest.len() == 0)
            && self.tables.set(tables.into_iter().map(Arc::new).collect()).is_ok()
    }
}

impl Deferred {
    fn shape<'a>(&'a self, name: &'a str, domain: &'a Domain) -> Shape<'a> {
        Shape {
            predicate: Some(name),
            arguments: &self.declaration.columns,
            value: &self.declaration.value_columns,
            domain,
        }
    }
}

/// Reads the rest of the deferred files: this process's share of them, or all if they cannot be spread.
pub(super) fn read_remainders(
    mut program: Checked,
    deferred: Vec<Deferred>,
    options: &LoadOptions,
    alarm: &Alarm,
) -> Checked {
    let Some((process, processes)) = options.share.filter(|_| !deferred.is_empty()) else { return program };
    let mut reader = ShareReader {
        process,
        common: Arc::unwrap_or_clone(std::mem::take(&mut program.dictionary)),
        texts: Dictionary::default(),
        positions: vec![Vec::new(); processes],
        layout: processes as u64,
    };
    let (mut tables, mut messages, stop) = (Vec::new(), vec![Vec::new(); deferred.len()], Alarm::default());
    for predicate in deferred.iter().map(|file| file.declaration.predicate).collect::<BTreeSet<PredicateId>>()
    {
        let facts = Arc::make_mut(program.facts.get_mut(&predicate).expect("its first rows"));
        let mut table = reader.begin(facts, tables.len(), &program.domain);
        for (file, messages) in
            deferred.iter().zip(&mut messages).filter(|it| it.0.declaration.predicate == predicate)
        {
            let (shape, mut skipped) =
                (file.shape(&program.predicates[predicate].name, &program.domain), file.first_row);
            *messages = read_table(&file.request, &shape, &stop, |batch| {
                let first = skipped.min(batch.lines.len());
                skipped -= first;
                let terms = reader.common.len() + reader.texts.len() * processes;
                options
                    .limits
                    .capacity
                    .exceeded(terms, table.rows.len())
                    .into_iter()
                    .for_each(|cause| alarm.raise(cause));
                if alarm.raised().is_some() || reader.take(batch, first, &mut table).is_none() {
                    stop.raise(Interruption::Cancelled);
                }
            });
        }
        table.remainder.distinct = table.distinct.iter().map(DistinctCounter::estimate).collect();
        facts.remainder = Some(table.remainder);
        tables.push(table.rows);
    }
    let layout = stable_hash(&(reader.layout, reader.common.digest()));
    program.dictionary = Arc::new(reader.common);
    if stop.raised().is_some() {
        drop((tables, reader.texts, reader.positions));
        (program, messages) = read_whole(program, &deferred, options, alarm);
    } else {
        program.share = Some(Arc::new(Share {
            layout,
            texts: Arc::new(reader.texts),
            positions: reader.positions.into_iter().map(Mutex::new).collect(),
            unnumbered: Mutex::new(tables),
            tables: OnceLock::new(),
            deferred: deferred.clone(),
            options: options.clone(),
            whole: OnceLock::new(),
        }));
    }
    for (file, messages) in deferred.iter().zip(messages).rev() {
        program.warnings.splice(file.first_message..file.first_message, messages);
    }
    program
}

/// Adds all remaining rows to the facts. Also returns the messages of each file.
fn read_whole(
    mut program: Checked,
    deferred: &[Deferred],
    options: &LoadOptions,
    alarm: &Alarm,
) -> (Checked, Vec<Vec<Diagnostic>>) {
    let mut loader = Loader::resuming(&program, options, alarm);
    loader.dictionary.spread.take();
    let read = |file: &Deferred| {
        let (predicate, request) = (file.declaration.predicate, file.request.clone().watched_by(alarm));
        loader.facts.entry(predicate).or_insert_with(|| Facts::clone(&program.facts[&predicate])).remainder =
            None;
        let shape = file.shape(&program.predicates[predicate].name, &program.domain);
        loader.read_facts(predicate, &request, &shape, file.first_row..usize::MAX);
        std::mem::take(&mut loader.messages)
    };
    let messages = deferred.iter().map(read).collect();
    program.facts.extend(loader.facts.into_iter().map(|(predicate, facts)| (predicate, Arc::new(facts))));
    (Checked { dictionary: Arc::new(loader.dictionary), share: None, ..program }, messages)
}

impl Checked {
    /// This process's rows of each table that is spread. There are none until the processes have numbered their texts.
    pub fn shares(&self) -> Vec<Arc<Facts>> {
        self.share.as_ref().and_then(|share| share.tables.get()).cloned().unwrap_or_default()
    }

    /// The program with all its facts in this process. The first call reads them, if it has only a share.
    pub fn whole(&self) -> Result<&Self, Error> {
        let Some(share) = &self.share else { return Ok(self) };
        if share.whole.get().is_none() {
            let watchdog = Watchdog::start(share.options.limits, share.options.monitor.clone());
            let (whole, messages) =
                read_whole(self.clone(), &share.deferred, &share.options, &watchdog.alarm);
            watchdog.alarm.check()?;
            let mut errors: Vec<_> =
                messages.concat().into_iter().filter(|it| it.severity() == Severity::Error).collect();
            let has_changed = |(predicate, facts): &(&PredicateId, &Arc<Facts>)| {
                facts.total_rows() != whole.facts[predicate].len()
            };
            errors.extend(self.facts.iter().find(has_changed).map(|(&predicate, _)| {
                Diagnostic::error(format!(
                    "the table of {} has changed since it was first read",
                    self.predicates[predicate]
                ))
            }));
            if !errors.is_empty() {
                return Err(Error::invalid(errors));
            }
            _ = share.whole.set(whole);
        }
        Ok(share.whole.get().expect("it was just read"))
    }
}

struct ShareReader {
    process: usize,
    /// The terms that every process has. Numbers are still added to them, in the same order everywhere.
    common: Dictionary,
    texts: Dictionary,
    positions: Vec<Vec<u32>>,
    layout: u64,
}

struct SpreadTable {
    rows: Facts,
    remainder: Remainder,
    distinct: Vec<DistinctCounter>,
    top: Vec<f64>,
}

impl ShareReader {
    /// Starts a table with this process's share of its first rows.
    fn begin(&mut self, first: &Facts, table: usize, domain: &Domain) -> SpreadTable {
        let mut rows = first.emptied();
        (self.process..first.len())
            .step_by(self.positions.len())
            .for_each(|row| rows.push(first.terms(row), first.value(row)));
        self.layout = stable_hash(&(self.layout, first));
        let remainder = Remainder { table, is_graded: vec![false; domain.width()], ..Remainder::default() };
        SpreadTable {
            rows,
            remainder,
            distinct: vec![DistinctCounter::default(); first.arity()],
            top: domain.top().0.to_vec(),
        }
    }

    /// Takes the rows of a batch from `first` on. `None` if a cell is in the language's syntax: it may name texts that
    /// have been spread, so nothing can be.
    fn take(&mut self, batch: &Batch, first: usize, table: &mut SpreadTable) -> Option<()> {
        let (arity, width, processes) = (table.distinct.len(), table.top.len(), self.positions.len());
        let views = batch.cells().map(Result::ok).collect::<Option<Vec<View>>>()?;
        let digests = views.iter().map(|view| view.digest()).collect::<Option<Vec<u64>>>()?;
        let (mut owned, mut holders, mut terms) = (Vec::new(), Vec::new(), Vec::new());
        for row in first..batch.lines.len() {
            let (cells, value) = (row * arity..(row + 1) * arity, &batch.values[row * width..][..width]);
            let (holder, digest) =
                (table.remainder.rows % processes, row_digest(digests[cells.clone()].iter().copied(), value));
            table.remainder.rows += 1;
            table.remainder.digest = table.remainder.digest.wrapping_add(digest);
            self.layout = row_digest([self.layout, digest].into_iter(), &[]);
            (0..width).for_each(|part| table.remainder.is_graded[part] |= value[part] != table.top[part]);
            terms.clear();
            for (cell, distinct) in cells.zip(&mut table.distinct) {
                distinct.add(digests[cell]);
                let (view, owner) = (views[cell], owner_of(digests[cell], processes));
                let common = match view {
                    View::Number(_) => Some(self.common.intern(view)),
                    _ if holder == self.process || owner == self.process => self.common.get(view),
                    _ => continue,
                };
                terms.push(common.unwrap_or(placeholder(owner)));
                if common.is_none() && owner == self.process {
                    owned.push(view);
                    holders.push(holder);
                }
            }
            if holder == self.process {
                table.rows.push(&terms, value);
            }
        }
        terms.clear();
        self.texts.intern_all(&owned, &mut terms);
        holders
            .into_iter()
            .zip(terms)
            .for_each(|(holder, term)| self.positions[holder].push(term.position()));
        Some(())
    }
}
