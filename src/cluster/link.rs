//! A connection that carries whole messages. One thread may send while another receives.

use super::Cluster;
use super::frames::{self, Failure};
use bincode::Options;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io::{self, BufReader, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Mutex;

/// A greeting lists the hosts, and is no longer than this.
const GREETING_BYTES: u64 = 1 << 20;

pub(super) struct Connection {
    reader: Mutex<BufReader<TcpStream>>,
    writer: Mutex<TcpStream>,
}

impl Connection {
    pub fn new(stream: TcpStream) -> io::Result<Self> {
        Ok(Self { reader: Mutex::new(BufReader::new(stream.try_clone()?)), writer: Mutex::new(stream) })
    }

    /// Ignores a failure to send, since the control link detects a lost process and ends the cluster.
    pub fn send(&self, message: &impl Serialize) {
        drop(frames::write(&*self.writer.lock().expect("no panic"), message));
    }

    pub fn receive<T: DeserializeOwned>(&self) -> Result<T, Failure> {
        frames::read(&mut *self.reader.lock().expect("no panic"))
    }

    /// The first message on a control link has no frames, so that every version can read it.
    pub fn greet(&self, message: &impl Serialize) {
        drop(
            self.writer
                .lock()
                .expect("no panic")
                .write_all(&bincode::serialize(message).expect("plain data")),
        );
    }

    pub fn receive_greeting<T: DeserializeOwned>(&self) -> Result<T, Failure> {
        let form = bincode::options().with_fixint_encoding().with_limit(GREETING_BYTES);
        form.deserialize_from(&mut *self.reader.lock().expect("no panic")).map_err(|cause| match *cause {
            bincode::ErrorKind::Io(_) => Failure::Closed,
            _ => Failure::Malformed,
        })
    }

    pub fn shut_down(&self, direction: Shutdown) {
        drop(self.writer.lock().expect("no panic").shutdown(direction));
    }
}

/// A connection to another process, on which a malformed message ends the cluster.
pub(crate) struct Link {
    connection: Connection,
    cluster: Cluster,
    process: usize,
}

impl Link {
    /// The cluster ends if `stream` is an error.
    pub(super) fn new(stream: io::Result<TcpStream>, cluster: &Cluster, process: usize) -> Self {
        Self {
            connection: cluster.expect(process, stream.and_then(Connection::new)),
            cluster: cluster.handle(),
            process,
        }
    }

    /// Such as `process 1 (10.0.0.6:7100)`.
    pub fn name(&self) -> String {
        self.cluster.name(self.process)
    }

    pub fn send(&self, message: &impl Serialize) {
        self.connection.send(message);
    }

    /// `None` when the other side has closed the link, or is gone.
    pub fn receive<T: DeserializeOwned>(&self) -> Option<T> {
        match self.connection.receive() {
            Ok(message) => Some(message),
            Err(Failure::Closed) => None,
            Err(Failure::Malformed) => self.reject(),
        }
    }

    /// A message without which this process cannot go on. The cluster ends if it does not come.
    pub fn expect<T: DeserializeOwned>(&self) -> T {
        self.receive().unwrap_or_else(|| self.cluster.lose(self.process))
    }

    /// Ends the cluster, because the other side has sent what makes no sense.
    pub fn reject(&self) -> ! {
        self.cluster.abandon(&format!("{} sent a malformed message", self.name()))
    }

    /// Tells the other side that nothing more comes.
    pub fn close(&self) {
        self.connection.shut_down(Shutdown::Write);
    }

    /// Also reads no more, so that the other side stops sending.
    pub fn hang_up(&self) {
        self.connection.shut_down(Shutdown::Both);
    }
}
