//! Terms for the unifier and the rewriter.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

pub const CONS: &str = "[|]";
pub const NIL: &str = "[]";

pub type Substitution = BTreeMap<String, Tree>;

#[derive(Clone, Debug, PartialEq)]
pub enum Tree {
    Variable(String),
    /// A constant or a number, if it has no arguments.
    Apply(String, Vec<Tree>),
}

impl Tree {
    pub fn constant(name: impl ToString) -> Self {
        Self::Apply(name.to_string(), Vec::new())
    }

    pub fn substituted(&self, substitution: &Substitution) -> Self {
        match self {
            Self::Variable(name) => substitution.get(name).unwrap_or(self).clone(),
            Self::Apply(name, parts) => {
                Self::Apply(name.clone(), parts.iter().map(|part| part.substituted(substitution)).collect())
            }
        }
    }

    /// In order of appearance, with repetitions.
    pub fn variables(&self) -> Vec<String> {
        match self {
            Self::Variable(name) => vec![name.clone()],
            Self::Apply(_, parts) => parts.iter().flat_map(Self::variables).collect(),
        }
    }
}

/// As the engine prints terms.
impl Display for Tree {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Variable(name) => f.write_str(name),
            Self::Apply(name, parts) if parts.is_empty() => f.write_str(name),
            Self::Apply(name, parts) if name == CONS => match parts[1].to_string() {
                tail if tail == NIL => write!(f, "[{}]", parts[0]),
                tail if tail.starts_with('[') => write!(f, "[{},{}", parts[0], &tail[1..]),
                tail => write!(f, "[{}|{tail}]", parts[0]),
            },
            Self::Apply(name, parts) => {
                write!(f, "{name}({})", parts.iter().map(Self::to_string).collect::<Vec<_>>().join(","))
            }
        }
    }
}

/// Robinson's algorithm, with the occurs check.
pub fn unify(left: &Tree, right: &Tree) -> Option<Substitution> {
    let (mut solved, mut pending) = (Substitution::new(), vec![(left.clone(), right.clone())]);
    while let Some((left, right)) = pending.pop() {
        match (left.substituted(&solved), right.substituted(&solved)) {
            (left, right) if left == right => {}
            (Tree::Variable(name), tree) | (tree, Tree::Variable(name)) => {
                if tree.variables().contains(&name) {
                    return None;
                }
                let binding = Substitution::from([(name, tree)]);
                solved.values_mut().for_each(|value| *value = value.substituted(&binding));
                solved.extend(binding);
            }
            (Tree::Apply(f, left), Tree::Apply(g, right)) if f == g && left.len() == right.len() => {
                pending.extend(left.into_iter().zip(right));
            }
            _ => return None,
        }
    }
    Some(solved)
}

/// The line of an answer that gives these variables these values.
pub fn answer(names: &[String], values: &[Tree]) -> String {
    let mut renaming = Substitution::new();
    for unknown in values.iter().flat_map(Tree::variables) {
        let letter = char::from(b'A' + renaming.len() as u8);
        renaming.entry(unknown).or_insert(Tree::Variable(format!("_{letter}")));
    }
    let field = |(name, value): (_, &Tree)| format!("{name} = {}", value.substituted(&renaming));
    let fields: Vec<_> = names.iter().zip(values).map(field).collect();
    if fields.is_empty() { "yes".into() } else { fields.join(", ") }
}
