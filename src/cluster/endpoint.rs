//! TCP connections between the processes.
//!
//! Each connection starts with a preamble that names its purpose, its job and its sender, so one port serves them all.
//! A listener thread keeps each incoming connection under its preamble until it is asked for, so they can arrive in any
//! order. With a `secret`, both sides prove that they know it before the connection is used. Nothing is encrypted.

use super::Control;
use super::secret::Secret;
use foldhash::HashMap;
use std::io::{self, Read, Write};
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
/// In place of [`MAGIC`], it says that a proof of the secret follows.
const PROVING_MAGIC: &[u8; 6] = b"sqclp?";

/// What a connection carries.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Control,
    Orders,
    Terms,
    Rows,
    Texts,
}

/// The first bytes on a connection: [`MAGIC`], the purpose, the number of the job, and that of the process that
/// connects.
type Preamble = [u8; 23];

/// The incoming connections that have not been asked for yet.
#[derive(Default)]
struct Arrivals {
    streams: Mutex<HashMap<Preamble, TcpStream>>,
    changed: Condvar,
    is_closed: AtomicBool,
    secret: Option<Secret>,
    /// Whether a connection was turned away for its secret.
    has_refused: AtomicBool,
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
    pub fn listen(hosts: Vec<String>, process: usize, secret: Option<Secret>) -> io::Result<Self> {
        let (listener, arrivals) =
            (TcpListener::bind(&hosts[process])?, Arc::new(Arrivals { secret, ..Arrivals::default() }));
        let (address, shared) = (listener.local_addr()?, Arc::clone(&arrivals));
        let thread = std::thread::spawn(move || {
            std::thread::scope(|scope| {
                for stream in listener.incoming().take_while(|_| !shared.is_closed.load(Relaxed)).flatten() {
                    // A stranger that says nothing must not hold up the others.
                    let shared = &shared;
                    scope.spawn(move || shared.admit(stream, process));
                }
            })
        });
        Ok(Self { hosts, process, arrivals, listener: Mutex::new(Some((address, thread))) })
    }

    pub fn has_refused(&self) -> bool {
        self.arrivals.has_refused.load(Relaxed)
    }

    /// Whether other machines can reach the port, and need no secret for that.
    pub fn is_exposed(&self) -> bool {
        let listener = self.listener.lock().expect("no panic");
        self.arrivals.secret.is_none()
            && listener.as_ref().is_some_and(|(address, _)| !address.ip().is_loopback())
    }

    fn preamble(&self, purpose: Purpose, job: u64, from: usize) -> Preamble {
        let parts: [&[u8]; 4] =
            [self.arrivals.magic(), &[purpose as u8], &job.to_le_bytes(), &(from as u64).to_le_bytes()];
        parts.concat().try_into().expect("the size of a preamble")
    }

    /// Frees the port and ends its threads.
    pub fn close(&self) {
        self.arrivals.is_closed.store(true, Relaxed);
        if let Some((address, thread)) = self.listener.lock().expect("no panic").take() {
            // Only a connection wakes the listener.
            drop(TcpStream::connect_timeout(&address, ATTEMPT_TIMEOUT).map(|_| thread.join()));
        }
    }

    /// Connects to a process, and retries until it listens or [`CONNECT_TIMEOUT`] has passed. The error is
    /// `PermissionDenied` if it does not have the same secret.
    pub fn connect(&self, to: usize, purpose: Purpose, job: u64) -> io::Result<TcpStream> {
        let (deadline, preamble) =
            (Instant::now() + CONNECT_TIMEOUT, self.preamble(purpose, job, self.process));
        let attempt = || {
            let mut addresses = self.hosts[to].to_socket_addrs()?;
            let open = addresses.find_map(|it| TcpStream::connect_timeout(&it, ATTEMPT_TIMEOUT).ok());
            let mut stream = open.ok_or(io::ErrorKind::ConnectionRefused)?;
            stream.set_nodelay(true)?;
            stream.write_all(&preamble).map(|()| stream)
        };
        let stream = loop {
            match attempt() {
                Err(_) if Instant::now() < deadline => std::thread::sleep(RETRY_PAUSE),
                outcome => break outcome?,
            }
        };
        if let Some(secret) = &self.arrivals.secret {
            secret.connect(&mut self.arrivals.opening(&stream)?, &preamble, to).map_err(
                |cause| match cause.kind() {
                    io::ErrorKind::TimedOut => cause,
                    _ => io::ErrorKind::PermissionDenied.into(),
                },
            )?;
        }
        stream.set_read_timeout(None).map(|()| stream)
    }

    pub fn accept(&self, from: usize, purpose: Purpose, job: u64) -> io::Result<TcpStream> {
        let (preamble, streams) =
            (self.preamble(purpose, job, from), self.arrivals.streams.lock().expect("no panic"));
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

/// A connection that is being opened. Reading gives up after [`CONNECT_TIMEOUT`] in all, or when the port is closed.
struct Opening<'a> {
    stream: &'a TcpStream,
    deadline: Instant,
    is_closed: &'a AtomicBool,
}

impl Read for Opening<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        while Instant::now() < self.deadline && !self.is_closed.load(Relaxed) {
            match self.stream.read(bytes) {
                Err(cause) if matches!(cause.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut) => {
                }
                outcome => return outcome,
            }
        }
        Err(io::ErrorKind::TimedOut.into())
    }
}

impl Write for Opening<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Arrivals {
    fn magic(&self) -> &'static [u8; 6] {
        if self.secret.is_some() { PROVING_MAGIC } else { MAGIC }
    }

    fn opening<'a>(&'a self, stream: &'a TcpStream) -> io::Result<Opening<'a>> {
        stream.set_read_timeout(Some(SILENT_PAUSE))?;
        Ok(Opening { stream, deadline: Instant::now() + CONNECT_TIMEOUT, is_closed: &self.is_closed })
    }

    /// Keeps the connection if it is one of the cluster's. A stranger is only turned away, and ends nothing.
    fn admit(&self, stream: TcpStream, process: usize) -> io::Result<()> {
        let (mut opening, mut preamble) = (self.opening(&stream)?, Preamble::default());
        stream.set_nodelay(true)?;
        opening.read_exact(&mut preamble)?;
        let is_proved = |secret: &Secret| secret.accept(&mut opening, &preamble, process).is_ok();
        if preamble.starts_with(self.magic()) && self.secret.as_ref().is_none_or(is_proved) {
            stream.set_read_timeout(None)?;
            self.streams.lock().expect("no panic").insert(preamble, stream);
            self.changed.notify_all();
        } else if preamble.starts_with(PROVING_MAGIC) {
            self.has_refused.store(true, Relaxed);
        } else if preamble.starts_with(MAGIC) {
            self.has_refused.store(true, Relaxed);
            let refusal =
                Control::End(Some(format!("process {process} has a secret, and process 0 has none")));
            opening.write_all(&bincode::serialize(&refusal).expect("a text"))?;
            // Closing with unread input would reset the connection, and lose the refusal.
            io::copy(&mut opening, &mut io::sink())?;
        }
        Ok(())
    }
}
