//! Reads the hosts file, which lists the address of each process of a cluster in the order of their numbers.
//!
//! Only the form of an address is checked here, and that none is listed twice. Names are resolved when they are used.

use crate::error::{Diagnostic, Error};
use crate::input::{InputFile, read_source};
use std::path::Path;

/// One `host:port` on each line. Blank lines and `#` comments are passed over.
pub(super) fn read(path: &Path) -> Result<Vec<String>, Error> {
    let source = read_source(&InputFile::new(path), &mut Vec::new())?;
    let (mut hosts, mut errors) = (Vec::<String>::new(), Vec::new());
    for line in source.text.split(['\n', '\r']) {
        let address = line.split('#').next().unwrap_or_default().trim();
        if address.is_empty() {
            continue;
        }
        let start = address.as_ptr() as usize - source.text.as_ptr() as usize;
        let place = source.place(start..start + address.len());
        let is_address = |(host, port): (&str, &str)| {
            !host.is_empty()
                && !host.contains(char::is_whitespace)
                && port.parse().is_ok_and(|it: u16| it > 0)
        };
        if !address.rsplit_once(':').is_some_and(is_address) {
            errors.push(
                Diagnostic::error("this is not a host and a port")
                    .at(place)
                    .hint("write it as in 10.0.0.5:7100"),
            );
        } else if hosts.iter().any(|earlier| earlier == address) {
            errors.push(
                Diagnostic::error("this address is listed twice")
                    .at(place)
                    .hint("give each process a port of its own"),
            );
        }
        hosts.push(address.to_owned());
    }
    if errors.is_empty() { Ok(hosts) } else { Err(Error::invalid(errors)) }
}
