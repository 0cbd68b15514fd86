//! The functions that the host program supplies, and their results.
//!
//! Each call is made once, and its result is kept with the terms of the run. That spares a slow function its repeats, and
//! gives a live model the same result when it retracts a conclusion as when it drew it.

use super::{ArithmeticFailure, Evaluated, Term, Terms, View};
use foldhash::HashMap;
use smallvec::SmallVec;
use std::sync::{Arc, Mutex, MutexGuard};

/// What a function failed with, as the host gave it.
pub(crate) type HostError = Arc<dyn std::error::Error + Send + Sync>;

type Callback = dyn Fn(&[Term], &Terms) -> Result<Option<Term>, HostError> + Send + Sync;

#[derive(Clone)]
pub(crate) struct HostFunction {
    /// With its `$`.
    pub name: String,
    /// It gives `None` outside its domain.
    pub call: Arc<Callback>,
}

// A function must be pure, so a panic cannot leave it half changed.
impl std::panic::UnwindSafe for HostFunction {}
impl std::panic::RefUnwindSafe for HostFunction {}

impl std::fmt::Debug for HostFunction {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&self.name)
    }
}

#[derive(Debug, Default)]
pub(super) struct HostCalls(Mutex<Results>);

#[derive(Debug, Default)]
struct Results {
    /// By the number of the function and its operands.
    by_call: HashMap<SmallVec<[Term; 4]>, Evaluated<Term>>,
    /// By the term that describes the call.
    errors: HashMap<Term, HostError>,
}

impl HostCalls {
    fn lock(&self) -> MutexGuard<'_, Results> {
        self.0.lock().expect("no worker panicked")
    }

    pub fn len(&self) -> usize {
        self.lock().by_call.len()
    }
}

impl Terms {
    /// The function whose number is this term.
    pub fn host_function(&self, number: Term) -> &HostFunction {
        &self.host_functions()[number.as_small().expect("the number of a function") as usize]
    }

    /// `call` is the number of a function, and then its operands.
    pub fn call_host(&self, call: &[Term]) -> Evaluated<Term> {
        if let Some(&known) = self.host_calls.lock().by_call.get(call) {
            return known;
        }
        let (function, operands) = (self.host_function(call[0]), &call[1..]);
        let result = (function.call)(operands, self).map_err(|error| {
            let shown: Vec<String> = operands.iter().map(|&it| super::abridged(&self.show(it))).collect();
            let described = self.make(View::Symbol(&format!("{}({})", function.name, shown.join(","))));
            self.host_calls.lock().errors.insert(described, error);
            ArithmeticFailure::Host(described)
        });
        let result = result.and_then(|term| term.ok_or(ArithmeticFailure::Undefined));
        *self.host_calls.lock().by_call.entry(call.into()).or_insert(result)
    }

    pub fn host_error(&self, described: Term) -> Option<HostError> {
        self.host_calls.lock().errors.get(&described).cloned()
    }

    /// Lets the calls that failed be made again, once their transaction is undone.
    pub fn forget_host_errors(&self) {
        let mut results = self.host_calls.lock();
        if !std::mem::take(&mut results.errors).is_empty() {
            results.by_call.retain(|_, result| !matches!(result, Err(ArithmeticFailure::Host(_))));
        }
    }
}
