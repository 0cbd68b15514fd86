//! The front end of sqclp without its engine, which would only slow down the build.

// What only the engine calls is unused here.
#![allow(unexpected_cfgs, dead_code, unused_imports, unused_macros)]

#[path = "../../../src/database.rs"]
mod database;
#[path = "../../../src/error.rs"]
mod error;
#[path = "../../../src/expression/mod.rs"]
mod expression;
#[path = "../../../src/graph.rs"]
mod graph;
#[path = "../../../src/input/mod.rs"]
mod input;
#[path = "../../../src/limits.rs"]
mod limits;
#[path = "../../../src/memory.rs"]
mod memory;
#[path = "../../../src/program/mod.rs"]
mod program;
#[path = "../../../src/qualification/mod.rs"]
mod qualification;
#[path = "../../../src/similarity/mod.rs"]
mod similarity;
#[path = "../../../src/syntax/mod.rs"]
mod syntax;
#[path = "../../../src/term/mod.rs"]
mod term;

mod readers;

pub use readers::{read_program, read_table, read_updates};
