//! The control links from the leader to each follower: how they are opened, what they carry, and the thread that reads
//! each. A failure of one of them ends the cluster.

use super::Cluster;
use super::endpoint::{CONNECT_TIMEOUT, Endpoint, Purpose};
use super::fingerprint::Fingerprint;
use super::frames::Failure;
use super::link::Connection;
use crate::error::{Diagnostic, Error};
use serde::{Deserialize, Serialize};
use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::Sender;
use std::time::Duration;

/// With the hash of the sources, since these decide the form of the messages.
pub(super) const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("SQCLP_SOURCES"));
/// The time between heartbeats on a control link. More means less traffic, and fewer beats to spare within [`SILENCE`].
pub(super) const HEARTBEAT: Duration = Duration::from_secs(1);
/// A process that has been silent for this long counts as lost. More tolerates longer stalls, and notices a failure
/// later.
const SILENCE: Duration = Duration::from_secs(20);

/// A message on a control link. The first two variants must stay as they are, so that any two versions can tell that
/// they differ.
#[derive(Serialize, Deserialize)]
pub(super) enum Control {
    Hello {
        version: String,
        hosts: Vec<String>,
    },
    /// The cluster ends, with this error if there is one.
    End(Option<String>),
    Beat,
    Loaded(Fingerprint),
    /// Whether the processes keep their shares of the large tables.
    Spread(bool),
    Job(u64),
}

pub(super) fn control_links(endpoint: &Endpoint) -> Result<Vec<(usize, Connection)>, Error> {
    let others = if endpoint.process == 0 { 1..endpoint.hosts.len() } else { 0..1 };
    let open = |other: usize| {
        let stream = if other == 0 {
            endpoint.accept(0, Purpose::Control, 0)
        } else {
            endpoint.connect(other, Purpose::Control, 0)
        };
        let link = stream
            .and_then(|stream| stream.set_read_timeout(Some(SILENCE)).and_then(|()| Connection::new(stream)));
        link.map(|link| (other, link)).map_err(|cause| {
            let (address, seconds) = (&endpoint.hosts[other], CONNECT_TIMEOUT.as_secs());
            if cause.kind() == io::ErrorKind::PermissionDenied || (other == 0 && endpoint.has_refused()) {
                return Diagnostic::error(format!(
                    "process {other} ({address}) does not have the same secret as process {}",
                    endpoint.process
                ))
                .hint("give every process the same --secret-file or SQCLP_SECRET");
            }
            Diagnostic::error(format!("process {other} ({address}) did not connect within {seconds} seconds"))
                .hint("start every process of the hosts file, each with its own --process")
        })
    };
    Ok(std::thread::scope(|scope| {
        let attempts: Vec<_> = others.map(|other| scope.spawn(move || open(other))).collect();
        attempts.into_iter().map(|attempt| attempt.join().expect("no panic")).collect::<Result<_, _>>()
    })?)
}

impl Cluster {
    /// Reads control link number `at` until the cluster ends, and passes fingerprints, jobs and a clean end on to
    /// `outbox`.
    pub(super) fn listen(&self, at: usize, outbox: &Sender<(usize, Control)>) {
        let (process, link) = &self.0.links[at];
        let (other, this) = (self.name(*process), self.0.endpoint.process);
        let mut received = link.receive_greeting();
        let message = loop {
            match received {
                Ok(Control::Hello { version, .. }) if version != VERSION => {
                    break format!("{other} is version {version}, and process {this} is version {VERSION}");
                }
                Ok(Control::Hello { hosts, .. }) if hosts != self.0.endpoint.hosts => {
                    break format!("{other} has a different list of hosts than process {this}");
                }
                Ok(Control::Hello { .. } | Control::Beat) => {}
                Ok(Control::End(Some(message))) => break message,
                Ok(end @ Control::End(None)) => {
                    self.0.has_ended.store(true, Relaxed);
                    return drop(outbox.send((*process, end)));
                }
                Ok(message) => drop(outbox.send((*process, message))),
                Err(Failure::Closed) => break format!("lost the connection to {other}"),
                Err(Failure::Malformed) => break format!("{other} sent a malformed message"),
            }
            received = link.receive();
        };
        self.fail(&message);
    }
}
