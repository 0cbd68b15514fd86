//! Datalog for knowledge that is uncertain, costs something, or is only approximately named.
//!
//! ```
//! use sqclp::{LoadOptions, Program, RunOptions};
//!
//! let text = "
//!     #qdom w
//!     #output at/1
//!     at(oslo); road(oslo,hamar,126); road(hamar,otta,170)
//!     at(Y) <-Km- at(X), road(X,Y,Km)";
//! let program = Program::from_text(text, &LoadOptions::default())?;
//! let model = program.materialize(&RunOptions::default().threshold("200"))?;
//!
//! let mut printed = Vec::new();
//! model.write_text(&mut printed)?;
//! assert_eq!(printed, b"at(hamar)#126\nat(oslo)#0\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod api;
mod batch;
mod cluster;
mod database;
mod distinct;
mod emit;
mod error;
mod estimate;
mod evaluate;
mod explain;
mod expression;
mod finite;
mod graph;
mod input;
mod limits;
mod live;
mod memory;
mod narrow;
mod output;
mod plan;
mod program;
mod proximity;
mod qualification;
mod rewrite;
mod row;
mod runtime;
mod similarity;
mod solve;
mod statistics;
mod store;
mod syntax;
mod term;
mod threads;
mod translate;

pub use api::{
    KnowledgeBase, Program, Question, Request, RunOptions, Snapshot, Table, Transaction, Updates, Watch,
};
pub use cluster::Cluster;
pub use emit::Form;
pub use error::{Diagnostic, Error, ErrorKind, Severity};
pub use evaluate::Engine;
pub use explain::{Explanation, Reason, Step};
pub use limits::Monitor;
pub use output::{Answer, Answers, Changes, Column, Counts, Fact, Format, Model, Term};
pub use program::LoadOptions;
pub use statistics::{ClauseStatistics, RelationStatistics, Statistics};
