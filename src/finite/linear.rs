//! Linear constraints, which prune bounds. Those on two unknowns with coefficients of 1 and -1 prune holes too.

use super::domains::{Domains, INFINITY};
use super::{Conflict, Propagator, Pruned, Store, Trigger, Var, Watch};
use std::sync::Arc;

/// An [`Offset`] copies the holes of domains up to this size. More prunes more, and makes each run longer.
const LARGEST_COPIED: u64 = 256;

/// How a sum compares with 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Relation {
    Equal,
    Different,
    AtMost,
}

#[derive(Clone)]
pub(super) struct Linear {
    terms: Arc<[(i64, Var)]>,
    constant: i128,
    relation: Relation,
}

/// `to = from + offset`.
#[derive(Clone)]
pub(super) struct Offset {
    from: Var,
    to: Var,
    offset: i64,
}

impl Store {
    /// Constrains the sum of the terms and the constant. An unknown may be among the terms more than once.
    pub fn post_linear(&mut self, mut terms: Vec<(i128, Var)>, constant: i128, relation: Relation) -> Pruned {
        // Within these sizes, no sum below can overflow.
        let weight = terms.iter().fold(0u128, |sum, term| sum.saturating_add(term.0.unsigned_abs()));
        if weight >= 1 << 62 || constant.unsigned_abs() >= 1 << 120 {
            return Err(Conflict::Overflow);
        }
        terms.sort_by_key(|term| term.1);
        let merged = terms
            .chunk_by(|a, b| a.1 == b.1)
            .map(|same| (same.iter().map(|it| it.0 as i64).sum(), same[0].1));
        let (mut open, mut constant) = (Vec::new(), constant);
        for (factor, var) in merged.filter(|term: &(i64, Var)| term.0 != 0) {
            match self.domains.value(var) {
                Some(value) => constant += i128::from(factor) * i128::from(value),
                None => open.push((factor, var)),
            }
        }
        let pair = match open[..] {
            [(1, a), (-1, b)] | [(-1, b), (1, a)] => {
                i64::try_from(constant).ok().filter(|&it| it != i64::MIN).map(|it| (a, b, it))
            }
            _ => None,
        };
        match (relation, pair) {
            (Relation::Equal, Some((from, to, offset))) => self.add(
                Propagator::Offset(Offset { from, to, offset }),
                [(from, Trigger::Any), (to, Trigger::Any)],
            ),
            (Relation::Different, Some((a, b, offset))) => {
                for (var, difference) in [(a, (b, offset)), (b, (a, -offset))] {
                    self.watch_lists[var as usize].differences.push(difference);
                    self.watches.push(Watch::Difference(var));
                }
            }
            _ => {
                let trigger = if relation == Relation::Different { Trigger::Fixed } else { Trigger::Bounds };
                let linear = Linear { terms: open[..].into(), constant, relation };
                // One run settles a bound on a single unknown.
                if open.len() < 2 && relation != Relation::Different {
                    return linear.propagate(&mut self.domains, &mut 0);
                }
                self.add(Propagator::Linear(linear), open.iter().map(|term| (term.1, trigger)));
            }
        }
        Ok(())
    }
}

impl Linear {
    pub fn propagate(&self, domains: &mut Domains, steps: &mut usize) -> Pruned {
        *steps += 2 * self.terms.len();
        match self.relation {
            Relation::AtMost => self.at_most(1, domains),
            Relation::Equal => self.at_most(1, domains).and_then(|()| self.at_most(-1, domains)),
            Relation::Different => self.different(domains),
        }
    }

    /// Prunes by `sign * sum =< 0`.
    #[inline(always)]
    fn at_most(&self, sign: i64, domains: &mut Domains) -> Pruned {
        let (mut slack, mut unbounded, mut widest) = (-i128::from(sign) * self.constant, None, 0);
        for &(factor, var) in &*self.terms {
            let (factor, min, max) = (sign * factor, domains.min(var), domains.max(var));
            let (least, missing) = if factor > 0 { (min, i64::MIN) } else { (max, i64::MAX) };
            if least != missing || min == max {
                slack -= i128::from(factor) * i128::from(least);
                widest = widest.max(u128::from(factor.unsigned_abs()) * u128::from(max.abs_diff(min)));
            } else if unbounded.replace((factor, var)).is_some() {
                return Ok(());
            }
        }
        let mut prune = |factor: i64, var: Var, from_least: bool| {
            let (min, max) = if from_least { (domains.min(var), domains.max(var)) } else { (0, 0) };
            let size = i128::from(factor.abs());
            if from_least && size * i128::from(max.abs_diff(min)) <= slack {
                return Ok(());
            }
            let room = if size == 1 { slack } else { slack.div_euclid(size) };
            match factor > 0 {
                true => domains.narrow(var, -INFINITY, i128::from(min) + room),
                false => domains.narrow(var, i128::from(max) - room, INFINITY),
            }
        };
        match unbounded {
            Some((factor, var)) => prune(factor, var, false),
            None if slack < 0 => Err(Conflict::Empty),
            None if widest <= slack as u128 => Ok(()),
            None => self.terms.iter().try_for_each(|&(factor, var)| prune(sign * factor, var, true)),
        }
    }

    fn different(&self, domains: &mut Domains) -> Pruned {
        let (mut sum, mut open) = (self.constant, None);
        for &(factor, var) in &*self.terms {
            match domains.value(var) {
                Some(value) => sum += i128::from(factor) * i128::from(value),
                None if open.replace((i128::from(factor), var)).is_some() => return Ok(()),
                None => {}
            }
        }
        match open {
            None if sum == 0 => Err(Conflict::Empty),
            Some((factor, var)) if sum % factor == 0 => {
                i64::try_from(-sum / factor).map_or(Ok(()), |it| domains.remove(var, it))
            }
            _ => Ok(()),
        }
    }
}

impl Offset {
    pub fn propagate(&self, domains: &mut Domains, steps: &mut usize) -> Pruned {
        for (from, to, offset) in [(self.from, self.to, self.offset), (self.to, self.from, -self.offset)] {
            let (min, max) = domains.value(from).map_or(domains.wide(from), |it| (it.into(), it.into()));
            domains.narrow(to, min + i128::from(offset), max + i128::from(offset))?;
            if domains.spread(to) < LARGEST_COPIED && domains.spread(to) > domains.spread(from) {
                *steps += domains.spread(to) as usize;
                domains.retain(to, |domains, value| {
                    value.checked_sub(offset).is_some_and(|it| domains.contains(from, it))
                })?;
            }
        }
        Ok(())
    }
}
