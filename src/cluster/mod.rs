//! Several processes that compute together. Process 0, the leader, does all that a single process would do, and each
//! plan that it runs becomes a job for the workers of all processes.
//!
//! This file holds the membership: a `control` link from the leader to each follower, with heartbeats to detect failures.
//! There is no recovery, so losing one process ends the cluster. `hosts` reads the addresses, `endpoint` makes connections,
//! on which `secret` is proved, and `link` sends messages in `frames`. `roles` has what the leader and the followers do once
//! they have loaded the program: they compare its `fingerprint`, number its `texts`, and connect for each `job`.

mod control;
mod endpoint;
mod fingerprint;
mod frames;
mod hosts;
mod job;
mod link;
mod roles;
mod secret;
mod texts;

pub(crate) use job::{Job, JobLinks};
pub(crate) use link::Link;

use crate::error::{Diagnostic, Error, counted};
use control::{Control, HEARTBEAT, VERSION, control_links};
use endpoint::Endpoint;
use fingerprint::Fingerprint;
use link::Connection;
use secret::Secret;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

/// This process's membership of a cluster. The connections are not encrypted.
///
/// Every process calls [`join`](Self::join) and loads the program. Process 0 then calls
/// [`lead`](Self::lead), works with [`RunOptions::cluster`](crate::RunOptions::cluster), drops its
/// knowledge bases and calls [`finish`](Self::finish). The others call [`serve`](Self::serve). Dropping the last
/// clone finishes the cluster if need be, and frees its port and its threads.
#[derive(Clone)]
pub struct Cluster(
    Arc<Membership>,
    #[expect(dead_code, reason = "it acts when dropped")] Option<Arc<ControlThreads>>,
);

/// The threads that listen on the control links and send the heartbeats. Their own handles on the cluster do not have
/// this, so it is dropped with the last of the user's.
struct ControlThreads {
    cluster: Cluster,
    threads: Vec<JoinHandle<()>>,
}

impl Drop for ControlThreads {
    fn drop(&mut self) {
        let Membership { endpoint, links, has_given_up, .. } = &*self.cluster.0;
        self.cluster.finish(endpoint.process == 0 && !std::thread::panicking());
        links.iter().for_each(|(_, link)| link.shut_down(std::net::Shutdown::Read));
        endpoint.close();
        self.threads.iter().for_each(|thread| thread.thread().unpark());
        // A thread that has given up never returns.
        self.threads.drain(..).filter(|_| !has_given_up.load(Relaxed)).for_each(|thread| drop(thread.join()));
    }
}

struct Membership {
    endpoint: Endpoint,
    /// The control links, each with the process at its other end. Process 0 has one to each follower, and a follower
    /// one to process 0.
    links: Vec<(usize, Connection)>,
    messages: Mutex<Receiver<(usize, Control)>>,
    jobs: AtomicU64,
    has_ended: AtomicBool,
    has_given_up: AtomicBool,
    give_up: fn(Error) -> !,
}

impl Cluster {
    /// Connects to the processes in a file that has one `host:port` on each line; `process` counts them from 0.
    ///
    /// Workers cannot go on without the others. So when a process is lost, or the cluster ends with
    /// an error elsewhere, another thread calls `give_up`, which should end this process.
    pub fn join(hosts: impl AsRef<Path>, process: usize, give_up: fn(Error) -> !) -> Result<Self, Error> {
        Self::connect(hosts.as_ref(), process, None, give_up)
    }

    /// As [`Self::join`], but on every connection both processes prove that they have this secret.
    pub fn join_with_secret(
        hosts: impl AsRef<Path>,
        process: usize,
        secret: &[u8],
        give_up: fn(Error) -> !,
    ) -> Result<Self, Error> {
        Self::connect(hosts.as_ref(), process, Some(Secret::new(secret)), give_up)
    }

    /// Whether other machines can connect to this process without a secret.
    pub fn is_exposed(&self) -> bool {
        self.0.endpoint.is_exposed()
    }

    /// The number of this process, and how many there are.
    pub(crate) fn place(&self) -> (usize, usize) {
        (self.0.endpoint.process, self.0.endpoint.hosts.len())
    }

    /// A clone that does not keep the cluster from ending.
    fn handle(&self) -> Self {
        Self(Arc::clone(&self.0), None)
    }

    fn connect(
        hosts: &Path,
        process: usize,
        secret: Option<Secret>,
        give_up: fn(Error) -> !,
    ) -> Result<Self, Error> {
        let (path, hosts) = (hosts.display(), hosts::read(hosts)?);
        let Some(own) = hosts.get(process).cloned() else {
            let message =
                format!("there is no process {process}: {path} lists {}", counted(hosts.len(), "host"));
            return Err(Error::usage(Diagnostic::error(message).hint("the first line is process 0")));
        };
        let endpoint = Endpoint::listen(hosts, process, secret).map_err(|cause| {
            Diagnostic::error(format!("process {process} cannot listen on {own}: {cause}"))
        })?;
        let (outbox, messages) = mpsc::channel();
        let cluster = Self(
            Arc::new(Membership {
                links: control_links(&endpoint)?,
                endpoint,
                messages: Mutex::new(messages),
                jobs: AtomicU64::new(0),
                has_ended: AtomicBool::new(false),
                has_given_up: AtomicBool::new(false),
                give_up,
            }),
            None,
        );
        let hello = Control::Hello { version: VERSION.to_owned(), hosts: cluster.0.endpoint.hosts.clone() };
        cluster.0.links.iter().for_each(|(_, link)| link.greet(&hello));
        let mut threads = Vec::new();
        for at in 0..cluster.0.links.len() {
            let (listening, beating, outbox) = (cluster.clone(), cluster.clone(), outbox.clone());
            threads.push(std::thread::spawn(move || listening.listen(at, &outbox)));
            threads.push(std::thread::spawn(move || {
                while !beating.0.has_ended.load(Relaxed) {
                    beating.0.links[at].1.send(&Control::Beat);
                    std::thread::park_timeout(HEARTBEAT);
                }
            }));
        }
        Ok(Self(Arc::clone(&cluster.0), Some(Arc::new(ControlThreads { cluster, threads }))))
    }

    /// Lets the other processes end. They fail too unless `succeeded`.
    pub fn finish(&self, succeeded: bool) {
        let failure = format!("{} ended with an error", self.name(self.0.endpoint.process));
        self.end((!succeeded).then_some(&failure));
    }

    /// As [`Self::finish`] after a failure, and tells the other processes its cause.
    pub fn abort(&self, error: &Error) {
        self.end(Some(&format!("{} ended with an error:\n{error}", self.name(self.0.endpoint.process))));
    }

    fn name(&self, process: usize) -> String {
        format!("process {process} ({})", self.0.endpoint.hosts[process])
    }

    fn broadcast(&self, message: &Control) {
        self.0.links.iter().for_each(|(_, link)| link.send(message));
    }

    /// Ends the cluster and tells the linked processes. Returns false, and sends nothing, if it had ended already.
    fn end(&self, error: Option<&str>) -> bool {
        let is_first = !self.0.has_ended.swap(true, Relaxed);
        if is_first {
            self.broadcast(&Control::End(error.map(str::to_owned)));
        }
        is_first
    }

    fn fail(&self, message: &str) {
        if self.end(Some(message)) {
            self.0.has_given_up.store(true, Relaxed);
            (self.0.give_up)(Diagnostic::error(message).hint("the cluster has stopped").into());
        }
    }

    fn expect<T>(&self, process: usize, outcome: io::Result<T>) -> T {
        outcome.unwrap_or_else(|_| self.lose(process))
    }

    fn lose(&self, process: usize) -> ! {
        // Wait briefly, since the control link may be about to report the original cause, which makes a better message.
        std::thread::sleep(HEARTBEAT);
        self.abandon(&format!("lost the connection to {}", self.name(process)))
    }

    /// Ends the cluster from a thread that cannot go on. If it has ended already, the thread parks until the process
    /// exits.
    fn abandon(&self, message: &str) -> ! {
        self.fail(message);
        loop {
            std::thread::park();
        }
    }
}

impl std::fmt::Debug for Cluster {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Cluster").field("hosts", &self.0.endpoint.hosts).finish_non_exhaustive()
    }
}
