//! The list of workloads, shared by both benchmarks.
//!
//! A new one needs a program in `benches/workloads`, a module of the same name in
//! `benches/ascent`, and an entry here.

use std::path::{Path, PathBuf};

use crate::generators::Dataset;

pub struct Workload {
    pub name: &'static str,
    /// What to generate when there is no public data.
    pub dataset: Dataset,
    /// The Ascent version has the same threshold written into its rules.
    pub threshold: Option<&'static str>,
}

pub const WORKLOADS: &[Workload] = &[
    Workload::new("trust", Dataset::Trust),
    Workload::new("roads", Dataset::Roads),
    Workload::new("concepts", Dataset::Concepts).with_threshold("0.85"),
    Workload::new("flights", Dataset::Flights),
    Workload::new("reach", Dataset::Trust),
    Workload::new("pointers", Dataset::Pointers),
    Workload::new("galen", Dataset::Ontology),
    Workload::new("editor", Dataset::Edits),
];

impl Workload {
    pub const fn new(name: &'static str, dataset: Dataset) -> Self {
        Self { name, dataset, threshold: None }
    }

    const fn with_threshold(mut self, threshold: &'static str) -> Self {
        self.threshold = Some(threshold);
        self
    }

    pub fn program(&self) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("benches/workloads/{}.qclp", self.name))
    }
}
