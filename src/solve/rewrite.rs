//! One rewriting step on one branch: selects a call and unfolds it, as a step of SLD resolution does.
//!
//! The selection rule prefers the call that is likely to branch least. A ground call that repeats one of its ancestors
//! fails, which is the only loop check. The trace names the rules as Gallego Arias, Lipton and Mariño do.

use super::branch::{AgendaItem, Branch, Call, Scope, Waiting, located};
use super::comparison::Urgency;
use super::heap::{HeapCell, Ref};
use super::search::SolverQuery;
use super::tables::{BottomUpCache, IndexedFacts};
use super::{Attempt, Halt, require};
use crate::error::{Diagnostic, abridged};
use crate::program::{Checked, PredicateId, Row};
use crate::proximity::TermProximity;
use crate::qualification::{MAX_PARTS, WideGrade};
use crate::term::{Term, Terms};
use crate::translate::{Intersection, Member, OpenEquations, Slot};
use foldhash::HashMap;
use std::rc::Rc;
use std::sync::Arc;

/// How many calls at the front of the agenda are considered for the next step. More finds a selective call further back
/// in a long body, and makes every step slower.
pub(super) const LOOKAHEAD: usize = 8;

/// The order in which calls are selected: the least goes first, and earlier fields weigh more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct CallRank {
    /// The call is evaluated bottom-up, and needs more known arguments for that.
    must_wait: bool,
    /// The call has arguments, and all of them are unknown.
    is_unguided: bool,
    /// The relation is defined by an equation, and not by a table.
    needs_unfolding: bool,
    /// The place in the agenda.
    position: usize,
}

pub(super) struct Rewriter<'e> {
    pub program: &'e Checked,
    pub terms: &'e Terms,
    pub open: &'e OpenEquations,
    pub proximity: TermProximity<MAX_PARTS>,
    pub stored: HashMap<PredicateId, Arc<IndexedFacts>>,
    pub cache: BottomUpCache<'e>,
    pub trace: Option<&'e (dyn Fn(&str) + Send + Sync)>,
}

pub(super) enum Rewritten<'e> {
    /// Nothing but constraints is left.
    Solved(Box<Branch<'e>>),
    /// The alternatives, of which some may be 0.
    Union(Vec<Attempt<Branch<'e>>>),
}

impl<'e> Rewriter<'e> {
    pub fn new(query: &SolverQuery<'e>) -> Self {
        let SolverQuery { program, terms, open, trace, bottom_up, .. } = *query;
        let stored =
            program.facts.iter().map(|(&predicate, facts)| (predicate, IndexedFacts::new(facts.clone())));
        Self {
            program,
            terms,
            open,
            proximity: TermProximity::new(&program.proximity, &program.domain),
            stored: stored.collect(),
            cache: BottomUpCache { bottom_up, asked: Default::default() },
            trace,
        }
    }

    pub fn log(&self, line: impl FnOnce() -> String) {
        self.trace.into_iter().zip([line]).for_each(|(trace, line)| trace(&line()));
    }

    pub fn step(&self, mut branch: Branch<'e>) -> Attempt<Rewritten<'e>> {
        // The equations that add proximity stand between a call and its clause. Compound terms are not branched on
        // there, so that the clause's head can constrain them first.
        let is_in_stage = matches!(branch.agenda.first(), Some(AgendaItem::Call(call)) if call.caller.intersection.origin.is_none());
        if let Some(position) = self.branching_equation(&branch, !is_in_stage) {
            self.log(|| "m3  K(ψ) ∩ K(x ~ t): a branch for each close symbol".to_owned());
            return self.branch_on_symbols(branch, position).map(Rewritten::Union);
        }
        if let Some((position, values)) = self.ready_membership(&branch) {
            self.log(|| "m3  K(ψ) ∩ K(x in items): a branch for each item".to_owned());
            return Ok(Rewritten::Union(self.spread_items(branch, position, &values)));
        }
        match self.next_item(&mut branch, is_in_stage)? {
            Some(AgendaItem::Call(call)) => {
                let relation = call.member.relation;
                if self.open.is_recursive[relation] || self.open.delegated.get(&relation) == Some(&false) {
                    branch.agenda.push_front_mut(AgendaItem::Call(call.clone()));
                    branch = self.propagate(branch, Urgency::Store)?;
                    branch.agenda.drop_first_mut();
                }
                return self.unfold(&branch, &call).map(Rewritten::Union);
            }
            Some(AgendaItem::Maximize(objective, scope)) => {
                branch = self.propagate(branch, Urgency::Final)?;
                let not_linear = || {
                    located(
                        Diagnostic::error("only a linear expression can be maximized or minimized"),
                        scope.intersection.origin.as_ref(),
                    )
                };
                let objective =
                    branch.linearize(objective, &scope.columns, self.terms)?.ok_or_else(not_linear)?;
                branch.store_mut().maximize(objective)?;
                branch.bind_fixed(self.terms)?;
            }
            None => {
                let before = branch.changes;
                branch = self.propagate(branch, Urgency::Final)?;
                if branch.changes != before
                    && (self.branching_equation(&branch, true).is_some()
                        || self.ready_membership(&branch).is_some())
                {
                    return Ok(Rewritten::Union(vec![Ok(branch)]));
                }
                let mut unknowns = branch.waiting.extract_if(.., |it| matches!(it, Waiting::Close(..)));
                let pairs: Vec<_> = std::iter::from_fn(|| {
                    if let Waiting::Close(a, b, _) = unknowns.next()? { Some((a, b)) } else { None }
                })
                .collect();
                drop(unknowns);
                if pairs.is_empty() {
                    return self.check_nothing_waits(&branch).map(|()| Rewritten::Solved(Box::new(branch)));
                }
                branch.unify(pairs, self.terms)?;
            }
        }
        Ok(Rewritten::Union(vec![self.settle(branch)]))
    }

    fn check_nothing_waits(&self, branch: &Branch) -> Attempt<()> {
        branch.waiting.iter().try_for_each(|waiting| match waiting {
            Waiting::Subquery(member, scope) => Err(self.never_known(member, scope)),
            Waiting::Factor(scope) => {
                let error = Diagnostic::error("the attenuation of this clause never becomes known")
                    .hint("ask with more known arguments");
                Err(located(error, scope.intersection.origin.as_ref()).into())
            }
            _ => Ok(()),
        })
    }

    pub fn never_known(&self, member: &Member, scope: &Scope) -> Halt {
        let name = &self.open.equations.relations[member.relation].name;
        let error = Diagnostic::error(format!("the arguments of {name} never become known"));
        located(error, scope.intersection.origin.as_ref())
            .hint("`not`, aggregates and `#W` look at ground atoms; ask with more known arguments")
            .into()
    }

    /// Removes the next item from the agenda: the call with the least [`CallRank`]. No call overtakes a `maximize`.
    fn next_item(&self, branch: &mut Branch<'e>, is_in_stage: bool) -> Attempt<Option<AgendaItem<'e>>> {
        let front = branch.agenda.iter().take(if is_in_stage { 1 } else { LOOKAHEAD });
        let calls: Vec<&Call> = front.map_while(AgendaItem::as_call).collect();
        let mut best = None;
        for (position, call) in calls.iter().enumerate() {
            let relation = call.member.relation;
            let is_table = self.open.equations.relations[relation].stored.is_some();
            let is_guided =
                call.arguments.is_empty() || call.arguments.iter().any(|&it| !branch.heap.is_unknown(it));
            let must_wait = self.open.delegated.get(&relation) == Some(&false)
                && self.table(branch, call.member, &call.arguments)?.is_none();
            let rank = CallRank { must_wait, is_unguided: !is_guided, needs_unfolding: !is_table, position };
            best = Some(best.map_or(rank, |best| rank.min(best)));
        }
        let position = best.map_or(0, |rank| rank.position);
        let mut passed: Vec<AgendaItem> = branch.agenda.iter().take(position + 1).cloned().collect();
        (0..passed.len()).for_each(|_| _ = branch.agenda.drop_first_mut());
        let item = passed.pop();
        passed.into_iter().rev().for_each(|item| branch.agenda.push_front_mut(item));
        Ok(item)
    }

    /// The table of a stored or delegated relation, and its rows that match the ground arguments. `None` if the
    /// bottom-up engine needs more known arguments.
    pub fn table(
        &self,
        branch: &Branch,
        member: &Member,
        arguments: &[Ref],
    ) -> Attempt<Option<(Arc<IndexedFacts>, Vec<usize>)>> {
        let relation = &self.open.equations.relations[member.relation];
        let mut known: Vec<Option<Term>> =
            arguments.iter().map(|&it| branch.heap.ground(it, self.terms)).collect();
        known.resize(relation.arity, None);
        let predicate = relation.stored.expect("a table");
        let table = match self.open.delegated.get(&member.relation) {
            Some(&is_finite) => self.cache.table(predicate, &known, is_finite)?,
            None => Some(Arc::clone(self.stored.get(&predicate).ok_or(Halt::Fails)?)),
        };
        Ok(table.map(|table| (Arc::clone(&table), table.matching(&known))))
    }

    fn unfold(&self, branch: &Branch<'e>, call: &Call<'e>) -> Attempt<Vec<Attempt<Branch<'e>>>> {
        let relation = &self.open.equations.relations[call.member.relation];
        self.log(|| {
            let mut unknown = |at: Ref| Some(self.terms.unknown(at));
            let shown = call
                .arguments
                .iter()
                .filter_map(|&it| branch.heap.term(it, self.terms, &mut unknown, &mut HashMap::default()));
            let shown: Vec<String> = shown.map(|term| abridged(&self.terms.show(term))).collect();
            format!("p8 m2 m4  K(ψ) ∩ W({}): unfold it for ({})", relation.name, shown.join(","))
        });
        if relation.stored.is_some() {
            let (table, rows) = self
                .table(branch, call.member, &call.arguments)?
                .ok_or_else(|| self.never_known(call.member, &call.caller))?;
            let values = rows.into_iter().map(|row| (row, WideGrade::from_stored(table.facts.value(row))));
            let alternative = |(row, value): (usize, WideGrade)| {
                let mut branch = branch.clone();
                branch.weaken(call.caller.frame, value)?;
                let terms =
                    table.facts.terms(row).iter().map(|&term| branch.heap.add(HeapCell::Ground(term)));
                let pairs = call.arguments.iter().copied().zip(terms).collect();
                branch.unify(pairs, self.terms)?;
                self.settle(branch)
            };
            return Ok(values
                .filter(|(_, value)| call.member.threshold.admits(&value.0))
                .map(alternative)
                .collect());
        }
        let mut ancestors = call.ancestors.clone();
        let ground = call
            .arguments
            .iter()
            .map(|&it| if let HeapCell::Ground(term) = branch.heap.get(it).1 { Some(*term) } else { None });
        if let Some(row) = ground.collect::<Option<Row>>() {
            require(!ancestors.contains(&(call.member.relation, row.clone())))?;
            ancestors.insert_mut((call.member.relation, row));
        }
        let call = Call { ancestors, depth: call.depth + 1, ..call.clone() };
        Ok(relation
            .union
            .iter()
            .map(|intersection| self.enter(branch.clone(), intersection, &call))
            .collect())
    }

    /// Conjoins one alternative of a relation with the branch. Its hidden columns become new unknowns.
    pub fn enter(
        &self,
        mut branch: Branch<'e>,
        intersection: &'e Intersection,
        call: &Call<'e>,
    ) -> Attempt<Branch<'e>> {
        let columns: Rc<[Ref]> =
            (0..intersection.columns).map(|_| branch.heap.add(HeapCell::Unknown)).collect();
        let attenuation = &intersection.attenuation;
        let (factor, is_variable) =
            (WideGrade::from_stored(&attenuation.constant.0), !attenuation.variables.is_empty());
        let frame =
            branch.frame(call.caller.frame, factor, WideGrade::bound(&call.member.threshold), is_variable)?;
        let scope = Scope { intersection, columns, frame, depth: call.depth };
        if let Some(clause) =
            intersection.origin.as_ref().filter(|_| self.program.proximity.has_constructors())
        {
            let counts = clause.occurrences();
            clause
                .head
                .variables()
                .filter(|&it| counts[it] == 1)
                .for_each(|it| branch.ignored.insert_mut(scope.columns[it]));
        }
        let pairs =
            call.arguments.iter().copied().zip(cells(&mut branch, &intersection.head, &scope)).collect();
        branch.unify(pairs, self.terms)?;
        for constraint in &intersection.constraints {
            self.conjoin(&mut branch, constraint, &scope)?;
        }
        branch.waiting.extend(is_variable.then(|| Waiting::Factor(scope.clone())));
        for member in intersection.members.iter().rev() {
            let arguments = cells(&mut branch, &member.arguments, &scope).into();
            branch.agenda.push_front_mut(AgendaItem::Call(Call {
                member,
                arguments,
                caller: scope.clone(),
                ..call.clone()
            }));
        }
        self.settle(branch)
    }
}

/// The heap cell of each slot. A constant gets a new cell.
pub(super) fn cells(branch: &mut Branch, slots: &[Slot], scope: &Scope) -> Vec<Ref> {
    let cell = |slot: &Slot| match *slot {
        Slot::Column(column) => scope.columns[column],
        Slot::Constant(term) => branch.heap.add(HeapCell::Ground(term)),
    };
    slots.iter().map(cell).collect()
}
