//! Goals that wait for unknowns. Each unknown has a list of them, and the first of a goal's unknowns to change wakes it.
//!
//! An unknown without a domain wakes them when it is bound or gets a domain, and an integer unknown when it is fixed.

use super::goals::Goal;
use super::heap::{Address, Cell, Content, Head, Value};
use super::machine::{Machine, NONE, Undo};
use crate::solve::Attempt;
use crate::term::{Term, Variable};

#[derive(Clone, Default)]
pub(super) struct Waiting {
    /// Each with whether it has been woken.
    pub goals: Vec<(Goal, bool)>,
    /// Linked lists: each number of a goal with the position of the next link.
    links: Vec<(u32, u32)>,
    /// The first link of each integer unknown. It may be too short.
    pub on_integers: Vec<u32>,
}

impl Waiting {
    pub fn heights(&self) -> (usize, usize) {
        (self.goals.len(), self.links.len())
    }

    pub fn truncate(&mut self, goals: usize, links: usize) {
        self.goals.truncate(goals);
        self.links.truncate(links);
    }

    /// Those that still wait, with their numbers.
    pub fn asleep(&self) -> impl Iterator<Item = (u32, Goal)> {
        (0..).zip(&self.goals).filter(|(_, it)| !it.1).map(|(number, it)| (number, it.0))
    }
}

impl Machine<'_> {
    pub fn wait(&mut self, goal: Goal, unknowns: impl IntoIterator<Item = Head>) {
        self.note_effect();
        let number = self.waiting.goals.len() as u32;
        self.waiting.goals.push((goal, false));
        for unknown in unknowns {
            let link = self.waiting.links.len() as u32;
            let earlier = match unknown {
                Head::Unknown(at) if let Cell::Unknown(earlier) = self.heap[at as usize] => {
                    self.set(at, Cell::Unknown(link));
                    earlier
                }
                Head::Integer(var) => {
                    let firsts = &mut self.waiting.on_integers;
                    firsts.resize(firsts.len().max(var as usize + 1), NONE);
                    self.trail.push(Undo::Watchers(var, firsts[var as usize]));
                    std::mem::replace(&mut firsts[var as usize], link)
                }
                _ => unreachable!("only an unknown is waited for"),
            };
            self.waiting.links.push((number, earlier));
            self.work += 1;
        }
    }

    /// Takes a goal off its lists. Returns false if that has been done already.
    pub fn dismiss(&mut self, number: u32) -> bool {
        let was_asleep = !std::mem::replace(&mut self.waiting.goals[number as usize].1, true);
        self.trail.extend(was_asleep.then_some(Undo::Woken(number)));
        was_asleep
    }

    #[inline]
    fn wake(&mut self, mut link: u32) {
        while link != NONE {
            let number;
            (number, link) = self.waiting.links[link as usize];
            if self.dismiss(number) {
                self.push(self.waiting.goals[number as usize].0);
            }
        }
    }

    #[inline]
    pub fn wake_fixed(&mut self) {
        while let Some(var) = self.store.fixed.pop() {
            self.wake(self.waiting.on_integers.get(var as usize).copied().unwrap_or(NONE));
        }
    }

    pub fn is_watched(&self, unknown: Address) -> bool {
        !matches!(self.heap[unknown as usize], Cell::Unknown(NONE))
    }

    /// Replaces an unknown without a domain, and wakes those that wait for it.
    #[inline]
    pub fn bind(&mut self, unknown: Address, cell: Cell) {
        let Cell::Unknown(first) = self.heap[unknown as usize] else { unreachable!("it is unknown") };
        self.set(unknown, cell);
        self.wake(first);
    }

    /// Whether some variables have no calls in them. If not, those are evaluated, and then `again` is the next goal.
    #[inline]
    pub fn are_normal(
        &mut self,
        variables: impl DoubleEndedIterator<Item = Variable>,
        environment: Address,
        again: Goal,
    ) -> bool {
        let mut again = Some(again);
        for variable in variables.rev() {
            let value = self.variable(environment, variable);
            if self.content(value) == Content::Any {
                again.take().into_iter().chain([Goal::Normalize(value)]).for_each(|goal| self.push(goal));
            }
        }
        again.is_some()
    }

    /// Solves a goal once so many arguments have no calls in them.
    #[inline]
    pub fn after_normalizing(&mut self, goal: Goal, arguments: Address, count: usize) -> Attempt<()> {
        if self.are_normal(0..count, arguments, goal) {
            self.push(goal);
        }
        Ok(())
    }

    /// The terms of some variables, by variable. `None` if `again` has been left to wait for them.
    pub fn known(&mut self, variables: &[Variable], environment: Address, again: Goal) -> Option<Vec<Term>> {
        self.are_normal(variables.iter().copied(), environment, again).then_some(())?;
        let mut terms = vec![Term::NIL; variables.iter().max().map_or(0, |last| last + 1)];
        for &variable in variables {
            let value: Value = self.variable(environment, variable);
            let Some(term) = self.ground(value) else {
                self.wait(again, self.unknowns_in([value].into_iter()).into_iter().take(1));
                return None;
            };
            terms[variable] = term;
        }
        Some(terms)
    }
}
