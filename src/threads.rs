//! Spreads independent tasks over threads.

use std::sync::Mutex;

/// The results of `work` for each task, in order.
pub(crate) fn on_threads<T: Send, R: Send>(
    threads: usize,
    tasks: Vec<T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let (threads, tasks) = (threads.min(tasks.len()), Mutex::new(tasks.into_iter().enumerate()));
    let next = || tasks.lock().expect("no thread panicked").next();
    let take_turns = || Vec::from_iter(std::iter::from_fn(next).map(|(number, task)| (number, work(task))));
    let mut results = std::thread::scope(|scope| {
        let others: Vec<_> = (1..threads).map(|_| scope.spawn(take_turns)).collect();
        let own = take_turns();
        Vec::from_iter(others.into_iter().flat_map(|it| it.join().expect("no thread panicked")).chain(own))
    });
    results.sort_unstable_by_key(|(number, _)| *number);
    results.into_iter().map(|(_, result)| result).collect()
}
