//! Reads domains, values, thresholds and attenuations from syntax trees, and checks each value against the domain.
//!
//! Nested tuples are flattened, so a value needs one leaf for each part of the domain, however it is bracketed.
//! A certainty of 0 lies outside the domain: it gives no value, sets no bound in a threshold, and is an error in an arrow.

use super::Attenuation;
use crate::error::{Diagnostic, Source, abridged};
use crate::qualification::{Domain, MAX_PARTS, Part, Threshold, Value};
use crate::syntax::{self, Kind, Node};
use crate::term::Variable;
use std::sync::Arc;

/// The leaves of a nested tuple.
pub(super) fn flattened(node: &Node) -> Vec<&Node> {
    match &node.kind {
        Kind::Tuple(parts) => parts.iter().flat_map(flattened).collect(),
        _ => vec![node],
    }
}

pub(super) fn domain(node: &Node, source: &Arc<Source>) -> Result<Domain, Diagnostic> {
    let error = |message: String, node: &Node| Diagnostic::error(message).at(source.place(node.span.clone()));
    let parts = flattened(node).into_iter().map(|leaf| match &leaf.kind {
        Kind::Named(name, none) if none.is_empty() && name == "b" => Ok(Part::Truth),
        Kind::Named(name, none) if none.is_empty() && name == "u" => Ok(Part::Certainty),
        Kind::Named(name, none) if none.is_empty() && name == "w" => Ok(Part::Cost),
        _ => Err(error(format!("{} is not a domain", abridged(&source.text[leaf.span.clone()])), leaf)
            .hint("use b (true or false), u (certainty), w (cost), or a product such as (u,w)")),
    });
    match parts.collect::<Result<Vec<Part>, _>>()? {
        parts if parts.len() <= MAX_PARTS => Ok(Domain::new(parts)),
        _ => Err(error(format!("a product has at most {MAX_PARTS} parts"), node)),
    }
}

/// Reads the values of one source file.
#[derive(Clone, Copy)]
pub(super) struct ValueReader<'a> {
    pub domain: &'a Domain,
    pub source: &'a Arc<Source>,
}

impl ValueReader<'_> {
    fn error(&self, node: &Node, problem: &str) -> Diagnostic {
        let place = self.source.place(node.span.clone());
        Diagnostic::error(format!("{} {problem}", abridged(place.text()))).at(place)
    }

    fn outside_domain(&self, node: &Node, rule: &str) -> Diagnostic {
        let choose =
            if self.domain.width() == 0 { "; choose another domain with `#qdom u` or `#qdom w`" } else { "" };
        self.error(node, &format!("is outside the domain {}", self.domain)).hint(format!("{rule}{choose}"))
    }

    /// The leaves of a value. It is an error unless there is one for each part of the domain.
    pub fn leaves<'n>(&self, node: &'n Node) -> Result<Vec<&'n Node>, Diagnostic> {
        let leaves = flattened(node);
        if leaves.len() == self.domain.parts().len() {
            return Ok(leaves);
        }
        Err(self.outside_domain(node, &self.domain.expectation()))
    }

    /// One part of a value in stored form, or `None` for certainty 0.
    fn part(&self, leaf: &Node, part: Part) -> Result<Option<f64>, Diagnostic> {
        match leaf.kind {
            Kind::Number(number) => {
                part.admit(number.to_f64()).map_err(|rule| self.outside_domain(leaf, rule))
            }
            _ => Err(self
                .error(leaf, "is not a number")
                .hint("a value is a number or a tuple, as in 0.9 or (0.9,2)")),
        }
    }

    /// A value without variables, or `None` if one of its certainties is 0.
    pub fn value(&self, node: &Node) -> Result<Option<Value>, Diagnostic> {
        let parts = self
            .leaves(node)?
            .into_iter()
            .zip(self.domain.parts())
            .map(|(leaf, &part)| self.part(leaf, part));
        let stored: Option<Vec<f64>> = parts.collect::<Result<Vec<_>, _>>()?.into_iter().collect();
        Ok(stored.map(|stored| self.domain.value(stored)))
    }

    /// Reads a threshold. A part that is `?`, or a certainty of 0, sets no bound.
    pub fn threshold(&self, node: Option<&Node>) -> Result<Threshold, Diagnostic> {
        let Some(node) = node.filter(|node| !matches!(node.kind, Kind::Unspecified)) else {
            return Ok(self.domain.unbounded());
        };
        let bounds =
            self.leaves(node)?.into_iter().zip(self.domain.parts()).map(|(leaf, &part)| match leaf.kind {
                Kind::Unspecified => Ok(f64::INFINITY),
                _ => Ok(self.part(leaf, part)?.unwrap_or(f64::INFINITY)),
            });
        Ok(Threshold::new(self.domain.value(bounds.collect::<Result<Vec<f64>, Diagnostic>>()?)))
    }

    pub fn attenuation(
        &self,
        node: Option<&Node>,
        variable: &mut dyn FnMut(&str, &Node) -> Variable,
    ) -> Result<Attenuation, Diagnostic> {
        let mut attenuation = Attenuation::by(self.domain.top());
        let leaves = node.map_or(Ok(Vec::new()), |node| self.leaves(node))?;
        for (index, (leaf, &part)) in leaves.into_iter().zip(self.domain.parts()).enumerate() {
            if let Kind::Variable(name) = &leaf.kind {
                attenuation.variables.push((index, variable(name, leaf)));
                continue;
            }
            let stored = self.part(leaf, part)?;
            let stored = stored
                .ok_or_else(|| self.outside_domain(leaf, "with certainty 0 nothing would be derived"))?;
            if let Some(slot) = attenuation.constant.0.get_mut(index) {
                *slot = stored;
            }
        }
        Ok(attenuation)
    }
}

/// The argument of `--threshold`.
pub(crate) fn parse_threshold(text: &str, domain: &Domain) -> Result<Threshold, Diagnostic> {
    let source = Source::new("--threshold", text.to_owned());
    // A `%` would start a comment, and `80%` would be read as 80.
    if let Some(at) = text.find('%') {
        let error = Diagnostic::error("a threshold has no percent sign").at(source.place(at..at + 1));
        return Err(error.hint("write 80% as 0.8"));
    }
    ValueReader { domain, source: &source }.threshold(Some(&syntax::parse_value(&source)?))
}
