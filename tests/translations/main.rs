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

use libtest_mimic::{Arguments, Trial};
use std::process::ExitCode;

/// A test for each function, under its path. One that is left out is reported as dead code.
macro_rules! trials {
    ($($module:ident :: $test:ident,)*) => {
        vec![$(Trial::test(concat!(stringify!($module), "::", stringify!($test)), || {
            $module::$test();
            Ok(())
        })),*]
    };
}

/// The usual harness cannot decide at run time that a test is ignored.
fn main() -> ExitCode {
    let mut trials = trials![
        engines::without_recursion,
        engines::on_lists,
        engines::with_finite_recursion,
        qclp::random_programs,
        qclp::negation_aggregates_and_values,
        qclp::the_users_names_do_not_clash_with_new_ones,
        rewrite::rules_give_our_answers,
        rewrite::what_rules_cannot_express_is_named,
        unification::random_terms,
        unification::random_terms_beside_unrelated_proximity,
    ];
    let with_prolog = trials![
        prolog::random_models,
        prolog::random_graphs,
        prolog::random_goals,
        prolog::random_goals_on_lists,
        prolog::negation_aggregates_and_values,
        prolog::constraints_and_open_answers,
        prolog::awkward_text_stays_text,
        prolog::only_rounding_is_forgiven,
    ];
    let is_ignored = !prolog::is_installed() && std::env::var_os("CI").is_none_or(|value| value != "true");
    trials.extend(with_prolog.into_iter().map(|trial| trial.with_ignored_flag(is_ignored)));
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
