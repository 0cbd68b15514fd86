//! Several processes that compute together. Process 0, the leader, does all that a single process would do, and each
//! plan that it runs becomes a job for the workers of all processes.
//!
//! This file holds the membership: a control link from the leader to each follower, with heartbeats to detect failures.
//! There is no recovery, so losing one process ends the cluster. `hosts` reads the addresses, `link` makes connections,
//! `fingerprint` checks that all processes loaded the same program, and `job` connects them for one run.

mod fingerprint;
mod hosts;
mod job;
mod link;

pub(crate) use job::{Job, JobLinks};
pub(crate) use link::Link;

use crate::error::{Diagnostic, Error, counted};
use crate::program::Checked;
use fingerprint::Fingerprint;
use link::{CONNECT_TIMEOUT, Endpoint, Purpose};
use serde::{Deserialize, Serialize};
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

/// The time between heartbeats on a control link. More means less traffic, and fewer beats to spare within [`SILENCE`].
const HEARTBEAT: Duration = Duration::from_secs(1);
/// A process that has been silent for this long counts as lost. More tolerates longer stalls, and notices a failure
/// later.
const SILENCE: Duration = Duration::from_secs(20);

/// A message on a control link. The first two variants must stay as they are, so that any two versions can tell that
/// they differ.
#[derive(Serialize, Deserialize)]
enum Control {
    Hello {
        version: String,
        hosts: Vec<String>,
    },
    /// The cluster ends, with this error if there is one.
    End(Option<String>),
    Beat,
    Loaded(Fingerprint),
    Job(u64),
}

/// This process's membership of a cluster. The connections are neither authenticated nor encrypted.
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
        links.iter().for_each(|(_, link)| link.stop_receiving());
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
    links: Vec<(usize, Link)>,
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
        let (path, hosts) = (hosts.as_ref().display(), hosts::read(hosts.as_ref())?);
        let Some(own) = hosts.get(process).cloned() else {
            let message =
                format!("there is no process {process}: {path} lists {}", counted(hosts.len(), "host"));
            return Err(Error::usage(Diagnostic::error(message).hint("the first line is process 0")));
        };
        let endpoint = Endpoint::listen(hosts, process).map_err(|cause| {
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
        let hosts = cluster.0.endpoint.hosts.clone();
        cluster.broadcast(&Control::Hello { version: env!("CARGO_PKG_VERSION").to_owned(), hosts });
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

    /// Waits for the fingerprint of each follower's program, and ends the cluster if one differs. See [`Self::lead`].
    pub(crate) fn compare_programs(&self, program: &Checked) -> Result<(), Error> {
        self.expect_role(true)?;
        let own = Fingerprint::of(program);
        for (process, message) in self.0.messages.lock().expect("no panic").iter().take(self.0.links.len()) {
            let Control::Loaded(theirs) = message else { continue };
            if let Some(difference) = own.difference(&theirs) {
                let message = format!("{} has {difference} than process 0", self.name(process));
                self.end(Some(&message));
                return Err(Diagnostic::error(message).hint("give every process the same files").into());
            }
        }
        Ok(())
    }

    /// See [`Self::serve`]. `follow` does this process's part of a job, on a thread of its own.
    pub(crate) fn follow_jobs(&self, program: Checked, follow: fn(Job)) -> Result<(), Error> {
        self.expect_role(false)?;
        self.broadcast(&Control::Loaded(Fingerprint::of(&program)));
        // Each job brings the facts that it needs.
        drop(program);
        while let Ok((_, Control::Job(number))) = self.0.messages.lock().expect("no panic").recv() {
            let job = Job { cluster: Self(Arc::clone(&self.0), None), number };
            std::thread::spawn(move || follow(job));
        }
        Ok(())
    }

    /// Lets the other processes end. They fail too unless `succeeded`.
    pub fn finish(&self, succeeded: bool) {
        let failure = format!("{} ended with an error", self.name(self.0.endpoint.process));
        self.end((!succeeded).then_some(&failure));
    }

    fn expect_role(&self, leads: bool) -> Result<(), Error> {
        let wrong = || Error::usage(Diagnostic::error("process 0 leads a cluster, and the others serve"));
        if leads == (self.0.endpoint.process == 0) { Ok(()) } else { Err(wrong()) }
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

    /// Reads control link number `at` until the cluster ends, and passes fingerprints, jobs and a clean end on to
    /// `outbox`.
    fn listen(&self, at: usize, outbox: &Sender<(usize, Control)>) {
        let (process, link) = &self.0.links[at];
        let (other, this) = (self.name(*process), self.0.endpoint.process);
        let message = loop {
            match link.receive() {
                Some(Control::Hello { version, .. }) if version != env!("CARGO_PKG_VERSION") => {
                    break format!(
                        "{other} is version {version}, and process {this} is version {}",
                        env!("CARGO_PKG_VERSION")
                    );
                }
                Some(Control::Hello { hosts, .. }) if hosts != self.0.endpoint.hosts => {
                    break format!("{other} has a different list of hosts than process {this}");
                }
                Some(Control::Hello { .. } | Control::Beat) => {}
                Some(Control::End(Some(message))) => break message,
                Some(end @ Control::End(None)) => {
                    self.0.has_ended.store(true, Relaxed);
                    return drop(outbox.send((*process, end)));
                }
                Some(message) => drop(outbox.send((*process, message))),
                None => break format!("lost the connection to {other}"),
            }
        };
        self.fail(&message);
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

fn control_links(endpoint: &Endpoint) -> Result<Vec<(usize, Link)>, Error> {
    let others = if endpoint.process == 0 { 1..endpoint.hosts.len() } else { 0..1 };
    let open = |other: usize| {
        let stream = if other == 0 {
            endpoint.accept(0, Purpose::Control, 0)
        } else {
            endpoint.connect(other, Purpose::Control, 0)
        };
        let link =
            stream.and_then(|stream| stream.set_read_timeout(Some(SILENCE)).and_then(|()| Link::new(stream)));
        link.map(|link| (other, link)).map_err(|_| {
            let (address, seconds) = (&endpoint.hosts[other], CONNECT_TIMEOUT.as_secs());
            Diagnostic::error(format!("process {other} ({address}) did not connect within {seconds} seconds"))
                .hint("start every process of the hosts file, each with its own --process")
        })
    };
    Ok(std::thread::scope(|scope| {
        let attempts: Vec<_> = others.map(|other| scope.spawn(move || open(other))).collect();
        attempts.into_iter().map(|attempt| attempt.join().expect("no panic")).collect::<Result<_, _>>()
    })?)
}

impl std::fmt::Debug for Cluster {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Cluster").field("hosts", &self.0.endpoint.hosts).finish_non_exhaustive()
    }
}
