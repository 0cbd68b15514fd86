//! TCP connections between the processes, and the bincode messages that travel over them.
//!
//! Each connection starts with a preamble that names its purpose, its job and its sender, so one port serves them all.
//! A listener thread keeps each incoming connection under its preamble until it is asked for, so they can arrive in any
//! order. Nothing is authenticated or encrypted.

use foldhash::HashMap;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// How long the processes wait for each other to connect. More tolerates a slower start, and reports a missing process
/// later.
pub(super) const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);
/// How long one attempt to reach one address may take. More suits slow networks, and delays trying the next address.
const ATTEMPT_TIMEOUT: Duration = Duration::from_secs(2);
/// The pause between attempts to connect. More means fewer futile attempts, and a later start once the other side listens.
const RETRY_PAUSE: Duration = Duration::from_millis(20);
/// How long a silent connection waits between checks that the port is still open. More delays closing the port.
const SILENT_PAUSE: Duration = Duration::from_millis(100);
const MAGIC: &[u8; 6] = b"sqclp\n";

/// What a connection carries.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Control,
    Orders,
    Terms,
    Rows,
}

/// The first bytes on a connection: [`MAGIC`], the purpose, the number of the job, and that of the process that
/// connects.
type Preamble = [u8; 23];

fn preamble(purpose: Purpose, job: u64, from: usize) -> Preamble {
    let parts: [&[u8]; 4] = [MAGIC, &[purpose as u8], &job.to_le_bytes(), &(from as u64).to_le_bytes()];
    parts.concat().try_into().expect("the size of a preamble")
}

/// The incoming connections that have not been asked for yet.
#[derive(Default)]
struct Arrivals {
    streams: Mutex<HashMap<Preamble, TcpStream>>,
    changed: Condvar,
    is_closed: AtomicBool,
}

/// This process's listening port, and the addresses of all processes.
pub(super) struct Endpoint {
    pub hosts: Vec<String>,
    pub process: usize,
    arrivals: Arc<Arrivals>,
    /// The port's address, and the thread that holds the port.
    listener: Mutex<Option<(SocketAddr, JoinHandle<()>)>>,
}

impl Endpoint {
    pub fn listen(hosts: Vec<String>, process: usize) -> io::Result<Self> {
        let (listener, arrivals) = (TcpListener::bind(&hosts[process])?, Arc::<Arrivals>::default());
        let (address, shared) = (listener.local_addr()?, Arc::clone(&arrivals));
        let thread = std::thread::spawn(move || {
            std::thread::scope(|scope| {
                for stream in listener.incoming().take_while(|_| !shared.is_closed.load(Relaxed)).flatten() {
                    // A stranger that says nothing must not hold up the others.
                    scope.spawn(|| shared.admit(stream));
                }
            })
        });
        Ok(Self { hosts, process, arrivals, listener: Mutex::new(Some((address, thread))) })
    }

    /// Frees the port and ends its threads.
    pub fn close(&self) {
        self.arrivals.is_closed.store(true, Relaxed);
        if let Some((address, thread)) = self.listener.lock().expect("no panic").take() {
            // Only a connection wakes the listener.
            drop(TcpStream::connect_timeout(&address, ATTEMPT_TIMEOUT).map(|_| thread.join()));
        }
    }

    /// Connects to a process, and retries until it listens or [`CONNECT_TIMEOUT`] has passed.
    pub fn connect(&self, to: usize, purpose: Purpose, job: u64) -> io::Result<TcpStream> {
        let deadline = Instant::now() + CONNECT_TIMEOUT;
        let attempt = || {
            let mut addresses = self.hosts[to].to_socket_addrs()?;
            let open = addresses.find_map(|it| TcpStream::connect_timeout(&it, ATTEMPT_TIMEOUT).ok());
            let mut stream = open.ok_or(io::ErrorKind::ConnectionRefused)?;
            stream.set_nodelay(true)?;
            stream.write_all(&preamble(purpose, job, self.process)).map(|()| stream)
        };
        loop {
            match attempt() {
                Err(_) if Instant::now() < deadline => std::thread::sleep(RETRY_PAUSE),
                outcome => return outcome,
            }
        }
    }

    pub fn accept(&self, from: usize, purpose: Purpose, job: u64) -> io::Result<TcpStream> {
        let (preamble, streams) =
            (preamble(purpose, job, from), self.arrivals.streams.lock().expect("no panic"));
        let waited = self
            .arrivals
            .changed
            .wait_timeout_while(streams, CONNECT_TIMEOUT, |it| !it.contains_key(&preamble));
        waited.expect("no panic").0.remove(&preamble).ok_or(io::ErrorKind::TimedOut.into())
    }

    /// As [`Self::accept`], without a timeout. It is for a process that is known to be alive, but may be busy receiving
    /// a large job.
    pub fn accept_patiently(&self, from: usize, purpose: Purpose, job: u64) -> TcpStream {
        std::iter::repeat_with(|| self.accept(from, purpose, job))
            .flatten()
            .next()
            .expect("it tries for ever")
    }
}

impl Drop for Endpoint {
    fn drop(&mut self) {
        self.close();
    }
}

impl Arrivals {
    fn admit(&self, mut stream: TcpStream) -> io::Result<()> {
        let mut preamble = Preamble::default();
        let (deadline, mut length) = (Instant::now() + CONNECT_TIMEOUT, 0);
        stream.set_read_timeout(Some(SILENT_PAUSE))?;
        while length < preamble.len() {
            match stream.read(&mut preamble[length..]) {
                Ok(0) => return Ok(()),
                Ok(more) => length += more,
                Err(_) if Instant::now() < deadline && !self.is_closed.load(Relaxed) => {}
                Err(cause) => return Err(cause),
            }
        }
        stream.set_read_timeout(None)?;
        stream.set_nodelay(true)?;
        if preamble.starts_with(MAGIC) {
            self.streams.lock().expect("no panic").insert(preamble, stream);
            self.changed.notify_all();
        }
        Ok(())
    }
}

/// Carries whole messages. One thread may send while another receives.
pub(crate) struct Link {
    reader: Mutex<BufReader<TcpStream>>,
    writer: Mutex<TcpStream>,
}

impl Link {
    pub(super) fn new(stream: TcpStream) -> io::Result<Self> {
        Ok(Self { reader: Mutex::new(BufReader::new(stream.try_clone()?)), writer: Mutex::new(stream) })
    }

    /// Ignores a failure to send, since the control link detects a lost process and ends the cluster.
    pub fn send(&self, message: &impl Serialize) {
        let stream = self.writer.lock().expect("no panic");
        let mut out = BufWriter::new(&*stream);
        let _ = bincode::serialize_into(&mut out, message).map(|()| out.flush());
    }

    /// `None` when the other side has closed the link, or is gone.
    pub fn receive<T: DeserializeOwned>(&self) -> Option<T> {
        bincode::deserialize_from(&mut *self.reader.lock().expect("no panic")).ok()
    }

    /// Ends a [`Self::receive`] that is waiting on another thread.
    pub(super) fn stop_receiving(&self) {
        let _ = self.writer.lock().expect("no panic").shutdown(std::net::Shutdown::Read);
    }

    /// Tells the other side that nothing more comes.
    pub fn close(&self) {
        let _ = self.writer.lock().expect("no panic").shutdown(std::net::Shutdown::Write);
    }
}
