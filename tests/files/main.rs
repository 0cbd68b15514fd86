//! Files as people have them, and results as other programs read them.

#[path = "../support/mod.rs"]
mod support;

#[cfg(feature = "archives")]
mod archives;
#[cfg(feature = "arrow")]
mod arrow;
mod blocks;
mod cells;
mod checks;
mod dates;
mod documents;
mod encodings;
mod formats;
mod layout;
mod output_dir;
mod pipe;
mod preambles;
#[cfg(feature = "rdf")]
mod rdf;
mod round_trip;
mod sources;
