//! The front end of sqclp without its engine, which would only slow down the build.

// What only the engine calls is unused here.
#![allow(dead_code, unused_imports, unused_macros)]

#[path = "../../../src/error.rs"]
mod error;
#[path = "../../../src/input/mod.rs"]
mod input;
#[path = "../../../src/limits.rs"]
mod limits;
#[path = "../../../src/program/mod.rs"]
mod program;
#[path = "../../../src/qualification/mod.rs"]
mod qualification;
#[path = "../../../src/syntax/mod.rs"]
mod syntax;
#[path = "../../../src/term/mod.rs"]
mod term;

mod readers;

pub use readers::{read_program, read_table, read_updates};
