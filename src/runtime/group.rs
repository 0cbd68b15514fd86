//! Starts the timely workers of one run, in this process or in all processes of a cluster.
//!
//! Process 0 is the leader. It makes the plan and sends it with all that it refers to, so the followers never decide
//! anything and cannot disagree. It also numbers every term that a run makes, so that has the same id in all processes.

use super::Settings;
use crate::cluster::{Job, JobLinks, Link};
use crate::error::{Diagnostic, Error};
use crate::limits::Limits;
use crate::plan::Task;
use crate::program::Checked;
use crate::term::{Authority, Dictionary, Request, Response, StoredTerm, Terms};
use serde::{Deserialize, Serialize};
use std::net::TcpStream;
use std::sync::Arc;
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
pub(crate) struct WorkerGroup {
    /// In a cluster, the job and timely's stream to each other process.
    job: Option<(Job, Vec<Option<TcpStream>>)>,
    /// The links for orders: on process 0 one to each follower, and on a follower the one to process 0.
    pub links: Vec<Arc<Link>>,
}

/// What process 0 sends each other one to start a run.
#[derive(Serialize, Deserialize)]
struct Orders {
    executor: Executor,
    task: Task,
    workers: usize,
    limits: Limits,
    leaves_results: bool,
    /// `None` if the program is spread, since every process then has the terms that they share.
    terms: Option<Vec<StoredTerm>>,
}

impl WorkerGroup {
    /// Starts the run on the other processes, if there are any.
    pub fn start(executor: Executor, task: &Task, terms: &Arc<Terms>, settings: &Settings) -> Self {
        let Some(cluster) = &settings.cluster else { return Self::default() };
        let job = Job::announce(cluster);
        let &Settings { workers, limits, leaves_results, .. } = settings;
        let orders = Orders {
            executor,
            task: task.clone(),
            workers,
            limits,
            leaves_results,
            terms: (!terms.is_spread()).then(|| terms.nodes_from(0)),
        };
        let instruct = |JobLinks { orders: link, terms: requests }| {
            let terms = Arc::clone(terms);
            std::thread::spawn(move || {
                while let Some(request) = requests.receive() {
                    requests.send(&terms.respond(request));
                }
            });
            link.send(&orders);
            Arc::new(link)
        };
        let links = job.connect_to_followers().map(instruct).collect();
        Self::of_job(job, links)
    }

    fn of_job(job: Job, links: Vec<Arc<Link>>) -> Self {
        let sockets = job.sockets();
        Self { job: Some((job, sockets)), links }
    }

    /// The number of this process, and how many there are.
    pub fn place(&self) -> (usize, usize) {
        self.job.as_ref().map_or((0, 1), |(job, _)| (job.process(), job.processes()))
    }

    /// Starts this process's workers.
    pub fn execute<T: Send + 'static>(
        self,
        settings: &Settings,
        work: impl Fn(&mut Worker) -> T + Send + Sync + 'static,
    ) -> Result<WorkerGuards<T>, Error> {
        let (config, workers, hooks) = (settings.timely(), settings.workers, Hooks::default());
        let Some((job, sockets)) = self.job else {
            return timely::execute(config, work).map_err(|cause| {
                Error::limit(
                    Diagnostic::error(format!("cannot start the workers: {cause}")).hint("lower --workers"),
                )
            });
        };
        let local = ProcessBuilder::new_typed_vector(workers, hooks.refill.clone(), hooks.spill.clone());
        let network = initialize_networking_from_sockets(local, sockets, job.process(), workers, hooks);
        let started = network.map_err(|cause| cause.to_string()).and_then(|(builders, guard)| {
            let builders = builders.into_iter().map(AllocatorBuilder::Tcp).collect();
            timely::execute::execute_from(builders, Box::new(guard), config.worker, work)
        });
        Ok(started.unwrap_or_else(|cause| job.fail_to_start(&cause)))
    }
}

/// A follower's connection to process 0, which it asks for the ids of new terms.
struct Leader(Link);

impl Authority for Leader {
    fn ask(&self, request: &Request) -> Response {
        self.0.send(request);
        self.0.expect()
    }
}

/// What a process other than 0 is to run for a job.
pub(crate) struct Assignment {
    pub executor: Executor,
    pub group: WorkerGroup,
    pub task: Task,
    pub terms: Arc<Terms>,
    pub settings: Settings,
}

impl Assignment {
    /// `program` is this process's own, if that is spread.
    pub fn receive(job: Job, program: Option<&Checked>) -> Self {
        let JobLinks { orders: leader, terms: link } = job.accept_leader();
        let Orders { executor, mut task, workers, limits, leaves_results, terms } = leader.expect();
        let loaded = match (terms, program) {
            (Some(nodes), _) => Arc::new(Dictionary::of_nodes(&nodes)),
            (None, Some(program)) => {
                task.shares = program.shares();
                Arc::clone(&program.dictionary)
            }
            (None, None) => leader.reject(),
        };
        let terms = Arc::new(Terms::mirror(&loaded, Box::new(Leader(link))));
        let settings = Settings {
            workers,
            limits,
            leaves_results,
            monitor: Default::default(),
            statistics: None,
            cluster: None,
        };
        Self { executor, group: WorkerGroup::of_job(job, vec![Arc::new(leader)]), task, terms, settings }
    }
}
