//! Reads the indented text of `--explain`.

use std::iter::Peekable;

use crate::ast::Name;

pub struct Step {
    /// Without its value.
    pub claim: Name,
    /// `1` where none is printed.
    pub value: Name,
    pub reason: Name,
    pub is_starred: bool,
    pub premises: Vec<Step>,
}

/// The last step of each proof.
pub fn read(text: Name) -> Result<Vec<Step>, String> {
    let lines = text.lines().map(|it| line(it).ok_or_else(|| format!("`{it}` is no step")));
    let mut lines = lines.collect::<Result<Vec<_>, _>>()?.into_iter().peekable();
    let roots = steps_at(0, &mut lines);
    lines.next().map_or(Ok(roots), |(_, step)| Err(format!("{} is indented wrongly", step.claim)))
}

fn steps_at(depth: usize, lines: &mut Peekable<impl Iterator<Item = (usize, Step)>>) -> Vec<Step> {
    let mut steps = Vec::new();
    while let Some((_, step)) = lines.next_if(|line| line.0 == depth) {
        steps.push(Step { premises: steps_at(depth + 1, lines), ..step });
    }
    steps
}

/// A step without its premises, and its depth.
fn line(text: Name) -> Option<(usize, Step)> {
    let mut rest = text.trim_start();
    let mut depth = (text.len() - rest.len()) / 2 + 1;
    if let Some((number, after)) = rest.strip_prefix('[').and_then(|it| it.split_once("] ")) {
        (depth, rest) = (number.parse().ok()?, after);
    }
    let is_starred = rest.starts_with("* ");
    match rest.strip_prefix("* ").or(rest.strip_prefix("- ")) {
        Some(after) => rest = after,
        None => depth = 0,
    }
    let (claim, reason) = rest.split_once("  % ")?;
    let (claim, value) = claim.split_once('#').unwrap_or((claim, "1"));
    Some((depth, Step { claim, value, reason, is_starred, premises: Vec::new() }))
}
