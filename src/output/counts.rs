//! The size of a model, by predicate.
//!
//! Lines are counted without being sorted or spelled. An atom with several best values counts once for each.

use super::Model;
use super::format::{Format, Syntax, not_drawable};
use crate::program::Signature;
use std::io::{self, Write};

/// How many lines each output predicate has: one for each atom and value.
#[derive(Clone, Debug)]
pub struct Counts(pub(super) Vec<(Signature, usize)>);

impl Model {
    /// How many lines each predicate has.
    pub fn counts(&self) -> Counts {
        Counts(self.extensions.iter().map(|it| (it.signature.clone(), it.len())).collect())
    }
}

impl Counts {
    /// The name, the arity and the count of each predicate, in order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, usize, usize)> {
        self.0.iter().map(|(signature, count)| (&*signature.name, signature.arity, *count))
    }

    /// Writes a line such as `reach/1 42` for each predicate.
    pub fn write(&self, format: Format, out: &mut impl Write) -> io::Result<()> {
        let format = format.syntax("counts")?;
        if format == Syntax::Csv {
            writeln!(out, "predicate,arity,count")?;
        }
        self.iter().try_for_each(|(name, arity, count)| {
            let mut written = Vec::new();
            format.write_name(name, &mut written);
            let name = String::from_utf8_lossy(&written);
            match format {
                Syntax::Csv => writeln!(out, "{name},{arity},{count}"),
                Syntax::JsonLines => {
                    writeln!(out, r#"{{"predicate":{name},"arity":{arity},"count":{count}}}"#)
                }
                Syntax::Text => writeln!(out, "{name}/{arity} {count}"),
                Syntax::Dot => Err(not_drawable("counts")),
            }
        })
    }
}
