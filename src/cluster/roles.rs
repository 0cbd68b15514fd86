//! What the processes do once they have loaded the program. The leader checks that all have the same one, and decides
//! whether its large tables stay spread. The followers then wait for jobs.

use super::{Cluster, Control, Fingerprint, Job};
use crate::error::{Diagnostic, Error};
use crate::program::Checked;
use std::sync::Arc;

impl Cluster {
    /// Waits for the fingerprint of each follower's program, and ends the cluster if one differs. See [`Self::lead`].
    pub(crate) fn compare_programs(&self, program: &Checked) -> Result<(), Error> {
        self.expect_role(true)?;
        let (own, mut share) = (Fingerprint::of(program), program.share.as_deref());
        for (process, message) in self.0.messages.lock().expect("no panic").iter().take(self.0.links.len()) {
            let Control::Loaded(theirs) = message else { continue };
            if let Some(difference) = own.difference(&theirs) {
                let message = format!("{} has {difference} than process 0", self.name(process));
                self.end(Some(&message));
                return Err(Diagnostic::error(message).hint("give every process the same files").into());
            }
            // Shares of the same rows in another order do not fit together.
            share = share.filter(|_| own.layout == theirs.layout);
        }
        self.broadcast(&Control::Spread(share.is_some()));
        share.iter().for_each(|share| self.number_texts(program, share));
        Ok(())
    }

    /// See [`Self::serve`]. `follow` does this process's part of a job, on a thread of its own. It gets the program if
    /// that is spread; otherwise each job brings the facts that it needs.
    pub(crate) fn follow_jobs(
        &self,
        program: Checked,
        follow: impl Fn(Job, Option<&Checked>) + Send + Sync + 'static,
    ) -> Result<(), Error> {
        self.expect_role(false)?;
        self.broadcast(&Control::Loaded(Fingerprint::of(&program)));
        let next = || self.0.messages.lock().expect("no panic").recv().map(|(_, message)| message);
        let Ok(Control::Spread(is_spread)) = next() else { return Ok(()) };
        let program = Some(program).filter(|_| is_spread);
        program
            .iter()
            .for_each(|program| program.share.iter().for_each(|share| self.number_texts(program, share)));
        let follow = Arc::new(move |job| follow(job, program.as_ref()));
        while let Ok(Control::Job(number)) = next() {
            let (job, follow) = (Job { cluster: self.handle(), number }, Arc::clone(&follow));
            std::thread::spawn(move || follow(job));
        }
        Ok(())
    }

    fn expect_role(&self, leads: bool) -> Result<(), Error> {
        let wrong = || Error::usage(Diagnostic::error("process 0 leads a cluster, and the others serve"));
        if leads == (self.0.endpoint.process == 0) { Ok(()) } else { Err(wrong()) }
    }
}
