//! One module for each program in `benches/workloads`, with the same results.

// Ascent's macros turn each `_` into a variable with such a name.
#![allow(clippy::just_underscores_and_digits)]

mod aliases;
mod chain;
mod closure;
mod concepts;
mod editor;
mod flights;
mod galen;
mod generation;
mod pointers;
mod product;
mod reach;
mod roads;
mod schema;
mod triangles;
mod trust;
mod wide;

use std::path::Path;

use crate::run::{Mode, Total};

pub fn run(name: &str, data: &Path, mode: Mode) -> Result<Total, String> {
    match name {
        "aliases" => aliases::run(data, mode),
        "chain" => chain::run(data, mode),
        "closure" => closure::run(data, mode),
        "concepts" => concepts::run(data, mode),
        "editor" => editor::run(data, mode),
        "flights" => flights::run(data, mode),
        "galen" => galen::run(data, mode),
        "generation" => generation::run(data, mode),
        "pointers" => pointers::run(data, mode),
        "product" => product::run(data, mode),
        "reach" => reach::run(data, mode),
        "roads" => roads::run(data, mode),
        "schema" => schema::run(data, mode),
        "triangles" => triangles::run(data, mode),
        "trust" => trust::run(data, mode),
        "wide" => wide::run(data, mode),
        _ => Err(format!("no workload is named `{name}`")),
    }
}
