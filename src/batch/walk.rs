//! The plainest recursion, which closures and shortest paths have: a rule takes a row of its own head, looks its member
//! up in a finished relation, and concludes each match as a member of the same group.
//!
//! Such a step needs no row, no registers and no search for the group, so it is the inner loop of Dijkstra's algorithm.
//! It must conclude just what `evaluate` would for the same rule.

use super::index::Index;
use super::queue::Pending;
use super::sink::Sink;
use super::wiring::{Action, Wiring};
use crate::plan::{Relation, Take};
use crate::qualification::{Factor, Grade};
use crate::row::Matches;
use crate::translate::Role;

pub(super) struct Walk<'a, const N: usize> {
    /// The rule's position among the rules of the stratum.
    pub rule: usize,
    /// What the rule asks of a row's value.
    bound: Grade<N>,
    edges: &'a Index<N>,
    /// How many terms a match has, and which of them is the new member.
    width: usize,
    target: usize,
    /// `None` if each edge has an attenuation of its own.
    factor: Option<Factor<N>>,
    /// Whether a row's owner is decided by its member, which a step changes.
    changes_owner: bool,
}

impl<'a, const N: usize> Walk<'a, N> {
    /// `None` unless the table is read by one rule, and that is a walk.
    pub fn of(table: usize, relation: &Relation, wiring: &'a Wiring<N>) -> Option<Self> {
        let mut consumers = wiring.consumers_of_table[table].all().map(|it| &wiring.consumers[it].action);
        let (Some(&Action::RunRule(number)), None) = (consumers.next(), consumers.next()) else {
            return None;
        };
        let rule = &wiring.rules[number];
        let (scan, insert) = (rule.body.scan.as_ref()?, rule.bulk_insert.as_ref()?);
        let ([join], [], [None]) = (&rule.body.joins[..], &rule.body.operations[..], &rule.detours[..])
        else {
            return None;
        };
        let [(_, source)] = join.key[..] else { return None };
        let mut columns: Vec<Take> =
            insert.key.iter().map(|slot| slot.column().map(Take::Into)).collect::<Option<_>>()?;
        columns.insert(relation.member.min(columns.len()), Take::Into(source));
        let is_walk = rule.target == table
            && scan.columns == columns
            && scan.role == Role::Counted
            && join.witness_tests == 0
            && !rule.creates;
        let target = rule.payloads[0].iter().position(|&register| register == insert.member)?;
        is_walk.then(|| Self {
            rule: number,
            bound: Grade::bound(&scan.threshold),
            edges: rule.index(0),
            width: rule.payloads[0].len(),
            target,
            factor: insert.factor,
            changes_owner: insert.partition.is_none(),
        })
    }

    /// Whether the conclusions from this worker's rows are its own too. Only then may [`Self::step`] be used.
    #[inline(always)]
    pub fn stays_with(&self, sink: &Sink<N>) -> bool {
        !self.changes_owner || sink.owners == 1
    }

    #[inline(always)]
    pub fn step(&self, from: Pending<N>, sink: &mut Sink<N>) {
        if !from.grade.covers(self.bound) {
            return;
        }
        let rows = self.edges.find(&[from.member]);
        let (Matches { terms, grades }, count) = (self.edges.matches(rows.clone()), rows.len());
        let (table, group) = (from.table as usize, from.group as usize);
        let conclusion = |at: usize, by: &Factor<N>| {
            (terms[at * self.width + self.target], by.apply(from.grade.glb(grades[at])))
        };
        match &self.factor {
            Some(factor) => sink.insert_in_group(
                table,
                group,
                count,
                #[inline(always)]
                |at| conclusion(at, factor),
            ),
            None => {
                let own = &self.edges.attenuations().expect("a bulk insert has attenuations")[rows];
                sink.insert_in_group(
                    table,
                    group,
                    count,
                    #[inline(always)]
                    |at| conclusion(at, &Factor::new(own[at])),
                )
            }
        }
        sink.derivations += count as u64;
    }
}
