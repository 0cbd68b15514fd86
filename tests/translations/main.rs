//! The solver and the translations, each against something that shares no code with it: the bottom-up
//! engine, a textbook unifier, SWI-Prolog, and a small rewriter.
//!
//! `SQCLP_SEEDS=4 cargo test --test translations` tries 4 times as many programs. Some of those have
//! so many proofs that a top-down run reaches its time limit.

mod engines;
mod prolog;
mod qclp;
mod rewrite;
mod rewriter;
mod samples;
#[path = "../support/mod.rs"]
mod support;
mod tree;
mod unification;

// The oracle's generator and what it needs. Only some of each is used here.
#[allow(unused)]
#[path = "../oracle/aggregates.rs"]
mod aggregates;
#[allow(unused)]
#[path = "../oracle/ast.rs"]
mod ast;
#[allow(unused)]
#[path = "../oracle/bindings.rs"]
mod bindings;
#[allow(unused)]
#[path = "../oracle/constraints.rs"]
mod constraints;
#[allow(unused)]
#[path = "../oracle/evaluate.rs"]
mod evaluate;
#[allow(unused)]
#[path = "../oracle/generate/mod.rs"]
mod generate;
#[allow(unused)]
#[path = "../oracle/parse.rs"]
mod parse;
#[allow(unused)]
#[path = "../oracle/print.rs"]
mod print;
#[allow(unused)]
#[path = "../oracle/proximity.rs"]
mod proximity;
#[allow(unused)]
#[path = "../oracle/strata.rs"]
mod strata;
#[allow(unused)]
#[path = "../oracle/value.rs"]
mod value;
