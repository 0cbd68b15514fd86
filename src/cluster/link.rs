//! Connections between the processes. Each starts with a label that says what it is for, so that one
//! port serves them all.

use foldhash::HashMap;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, Instant};

/// How long the processes wait for each other to connect.
pub(super) const PATIENCE: Duration = Duration::from_secs(30);
const MAGIC: &[u8; 6] = b"sqclp\n";

#[derive(Clone, Copy)]
pub(super) enum Lane {
    Control,
    Orders,
    Terms,
    Rows,
}

/// The magic, the lane, the job and the process that connects.
type Label = [u8; 23];

fn label(lane: Lane, job: u64, from: usize) -> Label {
    let parts: [&[u8]; 4] = [MAGIC, &[lane as u8], &job.to_le_bytes(), &(from as u64).to_le_bytes()];
    parts.concat().try_into().expect("the size of a label")
}

#[derive(Default)]
struct Arrivals {
    streams: Mutex<HashMap<Label, TcpStream>>,
    changed: Condvar,
}

pub(super) struct Network {
    pub hosts: Vec<String>,
    pub process: usize,
    arrivals: Arc<Arrivals>,
}

impl Network {
    pub fn listen(hosts: Vec<String>, process: usize) -> io::Result<Self> {
        let (listener, arrivals) = (TcpListener::bind(&hosts[process])?, Arc::<Arrivals>::default());
        let for_listener = Arc::clone(&arrivals);
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let arrivals = Arc::clone(&for_listener);
                // A stranger that says nothing must not hold up the others.
                std::thread::spawn(move || arrivals.admit(stream));
            }
        });
        Ok(Self { hosts, process, arrivals })
    }

    /// Tries until the other process listens.
    pub fn connect(&self, to: usize, lane: Lane, job: u64) -> io::Result<TcpStream> {
        let deadline = Instant::now() + PATIENCE;
        let attempt = || {
            let mut addresses = self.hosts[to].to_socket_addrs()?;
            let open = addresses.find_map(|it| TcpStream::connect_timeout(&it, Duration::from_secs(2)).ok());
            let mut stream = open.ok_or(io::ErrorKind::ConnectionRefused)?;
            stream.set_nodelay(true)?;
            stream.write_all(&label(lane, job, self.process)).map(|()| stream)
        };
        loop {
            match attempt() {
                Err(_) if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(20)),
                outcome => return outcome,
            }
        }
    }

    pub fn accept(&self, from: usize, lane: Lane, job: u64) -> io::Result<TcpStream> {
        let (label, streams) = (label(lane, job, from), self.arrivals.streams.lock().expect("no panic"));
        let waited =
            self.arrivals.changed.wait_timeout_while(streams, PATIENCE, |it| !it.contains_key(&label));
        waited.expect("no panic").0.remove(&label).ok_or(io::ErrorKind::TimedOut.into())
    }

    /// For a process that is known to be alive, and may be busy receiving a large job.
    pub fn accept_patiently(&self, from: usize, lane: Lane, job: u64) -> TcpStream {
        std::iter::repeat_with(|| self.accept(from, lane, job)).flatten().next().expect("it tries for ever")
    }
}

impl Arrivals {
    fn admit(&self, mut stream: TcpStream) -> io::Result<()> {
        let mut label = Label::default();
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.read_exact(&mut label)?;
        stream.set_read_timeout(None)?;
        stream.set_nodelay(true)?;
        if label.starts_with(MAGIC) {
            self.streams.lock().expect("no panic").insert(label, stream);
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

    /// A failure is passed over: the control link finds out what happened, and ends the process.
    pub fn send(&self, message: &impl Serialize) {
        let stream = self.writer.lock().expect("no panic");
        let mut out = BufWriter::new(&*stream);
        let _ = bincode::serialize_into(&mut out, message).map(|()| out.flush());
    }

    /// `None` when the other side has closed the link, or is gone.
    pub fn receive<T: DeserializeOwned>(&self) -> Option<T> {
        bincode::deserialize_from(&mut *self.reader.lock().expect("no panic")).ok()
    }

    /// Tells the other side that nothing more comes.
    pub fn close(&self) {
        let _ = self.writer.lock().expect("no panic").shutdown(std::net::Shutdown::Write);
    }
}
