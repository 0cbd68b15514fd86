//! The connections of one job, which is one run of a plan on all processes. Each job gets fresh ones, so nothing that
//! an earlier run left behind can reach it.

use super::link::{Lane, Link};
use super::{Cluster, Control};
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
    pub orders: Link,
    pub terms: Link,
}

impl Job {
    /// For process 0. The others then wait for [`Self::connect_to_followers`].
    pub fn announce(cluster: &Cluster) -> Self {
        let number = cluster.0.jobs.fetch_add(1, Relaxed);
        cluster.broadcast(&Control::Job(number));
        Self { cluster: cluster.clone(), number }
    }

    pub fn process(&self) -> usize {
        self.cluster.0.network.process
    }

    pub fn connect_to_followers(&self) -> impl Iterator<Item = JobLinks> {
        let Self { cluster, number } = self;
        (1..cluster.0.network.hosts.len()).map(move |process| {
            let open = |lane| {
                cluster.expect(process, cluster.0.network.connect(process, lane, *number).and_then(Link::new))
            };
            JobLinks { orders: open(Lane::Orders), terms: open(Lane::Terms) }
        })
    }

    pub fn accept_leader(&self) -> JobLinks {
        let Self { cluster, number } = self;
        let open = |lane| cluster.expect(0, Link::new(cluster.0.network.accept_patiently(0, lane, *number)));
        JobLinks { orders: open(Lane::Orders), terms: open(Lane::Terms) }
    }

    /// For each process but this one, a stream for timely.
    pub fn sockets(&self) -> Vec<Option<TcpStream>> {
        let network = &self.cluster.0.network;
        let socket = |other: usize| match other.cmp(&network.process) {
            Ordering::Less => Some(network.accept_patiently(other, Lane::Rows, self.number)),
            Ordering::Equal => None,
            Ordering::Greater => {
                Some(self.cluster.expect(other, network.connect(other, Lane::Rows, self.number)))
            }
        };
        (0..network.hosts.len()).map(socket).collect()
    }

    pub fn lose_leader(&self) -> ! {
        self.cluster.lose(0)
    }

    /// Ends the cluster, since the workers of the other processes would wait for ever.
    pub fn fail_to_start(&self, cause: &str) -> ! {
        self.cluster
            .abandon(&format!("{} cannot start its workers: {cause}", self.cluster.name(self.process())))
    }
}
