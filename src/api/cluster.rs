//! The two roles of a process in a cluster: process 0 leads, and the others serve it.
//! All of them load the program, and they check that they loaded the same before any work starts.

use super::Program;
use crate::cluster::Cluster;
use crate::error::{Diagnostic, Error};

impl Cluster {
    /// Waits until all processes have loaded the program, and checks that they have the same clauses and data.
    pub fn lead(&self, program: &Program) -> Result<(), Error> {
        if !program.checked.dictionary.host_functions.is_empty() {
            return Err(Error::usage(Diagnostic::error(
                "a program with functions of the host cannot run on a cluster",
            )));
        }
        self.compare_programs(&program.checked)
    }

    /// Computes for process 0 until it finishes.
    pub fn serve(&self, program: Program) -> Result<(), Error> {
        self.follow_jobs(program.checked, crate::evaluate::follow)
    }
}
