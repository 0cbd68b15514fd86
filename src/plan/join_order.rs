//! Plans one intersection. It keeps joining the two parts with the smallest expected result, so
//! plans can be bushy and do not depend on the order of the body. Wherever a column is no longer
//! needed, the rows are gathered in a helper relation, which keeps only the best of those alike.

use super::estimate::Extent;
use super::pipeline::{Pipeline, Step};
use super::{Planner, Relation, Rule};
use crate::program::Attenuation;
use crate::qualification::Threshold;
use crate::term::Variable;
use crate::translate::{Constraint, Intersection, Member, RelationId, Slot};
use std::collections::BTreeSet;

/// The share of a table's rows that the terms of a key must reach. Counts of terms are good to about a tenth.
const NEARLY_ALL: f64 = 0.75;
/// A smaller table says little about what transactions will add to it.
const MEASURABLE: f64 = 1000.0;

struct Draft<'a> {
    intersection: &'a Intersection,
    target: RelationId,
    floor: Threshold,
    parts: Vec<Pipeline>,
    waiting: Vec<Constraint>,
}

impl Planner<'_> {
    pub(super) fn plan_intersection(&mut self, intersection: &Intersection, target: RelationId) {
        let scan = |member: &Member| {
            Pipeline::scanning(member, &self.sizes[member.relation], self.is_open[member.relation])
        };
        // Estimates often tie, and the order in which the body was written must not decide then.
        let mut members: Vec<&Member> = intersection.members.iter().collect();
        members.sort_by_cached_key(|member| {
            let in_head = |slot: &Slot| intersection.head.iter().position(|it| it == slot);
            (&self.relations[member.relation].name, member.arguments.iter().map(in_head).collect::<Vec<_>>())
        });
        let mut draft = Draft {
            intersection,
            target,
            floor: intersection.floor(&self.relations[target].threshold, self.domain),
            parts: members.into_iter().map(scan).collect(),
            waiting: intersection.constraints.clone(),
        };
        while draft.parts.len() > 1 {
            draft.apply_early_constraints();
            let (first, second) = draft.cheapest_pair();
            let (second, first) = (draft.parts.remove(second), draft.parts.remove(first));
            let joined = self.join(&draft, first, second);
            draft.parts.push(joined);
        }
        let nothing = Pipeline { scan: None, steps: Vec::new(), extent: Extent::unit(), is_open: false };
        let mut last = draft.parts.pop().unwrap_or(nothing);
        // Errors come last, so that they count only where the other literals hold.
        let lateness = |it: &Constraint, gain: Vec<Variable>| {
            (
                matches!(it, Constraint::Reveal(_)),
                it.can_fault(),
                matches!(it, Constraint::Solve(..)),
                !gain.is_empty(),
            )
        };
        while !draft.waiting.is_empty() {
            let ready = draft
                .waiting
                .iter()
                .enumerate()
                .filter_map(|(at, it)| Some((lateness(it, last.would_gain(it)?), at)));
            last.apply(draft.waiting.remove(ready.min().expect("the clause is safe").1));
        }
        let body = last.finish(&intersection.head, &intersection.attenuation, &draft.floor, true);
        self.rules.push(Rule { body, target, origin: intersection.origin.clone() });
    }

    fn join(&mut self, draft: &Draft, first: Pipeline, second: Pipeline) -> Pipeline {
        // What still grows must drive. Otherwise the larger side does, since indexing costs more.
        // Of two equal sides, the one that adds fewer terms is looked up, since its results form denser groups.
        let drives = |part: &Pipeline, partner: &Pipeline| {
            let added = part.columns().filter(|&column| !partner.has(column));
            (
                part.is_open,
                part.extent.rows,
                added.map(|column| part.extent.terms_in(column)).product::<f64>(),
            )
        };
        let (mut driver, mut other) =
            if drives(&second, &first) > drives(&first, &second) { (second, first) } else { (first, second) };
        let needed = draft.needed_columns();
        let wanted = |part: &Pipeline, partner: &Pipeline| -> Vec<Variable> {
            part.columns().filter(|&column| needed.contains(&column) || partner.has(column)).collect()
        };
        let (from_driver, from_other) = (wanted(&driver, &other), wanted(&other, &driver));
        if draft.can_merge_rows(&driver, &self.determined(&driver, &from_driver))
            || (other.is_open && !driver.is_plain())
        {
            driver = self.gather(draft, &driver, &from_driver);
        }
        if draft.can_merge_rows(&other, &self.determined(&other, &from_other)) || !other.is_plain() {
            other = self.gather(draft, &other, &from_other);
        }
        driver.extent = driver.extent.join(&other.extent);
        driver.steps.push(Step::Join(other.scan.expect("a plain part scans a relation")));
        driver
    }

    /// The columns, and all those of any table of which one of them is nearly a key. A part that reads
    /// a derived relation gets no more, since gathering also moves its rows to the workers that need them.
    fn determined(&self, part: &Pipeline, columns: &[Variable]) -> Vec<Variable> {
        let joined = part
            .steps
            .iter()
            .filter_map(|step| if let Step::Join(member) = step { Some(member) } else { None });
        let members = part.scan.iter().chain(joined);
        if members.clone().any(|member| self.relations[member.relation].stored.is_none()) {
            return columns.to_vec();
        }
        let keyed = members.filter(|member| {
            let size = &self.sizes[member.relation];
            let is_key = |(slot, &distinct): (&Slot, &f64)| {
                slot.column().is_some_and(|it| columns.contains(&it)) && distinct >= NEARLY_ALL * size.rows
            };
            size.rows >= MEASURABLE && member.arguments.iter().zip(&size.distinct).any(is_key)
        });
        keyed
            .flat_map(|member| &member.arguments)
            .filter_map(|slot| slot.column())
            .chain(columns.iter().copied())
            .collect()
    }

    /// Puts some columns of a part in a helper relation, or finds one that has them already.
    fn gather(&mut self, draft: &Draft, part: &Pipeline, columns: &[Variable]) -> Pipeline {
        let mut head: Vec<Slot> = columns.iter().copied().map(Slot::Column).collect();
        let mut body = part.finish(&head, &Attenuation::by(self.domain.top()), &draft.floor, false);
        // The order of registers does not depend on the clause's variables, so more subplans agree.
        let mut pairs: Vec<(Slot, Slot)> = body.head.iter().copied().zip(head).collect();
        pairs.sort_by_key(|(register, _)| register.column());
        (body.head, head) = pairs.into_iter().unzip();
        let relation = *self.shared.entry(body).or_insert_with_key(|body| {
            let target = self.relations.len();
            let name = format!("{}.{target}", self.relations[draft.target].name);
            let threshold = draft.floor.clone();
            self.relations.push(Relation {
                name,
                arity: head.len(),
                stored: None,
                threshold,
                member: 0,
                partition: 0,
            });
            self.rules.push(Rule { body: body.clone(), target, origin: draft.intersection.origin.clone() });
            self.sizes.push(part.extent.project(&head));
            self.is_open.push(part.is_open);
            target
        });
        let member = Member::counted(relation, head, self.domain);
        Pipeline::scanning(&member, &self.sizes[relation], self.is_open[relation])
    }
}

impl Draft<'_> {
    /// The columns that the head, a waiting constraint or another part mentions.
    fn needed_columns(&self) -> BTreeSet<Variable> {
        let head = self.intersection.head.iter().filter_map(|slot| slot.column());
        head.chain(self.intersection.attenuation.variables.iter().map(|&(_, column)| column))
            .chain(self.waiting.iter().flat_map(Constraint::columns))
            .chain(self.parts.iter().flat_map(Pipeline::columns))
            .collect()
    }

    /// Whether keeping only `wanted` can make two rows alike. Dropping a term whose parts are kept cannot.
    fn can_merge_rows(&self, part: &Pipeline, wanted: &[Variable]) -> bool {
        let is_implied = |column: Variable| {
            self.intersection.constraints.iter().any(|it| match it {
                Constraint::Shape(whole, _) => *whole == Slot::Column(column),
                Constraint::Bucket { column: bucket, .. } | Constraint::KinKey(bucket, ..) => {
                    *bucket == column
                }
                _ => false,
            })
        };
        part.columns().any(|column| !wanted.contains(&column) && !is_implied(column))
    }

    /// Applies, before any join, the constraints that drop rows or that give a join its key.
    fn apply_early_constraints(&mut self) {
        self.parts.sort_by(|a, b| a.extent.rows.total_cmp(&b.extent.rows));
        loop {
            let options = self.waiting.iter().enumerate().flat_map(|(at, constraint)| {
                let this = &*self;
                (0..self.parts.len())
                    .filter_map(move |part| Some((this.urgency(at, constraint, part)?, part, at)))
            });
            let Some((_, part, at)) = options.min() else { return };
            self.parts[part].apply(self.waiting.remove(at));
        }
    }

    /// Lower goes first; `None` if the constraint should wait.
    fn urgency(&self, at: usize, constraint: &Constraint, part: usize) -> Option<u8> {
        let gain = self.parts[part].would_gain(constraint)?;
        match constraint {
            Constraint::Reveal(_) => None,
            Constraint::KinKey(..) => Some(0),
            // Terms that meet on a key are compared afterwards, not enumerated before.
            Constraint::Close { left, .. }
                if !gain.is_empty()
                    && self
                        .intersection
                        .constraints
                        .iter()
                        .any(|it| matches!(it, Constraint::KinKey(_, of, _) if of == left)) =>
            {
                None
            }
            _ if gain.is_empty() => (!constraint.can_fault()).then_some(0),
            Constraint::Shape(Slot::Column(whole), _) if self.parts[part].has(*whole) => Some(1),
            _ => self.leads_to_join(gain, at, part).then_some(2),
        }
    }

    /// Whether another part has one of these columns, or would meet it through waiting constraints.
    fn leads_to_join(&self, mut reached: Vec<Variable>, at: usize, part: usize) -> bool {
        let mut unused: Vec<&Constraint> = self.waiting.iter().collect();
        unused.remove(at);
        unused.retain(|constraint| !matches!(constraint, Constraint::Test(..)));
        while let Some(column) = reached.pop() {
            if self.parts.iter().enumerate().any(|(other, it)| other != part && it.has(column)) {
                return true;
            }
            let linked = unused.extract_if(.., |constraint| constraint.columns().contains(&column));
            reached.extend(linked.flat_map(Constraint::columns).filter(|&it| !self.parts[part].has(it)));
        }
        false
    }

    /// The smaller index comes first. Parts that share no column are joined only when no others are left.
    fn cheapest_pair(&self) -> (usize, usize) {
        let cost = |&(first, second): &(usize, usize)| {
            let (a, b) = (&self.parts[first], &self.parts[second]);
            (!a.columns().any(|column| b.has(column)), a.extent.joined_rows(&b.extent).to_bits())
        };
        let pairs = (0..self.parts.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
        pairs.min_by_key(cost).expect("two parts")
    }
}
