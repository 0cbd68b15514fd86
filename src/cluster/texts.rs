//! The connections over which processes ask each other for the texts that they own. There is one for each ordered pair,
//! and they last as long as the program does.

use super::endpoint::Purpose;
use super::{Cluster, Link};
use crate::program::{Checked, Share};
use crate::term::{SpreadTexts, Term, TextOwner, TextPart, View};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::sync::{Arc, Mutex};

#[derive(Serialize, Deserialize)]
enum Request {
    Position(String),
    Texts(Vec<u32>),
}

/// The lock keeps each response with its request.
struct Owner(Mutex<Link>);

impl Owner {
    fn ask<T: DeserializeOwned>(&self, request: &Request, is_sound: impl Fn(&T) -> bool) -> T {
        let link = self.0.lock().expect("no panic");
        link.send(request);
        Some(link.expect()).filter(is_sound).unwrap_or_else(|| link.reject())
    }
}

impl TextOwner for Owner {
    fn position(&self, text: &str) -> Option<u32> {
        self.ask(&Request::Position(text.to_owned()), |_| true)
    }

    fn texts(&self, positions: &[u32]) -> Vec<String> {
        self.ask(&Request::Texts(positions.to_vec()), |texts: &Vec<String>| texts.len() == positions.len())
    }
}

impl Cluster {
    /// Tells another process the numbers of the texts in its rows, and then answers its requests.
    fn serve_texts(&self, other: usize, share: &Share) {
        let (cluster, texts) = (self.handle(), Arc::clone(&share.texts));
        let positions = std::mem::take(&mut *share.positions[other].lock().expect("no panic"));
        std::thread::spawn(move || {
            let link = Link::new(cluster.0.endpoint.accept(other, Purpose::Texts, 0), &cluster, other);
            link.send(&(texts.len(), positions));
            while let Some(request) = link.receive() {
                match request {
                    Request::Position(text) => link.send(&texts.get(View::Symbol(&text)).map(Term::position)),
                    Request::Texts(positions) => {
                        let found: Option<Vec<&str>> =
                            positions.into_iter().map(|at| texts.text(at)).collect();
                        link.send(&found.unwrap_or_else(|| link.reject()));
                    }
                }
            }
        });
    }

    /// Gives the texts of the large tables their ids. Every process must call this, and all must have the same layout.
    pub(super) fn number_texts(&self, program: &Checked, share: &Share) {
        let (endpoint, mut parts, mut positions) = (&self.0.endpoint, Vec::new(), Vec::new());
        (0..endpoint.hosts.len())
            .filter(|&other| other != endpoint.process)
            .for_each(|other| self.serve_texts(other, share));
        for owner in 0..endpoint.hosts.len() {
            if owner == endpoint.process {
                parts.push(TextPart::own(Arc::clone(&share.texts)));
                positions.push(std::mem::take(&mut *share.positions[owner].lock().expect("no panic")));
                continue;
            }
            let link = Link::new(endpoint.connect(owner, Purpose::Texts, 0), self, owner);
            let (len, theirs): (usize, Vec<u32>) = link.expect();
            if theirs.iter().any(|&position| position as usize >= len) || len > u32::MAX as usize {
                link.reject();
            }
            parts.push(TextPart::foreign(len, Box::new(Owner(Mutex::new(link)))));
            positions.push(theirs);
        }
        let texts = SpreadTexts::new(&program.dictionary, parts);
        if let Some(cause) = share.capacity().exceeded(texts.end(), 0) {
            self.abandon(cause.diagnostic().message());
        }
        if !share.number_texts(positions, &texts) {
            self.abandon("the processes disagree on the texts of their tables");
        }
        drop(program.dictionary.spread.set(Arc::new(texts)));
    }
}
