//! The connections of one job, which is one run of a plan on all processes. Each job gets fresh connections, so nothing
//! that an earlier run left behind can reach it.
//!
//! Of any two processes, the one with the lower number connects and the other accepts.

use super::endpoint::Purpose;
use super::{Cluster, Control, Link};
use std::cmp::Ordering;
use std::net::TcpStream;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Clone)]
pub(crate) struct Job {
    pub(super) cluster: Cluster,
    pub(super) number: u64,
}

/// The two links between process 0 and another one.
pub(crate) struct JobLinks {
    /// Carries the task, and the executor's later messages.
    pub orders: Link,
    /// Carries the follower's requests for terms, and the responses.
    pub terms: Link,
}

impl Job {
    /// Starts a new job from process 0. The followers then wait until it calls [`Self::connect_to_followers`].
    pub fn announce(cluster: &Cluster) -> Self {
        let number = cluster.0.jobs.fetch_add(1, Relaxed);
        cluster.broadcast(&Control::Job(number));
        Self { cluster: cluster.handle(), number }
    }

    pub fn process(&self) -> usize {
        self.cluster.0.endpoint.process
    }

    pub fn processes(&self) -> usize {
        self.cluster.0.endpoint.hosts.len()
    }

    pub fn connect_to_followers(&self) -> impl Iterator<Item = JobLinks> {
        let Self { cluster, number } = self;
        (1..cluster.0.endpoint.hosts.len()).map(move |process| {
            let open =
                |purpose| Link::new(cluster.0.endpoint.connect(process, purpose, *number), cluster, process);
            JobLinks { orders: open(Purpose::Orders), terms: open(Purpose::Terms) }
        })
    }

    pub fn accept_leader(&self) -> JobLinks {
        let Self { cluster, number } = self;
        let open =
            |purpose| Link::new(Ok(cluster.0.endpoint.accept_patiently(0, purpose, *number)), cluster, 0);
        JobLinks { orders: open(Purpose::Orders), terms: open(Purpose::Terms) }
    }

    /// For each process but this one, a stream for timely.
    pub fn sockets(&self) -> Vec<Option<TcpStream>> {
        let endpoint = &self.cluster.0.endpoint;
        let socket = |other: usize| match other.cmp(&endpoint.process) {
            Ordering::Less => Some(endpoint.accept_patiently(other, Purpose::Rows, self.number)),
            Ordering::Equal => None,
            Ordering::Greater => {
                Some(self.cluster.expect(other, endpoint.connect(other, Purpose::Rows, self.number)))
            }
        };
        (0..endpoint.hosts.len()).map(socket).collect()
    }

    /// Ends the cluster, since the workers of the other processes would wait for ever.
    pub fn fail_to_start(&self, cause: &str) -> ! {
        self.cluster
            .abandon(&format!("{} cannot start its workers: {cause}", self.cluster.name(self.process())))
    }
}
