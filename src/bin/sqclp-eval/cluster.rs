//! Joins a cluster, and turns the loss of another process into an ordinary error.

use crate::failure::tell;
use sqclp::{Cluster, Error};
use std::path::Path;
use std::time::Duration;

pub fn join(hosts: &Path, process: usize) -> Result<Cluster, Error> {
    let usual = std::panic::take_hook();
    // Timely's network threads panic when a connection breaks. The cluster names the cause before this does.
    std::panic::set_hook(Box::new(move |panic| {
        let thread = std::thread::current();
        let other = |prefix: &str| thread.name()?.strip_prefix(prefix);
        if let Some(other) = other("timely:send-").or(other("timely:recv-")) {
            std::thread::sleep(Duration::from_secs(3));
            tell(format_args!("error: lost the connection to process {other}"));
        } else {
            usual(panic);
        }
        std::process::exit(1);
    }));
    Cluster::join(hosts, process, |error| {
        tell(error);
        std::process::exit(1)
    })
}
