//! Plans one intersection as a tree of binary joins, by greedy operator ordering. It keeps joining the two parts with
//! the smallest expected result, so plans can be bushy and do not depend on the order of the body.
//!
//! Projections are pushed down: wherever a column is no longer needed, the rows are materialized in a helper relation,
//! which keeps only the best values of equal rows. Equal subplans share one helper.

use super::draft::Draft;
use super::inequalities::RangeBenefit;
use super::keys::with_index_keys;
use super::pipeline::Pipeline;
use super::similarities::implied_tests;
use super::{NARROW_WIDTH, Planner, Relation, Rule};
use crate::program::Attenuation;
use crate::term::Variable;
use crate::translate::{Intersection, Member, RelationId, Slot};

/// A column counts as a key if its distinct terms reach this share of the table's rows. A lower share skips more
/// helpers, including some that would merge rows. It must allow for counts that are off by a tenth.
const NEARLY_ALL: f64 = 0.75;
/// Keys are trusted only in tables with this many rows. A lower number skips more helpers, but a small table says
/// little about what transactions will add to it.
const MEASURABLE: f64 = 1000.0;

/// What it costs to index a row, where scanning it costs 1. More favours indexing the smaller side of a join over
/// reusing a shared index of the larger.
const INDEXING_COST: f64 = 2.0;
/// A recursion stores rows that are wider than its own only if it expects this many to merge into each. More saves
/// memory, and repeats the later joins for rows that would have merged.
const WORTHWHILE_MERGING: f64 = 4.0;

/// Of two parts, the one with the greater rank is scanned. The fields are compared in this order.
#[derive(PartialEq, PartialOrd)]
struct DriverRank {
    /// A part that still grows must drive, since its new rows start the work.
    is_growing: bool,
    /// How much an inequality narrows the lookup of the other part.
    range: Option<RangeBenefit>,
    /// Minus the cost of scanning this part and indexing the other. The larger part wins, unless many rules share its index.
    negated_cost: f64,
    /// The part that adds fewer terms is better looked up, since its results form denser groups.
    added_terms: f64,
}

impl Planner<'_> {
    pub(super) fn plan_intersection(&mut self, intersection: &Intersection, target: RelationId) {
        let intersection = &*with_index_keys(intersection);
        let scan = |member: &Member| {
            Pipeline::scanning(member, &self.sizes[member.relation], self.is_growing[member.relation])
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
            implied: implied_tests(intersection, &self.relations[target].threshold, self.domain, self.terms),
            terms: self.terms,
        };
        let mut last = self.join_all(&mut draft);
        draft.apply_rest(&mut last);
        let body = last.finish(&intersection.head, &intersection.attenuation, &draft.floor, true);
        self.rules.push(Rule::new(body, target, intersection.origin.clone()));
    }

    /// Joins the parts two at a time, until one is left.
    pub(super) fn join_in_pairs(&mut self, draft: &mut Draft) -> Pipeline {
        while draft.parts.len() > 1 {
            draft.apply_early_constraints();
            let pair = draft.cheapest_pair();
            self.join_pair(draft, pair);
        }
        draft.parts.pop().unwrap_or_else(Pipeline::unit)
    }

    pub(super) fn join_pair(&mut self, draft: &mut Draft, (first, second): (usize, usize)) {
        let (second, first) = (draft.parts.remove(second), draft.parts.remove(first));
        let (mut driver, mut other) = self.driver_first(draft, first, second);
        let needed = draft.needed_columns();
        let wanted = |part: &Pipeline, partner: &Pipeline| -> Vec<Variable> {
            part.columns().filter(|&column| needed.contains(&column) || partner.has(column)).collect()
        };
        let (from_driver, from_other) = (wanted(&driver, &other), wanted(&other, &driver));
        if (draft.can_merge_rows(&driver, &self.determined(&driver, &from_driver))
            && !only_widens(&driver, &from_driver))
            || (other.is_growing && !driver.is_plain())
        {
            driver = self.materialize(draft, &driver, &from_driver);
        }
        if draft.can_merge_rows(&other, &self.determined(&other, &from_other)) || !other.is_plain() {
            other = self.materialize(draft, &other, &from_other);
        }
        let range = draft.take_range(&driver, &other);
        driver.join(other, range);
        draft.parts.push(driver);
    }

    /// The part that is scanned, and the one that is looked up.
    fn driver_first(&self, draft: &Draft, first: Pipeline, second: Pipeline) -> (Pipeline, Pipeline) {
        let drives = |part: &Pipeline, partner: &Pipeline| {
            let added = part.columns().filter(|&column| !partner.has(column));
            DriverRank {
                is_growing: part.is_growing,
                range: draft.range_benefit(part, partner),
                negated_cost: -(part.extent.rows
                    + INDEXING_COST * partner.extent.rows / self.sharers(partner)),
                added_terms: added.map(|column| part.extent.terms_in(column)).product(),
            }
        };
        if drives(&second, &first) > drives(&first, &second) { (second, first) } else { (first, second) }
    }

    /// Among how many rules the cost of indexing a part is spread, if they are many.
    fn sharers(&self, part: &Pipeline) -> f64 {
        let readers = part.scan.as_ref().and_then(|scan| self.readers.get(scan.relation));
        readers
            .filter(|&&readers| readers >= super::MANY_READERS && part.is_plain())
            .map_or(1.0, |&it| it as f64)
    }

    /// `columns` and those that they functionally determine: all columns of any table of which one of them is nearly a
    /// key. A part that reads a derived relation gets none added, since materializing also moves its rows to the
    /// workers that need them.
    fn determined(&self, part: &Pipeline, columns: &[Variable]) -> Vec<Variable> {
        let members = part.members();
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
    pub(super) fn materialize(&mut self, draft: &Draft, part: &Pipeline, columns: &[Variable]) -> Pipeline {
        let mut head: Vec<Slot> = columns.iter().copied().map(Slot::Column).collect();
        let mut body = part.finish(&head, &Attenuation::by(self.domain.top()), &draft.floor, false);
        // The order of registers does not depend on the clause's variables, so more subplans agree.
        let mut pairs: Vec<(Slot, Slot)> = body.head.iter().copied().zip(head).collect();
        pairs.sort_by_key(|(register, _)| register.column());
        (body.head, head) = pairs.into_iter().unzip();
        let relation = *self.shared.entry(body).or_insert_with_key(|body| {
            let target = self.relations.len();
            let name = self.relations[draft.target].name.with_suffix(&format!(".{target}"));
            self.relations.push(Relation::new(name, head.len(), None, draft.floor.clone()));
            self.rules.push(Rule::new(body.clone(), target, draft.intersection.origin.clone()));
            self.sizes.push(part.extent.project(&head));
            self.is_growing.push(part.is_growing);
            target
        });
        let member = Member::counted(relation, head, self.domain);
        Pipeline::scanning(&member, &self.sizes[relation], self.is_growing[relation])
    }
}

/// Whether materializing these columns would store more of a recursion than the recursion itself does, to little gain.
fn only_widens(part: &Pipeline, columns: &[Variable]) -> bool {
    let head: Vec<Slot> = columns.iter().copied().map(Slot::Column).collect();
    part.is_growing
        && part.members().count() > 1
        && part.scan.as_ref().is_some_and(|scan| columns.len() > scan.arguments.len().max(NARROW_WIDTH))
        && part.extent.project(&head).rows * WORTHWHILE_MERGING > part.extent.rows
}
