//! The two roles of a process in a cluster: process 0 leads, and the others serve it.
//! All of them load the program, and they check that they loaded the same before any work starts.

use super::Program;
use crate::cluster::Cluster;
use crate::error::{Diagnostic, Error};
use crate::program::LoadOptions;
use std::path::PathBuf;

impl LoadOptions {
    /// Keeps only this process's share of each large table, and of its texts. All processes of the cluster must load the
    /// program so. What needs all facts in process 0, as proofs and knowledge bases do, reads the files again.
    pub fn cluster(mut self, cluster: &Cluster) -> Self {
        self.share = Some(cluster.place());
        self
    }
}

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
        self.serve_in(program, None)
    }

    /// As [`Self::serve`], with a folder for this process's part of [`Model::write_parts`](crate::Model::write_parts).
    pub fn serve_with_folder(&self, program: Program, folder: impl Into<PathBuf>) -> Result<(), Error> {
        self.serve_in(program, Some(folder.into()))
    }

    fn serve_in(&self, program: Program, folder: Option<PathBuf>) -> Result<(), Error> {
        let inputs = program.files().to_vec();
        self.follow_jobs(program.checked, move |job, program| {
            crate::evaluate::follow(job, program, folder.as_deref(), &inputs)
        })
    }
}
