//! Joins a cluster, and turns the loss of another process into an ordinary error.
//! This installs a panic hook, after which a panic in any thread ends the process with status 1.

use super::failure::{Failure, tell};
use sqclp::{Cluster, Error};
use std::path::Path;
use std::time::Duration;

/// How long a broken connection waits for the cluster to report the cause. Longer gives the precise message more often,
/// and delays the exit when none comes.
const GRACE_PERIOD: Duration = Duration::from_secs(3);

pub fn join(hosts: &Path, process: usize, secret_file: Option<&Path>) -> Result<Cluster, Failure> {
    let secret = super::secret::read("secret", secret_file, "SQCLP_SECRET").map_err(Failure::Usage)?;
    let usual = std::panic::take_hook();
    // Timely's network threads panic when a connection breaks. Wait, so that the cluster can report the cause first.
    std::panic::set_hook(Box::new(move |panic| {
        let thread = std::thread::current();
        let other = |prefix: &str| thread.name()?.strip_prefix(prefix);
        if let Some(other) = other("timely:send-").or(other("timely:recv-")) {
            std::thread::sleep(GRACE_PERIOD);
            tell(format_args!("error: lost the connection to process {other}"));
        } else {
            usual(panic);
        }
        std::process::exit(1);
    }));
    let cluster = match secret {
        Some(secret) => Cluster::join_with_secret(hosts, process, secret.as_bytes(), give_up)?,
        None => Cluster::join(hosts, process, give_up)?,
    };
    if cluster.is_exposed() {
        tell(
            "warning: whoever can reach this process can read the data and change the results\n  = help: give every process a secret, with --secret-file or SQCLP_SECRET",
        );
    }
    Ok(cluster)
}

fn give_up(error: Error) -> ! {
    tell(error);
    std::process::exit(1)
}
