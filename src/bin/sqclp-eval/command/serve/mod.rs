//! The `--serve` action: a knowledge base over HTTP.
//!
//! The main thread is the one `writer`. After each commit it adds a snapshot to the `history`, and every request reads
//! one of those, so no reader waits for the writer or sees half a commit. `listener` accepts connections, `access`
//! decides who may ask, and `routes` sends each request to `questions`, `writer`, `events` or `metrics`. `body` reads and
//! writes JSON within the limits, and `refusal` says what was wrong.

mod access;
mod body;
mod events;
mod history;
mod listener;
mod metrics;
mod questions;
mod refusal;
mod routes;
mod writer;

use super::arguments::Arguments;
use super::failure::{Failure, tell};
use super::progress::showing;
use super::units::size;
use sqclp::{ErrorKind, KnowledgeBase, Monitor, Program, RunOptions, Watch};
use std::hash::{BuildHasher, RandomState};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use tokio::runtime::Runtime;
use tokio::sync::watch;
use tokio::task::JoinHandle;

/// How long a goal or a proof may take without `--timeout`.
const DEFAULT_GOAL_TIME: Duration = Duration::from_secs(30);
/// How long a server that stops waits for its last replies to be read. More serves slower clients, and delays the exit.
const FAREWELL: Duration = Duration::from_secs(3);

#[derive(Clone, Debug, clap::Args)]
pub struct ServerArguments {
    /// Refuse transactions; a store is then only read, once
    #[arg(long, help_heading = "Server", requires = "serve")]
    pub read_only: bool,
    /// Serve only requests with the bearer token in this file [default: the variable SQCLP_TOKEN]
    #[arg(long, help_heading = "Server", value_name = "FILE", requires = "serve")]
    token_file: Option<PathBuf>,
    /// Refuse a larger request
    #[arg(long, help_heading = "Server", value_name = "SIZE", value_parser = size, default_value = "16M", requires = "serve")]
    max_request: u64,
    /// Refuse a question with a larger reply
    #[arg(long, help_heading = "Server", value_name = "SIZE", value_parser = size, default_value = "64M", requires = "serve")]
    max_reply: u64,
    /// Refuse further connections while this many are open
    #[arg(long, help_heading = "Server", value_name = "N", default_value_t = 256, value_parser = clap::value_parser!(u16).range(1..), requires = "serve")]
    max_connections: u16,
}

/// What all requests share.
struct Service {
    arguments: ServerArguments,
    access: access::Access,
    /// The options of a goal, before those that its request gives.
    options: RunOptions,
    history: history::History,
    writer: mpsc::Sender<writer::Order>,
    is_stopping: watch::Sender<bool>,
    metrics: metrics::Metrics,
    /// Differs from one start of the server to the next. Without a store, the numbers of commits do not.
    run: String,
}

impl Service {
    fn stop(&self) {
        self.is_stopping.send_replace(true);
        drop(self.writer.send(writer::Order::Stop));
    }

    async fn stopped(&self) {
        drop(self.is_stopping.subscribe().wait_for(|is_stopping| *is_stopping).await);
    }
}

pub struct Server {
    service: Arc<Service>,
    orders: mpsc::Receiver<writer::Order>,
    address: SocketAddr,
    runtime: Runtime,
    /// It ends when the server has stopped and its last connection has closed.
    listener: JoinHandle<()>,
}

impl Server {
    /// Listens before the program is loaded, so that a bad address is reported at once. Requests wait for the model.
    pub fn start(address: &str, arguments: &Arguments) -> Result<Self, Failure> {
        let cannot_listen = |cause: std::io::Error| {
            Failure::Usage(format!(
                "cannot listen on {address}: {cause}\n  = help: give a free address, such as --serve 127.0.0.1:7879"
            ))
        };
        let addresses = listener::resolve(address).map_err(cannot_listen)?;
        let access = access::Access::new(&addresses, arguments.server.token_file.as_deref())
            .map_err(Failure::Usage)?;
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .max_blocking_threads(usize::from(arguments.server.max_connections) * 2)
            .enable_all()
            .build()
            .map_err(cannot_listen)?;
        let socket =
            runtime.block_on(tokio::net::TcpListener::bind(&addresses[..])).map_err(cannot_listen)?;
        let (address, (writer, orders)) = (socket.local_addr().map_err(cannot_listen)?, mpsc::channel());
        // Goals run side by side, so each gets one worker.
        let options = arguments
            .run_options(Instant::now())
            .workers(1)
            .timeout(arguments.timeout.unwrap_or(DEFAULT_GOAL_TIME));
        let service = Arc::new(Service {
            arguments: arguments.server.clone(),
            access,
            options,
            history: Default::default(),
            writer,
            is_stopping: Default::default(),
            metrics: Default::default(),
            run: format!("{:016x}", RandomState::new().hash_one(Instant::now())),
        });
        let listener = runtime.spawn(listener::accept(socket, Arc::clone(&service)));
        Ok(Self { service, orders, address, runtime, listener })
    }

    /// Serves until a signal comes.
    pub fn run(
        self,
        program: &Program,
        options: &RunOptions,
        monitor: &Monitor,
        arguments: &Arguments,
    ) -> Result<(), Failure> {
        let Self { service, orders, address, runtime, listener } = self;
        let (mut base, snapshot) = showing("computing", monitor, || {
            open(program, options, arguments)
                .and_then(|base| base.snapshot().map(|snapshot| (base, snapshot)))
        })?;
        runtime.block_on(listener::stop_on_signal(Arc::clone(&service)))?;
        service.history.add(history::Commit { snapshot, changes: None }, 0);
        tell(format_args!("serving on http://{address}/"));
        let outcome = writer::run(&mut base, orders, &service);
        service.stop();
        drop(runtime.block_on(async { tokio::time::timeout(FAREWELL, listener).await }));
        runtime.shutdown_background();
        Ok(outcome?)
    }
}

/// A program that is only for goals has no model to maintain, and is served without one.
fn open(
    program: &Program,
    options: &RunOptions,
    arguments: &Arguments,
) -> Result<KnowledgeBase, sqclp::Error> {
    let options = options.clone().watch(Watch::Nothing);
    let mut base = match arguments.store.as_ref().filter(|_| !arguments.server.read_only) {
        Some(store) => program.open_store(store, &options)?,
        None => program.open(&options)?,
    };
    match base.watch(Watch::Model) {
        Err(error) if error.kind() != ErrorKind::Usage => {
            tell(format_args!(
                "{error}\n\nnote: the model is not maintained, so goals are computed anew and changes are not shown"
            ));
            super::return_freed_memory_after(&error);
            Ok(base)
        }
        outcome => outcome.map(|()| base),
    }
}
