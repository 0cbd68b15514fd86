//! One run of a plan on all processes. Process 0 makes the plan and sends it with all that it refers
//! to, so the others never decide anything and cannot disagree.

use super::link::{Lane, Link};
use super::{Cluster, Control};
use crate::batch::{self, Settings};
use crate::error::{Diagnostic, Error};
use crate::limits::Limits;
use crate::live;
use crate::plan::Task;
use crate::term::{Authority, Node, Request, Response, Terms};
use serde::{Deserialize, Serialize};
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{AllocatorBuilder, Hooks, WorkerGuards};
use timely::worker::Worker;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Executor {
    Batch,
    Live,
}

/// Where the workers of a run are. The default is this process alone.
#[derive(Default)]
pub(crate) struct Crew {
    /// For each process but this one, the stream for timely.
    sockets: Vec<Option<TcpStream>>,
    cluster: Option<Cluster>,
    /// From process 0 to each other one, or from another one to process 0.
    pub links: Vec<Arc<Link>>,
}

/// What process 0 sends each other one to start a run.
#[derive(Serialize, Deserialize)]
struct Orders {
    executor: Executor,
    task: Task,
    workers: usize,
    limits: Limits,
    is_counting: bool,
    terms: Vec<Node>,
}

impl Crew {
    /// Starts the run on the other processes, if there are any.
    pub fn recruit(executor: Executor, task: &Task, terms: &Arc<Terms>, settings: &Settings) -> Self {
        let Some(cluster) = &settings.cluster else { return Self::default() };
        let job = cluster.0.jobs.fetch_add(1, Relaxed);
        cluster.broadcast(&Control::Job(job));
        let &Settings { workers, limits, is_counting, .. } = settings;
        let orders =
            Orders { executor, task: task.clone(), workers, limits, is_counting, terms: terms.nodes_from(0) };
        let enlist = |process: usize| {
            let open = |lane| {
                cluster.expect(process, cluster.0.network.connect(process, lane, job).and_then(Link::new))
            };
            let (link, requests, terms) = (open(Lane::Orders), open(Lane::Terms), Arc::clone(terms));
            std::thread::spawn(move || {
                while let Some(request) = requests.receive() {
                    requests.send(&terms.respond(request));
                }
            });
            link.send(&orders);
            Arc::new(link)
        };
        let links = (1..cluster.0.network.hosts.len()).map(enlist).collect();
        Self::meet(cluster, job, links)
    }

    fn meet(cluster: &Cluster, job: u64, links: Vec<Arc<Link>>) -> Self {
        let network = &cluster.0.network;
        let socket = |other: usize| match other.cmp(&network.process) {
            std::cmp::Ordering::Less => Some(network.accept_patiently(other, Lane::Rows, job)),
            std::cmp::Ordering::Equal => None,
            std::cmp::Ordering::Greater => {
                Some(cluster.expect(other, network.connect(other, Lane::Rows, job)))
            }
        };
        Self {
            sockets: (0..network.hosts.len()).map(socket).collect(),
            cluster: Some(cluster.clone()),
            links,
        }
    }

    /// Starts this process's workers.
    pub fn execute<T: Send + 'static>(
        self,
        settings: &Settings,
        work: impl Fn(&mut Worker) -> T + Send + Sync + 'static,
    ) -> Result<WorkerGuards<T>, Error> {
        let (config, workers, hooks) = (settings.timely(), settings.workers, Hooks::default());
        let Some(cluster) = self.cluster else {
            return timely::execute(config, work).map_err(|cause| {
                Error::limit(
                    Diagnostic::error(format!("cannot start the workers: {cause}")).hint("lower --workers"),
                )
            });
        };
        let process = cluster.0.network.process;
        let local = ProcessBuilder::new_typed_vector(workers, hooks.refill.clone(), hooks.spill.clone());
        let network = initialize_networking_from_sockets(local, self.sockets, process, workers, hooks);
        let started = network.map_err(|cause| cause.to_string()).and_then(|(builders, guard)| {
            let builders = builders.into_iter().map(AllocatorBuilder::Tcp).collect();
            timely::execute::execute_from(builders, Box::new(guard), config.worker, work)
        });
        // The workers of the other processes would wait for ever.
        Ok(started.unwrap_or_else(|cause| {
            cluster.abandon(&format!("{} cannot start its workers: {cause}", cluster.name(process)))
        }))
    }
}

struct Leader {
    cluster: Cluster,
    link: Link,
}

impl Authority for Leader {
    fn ask(&self, request: &Request) -> Response {
        self.link.send(request);
        self.link.receive().unwrap_or_else(|| self.cluster.lose(0))
    }
}

/// This process's part in a job. Errors of the run itself are for process 0 to report.
pub(super) fn follow(cluster: &Cluster, job: u64) {
    let open = |lane| cluster.expect(0, Link::new(cluster.0.network.accept_patiently(0, lane, job)));
    let (leader, link) = (open(Lane::Orders), open(Lane::Terms));
    let Orders { executor, task, workers, limits, is_counting, terms } =
        leader.receive().unwrap_or_else(|| cluster.lose(0));
    let terms = Arc::new(Terms::mirror(terms, Box::new(Leader { cluster: cluster.clone(), link })));
    let settings = Settings {
        workers,
        limits,
        is_counting,
        monitor: Default::default(),
        statistics: None,
        cluster: None,
    };
    let crew = Crew::meet(cluster, job, vec![Arc::new(leader)]);
    let _ = match executor {
        Executor::Batch => batch::run_with(crew, &task, &terms, &settings).map(drop),
        Executor::Live => live::follow(crew, &task, &terms, &settings),
    };
}
