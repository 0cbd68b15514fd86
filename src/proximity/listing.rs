//! Lists measured pairs, for those who need them all: the live executor and the emitters.

use crate::error::Error;
use crate::limits::{Limits, Monitor, Watchdog};
use crate::program::{Pair, Proximity};
use crate::qualification::{Domain, Value};
use crate::term::Term;
use crate::threads::on_threads;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Up to this many constants are searched without threads or limits. More spares more transactions the start of those.
const FEW_CONSTANTS: usize = 64;

/// What a listing may use.
#[derive(Clone, Copy)]
pub(crate) struct Allowance<'a> {
    pub workers: usize,
    pub limits: Limits,
    pub monitor: &'a Monitor,
}

/// Each measured pair that has one of `constants`, once. Those must be sorted and distinct.
pub(crate) fn measured_pairs(
    proximity: &Proximity,
    constants: &[Term],
    domain: &Domain,
    allowance: Allowance,
) -> Result<Vec<(Pair, Value)>, Error> {
    let pairs_of = |&own: &Term| {
        let is_first = move |other: &Term| own < *other || constants.binary_search(other).is_err();
        let similar = proximity.similar_to(own).into_iter().filter(move |(other, _)| is_first(other));
        similar.map(move |(other, similarity)| {
            (Pair::constructors(own, other, 0), domain.of_similarity(similarity))
        })
    };
    if constants.len() <= FEW_CONSTANTS {
        return Ok(constants.iter().flat_map(pairs_of).collect());
    }
    let (watchdog, next) =
        (Watchdog::start(allowance.limits, allowance.monitor.clone()), AtomicUsize::new(0));
    let alarm = &watchdog.alarm;
    let work = |()| {
        let own = std::iter::from_fn(|| constants.get(next.fetch_add(1, Relaxed)));
        own.take_while(|_| alarm.raised().is_none()).flat_map(pairs_of).collect::<Vec<_>>()
    };
    let pairs = on_threads(allowance.workers, vec![(); allowance.workers], work);
    alarm.check().map(|()| pairs.into_iter().flatten().collect())
}

/// The same relation with every pair listed, and no measure.
pub(crate) fn listed_out(
    proximity: &Proximity,
    domain: &Domain,
    allowance: Allowance,
) -> Result<Proximity, Error> {
    let mut listed = proximity.without_measures();
    for (pair, value) in measured_pairs(proximity, &proximity.measured_constants(), domain, allowance)? {
        listed.set(pair, Some(value));
    }
    Ok(listed)
}
