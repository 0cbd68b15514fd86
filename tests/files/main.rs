//! Files as people have them, and results as other programs read them.

#[path = "../support/mod.rs"]
mod support;

mod blocks;
mod cells;
mod checks;
mod encodings;
mod formats;
mod layout;
mod output_dir;
mod pipe;
mod round_trip;
mod sources;
