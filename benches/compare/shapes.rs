//! `--shapes`: kinds of rule that the workloads on public data lack. Their data is always generated.

use crate::generators::Dataset;
use crate::workloads::Workload;

pub const SHAPES: &[Workload] = &[
    Workload::new("generation", Dataset::Family),
    Workload::new("closure", Dataset::Arcs),
    Workload::new("triangles", Dataset::Hubs),
    Workload::new("wide", Dataset::Orders),
    Workload::new("product", Dataset::Links),
    Workload::new("chain", Dataset::Steps),
    Workload::new("aliases", Dataset::Assignments),
    Workload::new("schema", Dataset::Triples),
];
