//! Definitional trees, by the algorithm in the appendix of del Vado Vírseda's paper on concurrent CFLP.
//!
//! Where all rules have a symbol at some position, the tree evaluates the leftmost such position and branches on it.
//! Where only some do, those and the others are alternatives. Clauses get trees too, which index every argument.

use crate::error::Diagnostic;
use crate::program::Checked;
use crate::term::{Pattern, Term, Terms, deeper};
use foldhash::HashMap;
use smallvec::SmallVec;

/// A ground term that lies deeper than this in a pattern is compared as a whole. More indexes deeper, and gives a
/// long list a tree as deep as itself.
const DEEPEST_GROUND: usize = 6;
/// A case with more branches than this finds them by hashing.
const MOST_SCANNED: usize = 8;

pub(super) type NodeId = u32;
/// An argument, then an argument of that, and so on.
type Path = SmallVec<[u32; 4]>;
/// A constant, or a constructor with the number of its arguments.
pub(super) type Symbol = (Term, u32);

pub(super) enum Node {
    Case(Case),
    Or(Vec<NodeId>),
    Rule(u32),
}

pub(super) struct Case {
    pub path: Path,
    pub branches: Vec<(Symbol, NodeId)>,
    index: HashMap<Symbol, NodeId>,
}

impl Case {
    #[inline]
    pub fn branch(&self, symbol: Symbol) -> Option<NodeId> {
        match self.branches.len() > MOST_SCANNED {
            true => self.index.get(&symbol).copied(),
            false => self.branches.iter().find(|it| it.0 == symbol).map(|it| it.1),
        }
    }
}

/// A rule's number, and its pattern at each position that is yet to be looked at.
type Open = (u32, Vec<Pattern>);

/// Adds the tree of some rules to `nodes`, and returns its root.
pub(super) fn build(rules: Vec<Open>, arity: usize, nodes: &mut Vec<Node>, terms: &Terms) -> NodeId {
    subtree(rules, &Vec::from_iter((0..arity as u32).map(|at| Path::from_iter([at]))), nodes, terms)
}

fn subtree(rules: Vec<Open>, paths: &[Path], nodes: &mut Vec<Node>, terms: &Terms) -> NodeId {
    let demands = |rule: &Open, at: usize| {
        rule.1[at].as_variable().is_none() && (rule.1[at].is_built() || paths[at].len() <= DEEPEST_GROUND)
    };
    let uniform =
        (0..paths.len()).find(|&at| rules.iter().all(|rule| demands(rule, at))).filter(|_| !rules.is_empty());
    let node = match (uniform, (0..paths.len()).find(|&at| rules.iter().any(|rule| demands(rule, at)))) {
        (Some(at), _) => Node::Case(case(rules, at, paths, nodes, terms)),
        (None, Some(at)) => {
            let (with, without) = rules.into_iter().partition(|rule| demands(rule, at));
            Node::Or([with, without].map(|rules| deeper(|| subtree(rules, paths, nodes, terms))).into())
        }
        (None, None) if rules.len() == 1 => Node::Rule(rules[0].0),
        (None, None) => {
            Node::Or(rules.into_iter().map(|rule| subtree(vec![rule], paths, nodes, terms)).collect())
        }
    };
    nodes.push(node);
    nodes.len() as NodeId - 1
}

fn case(rules: Vec<Open>, at: usize, paths: &[Path], nodes: &mut Vec<Node>, terms: &Terms) -> Case {
    let (mut groups, mut places) = (Vec::<(Symbol, Vec<Open>)>::new(), HashMap::default());
    for (number, mut patterns) in rules {
        let (name, parts) = patterns[at]
            .split(terms)
            .unwrap_or_else(|| (patterns[at].as_ground().expect("a constant"), Vec::new()));
        let symbol = (name, parts.len() as u32);
        patterns.splice(at..=at, parts);
        let place = *places.entry(symbol).or_insert(groups.len());
        groups.resize(groups.len().max(place + 1), (symbol, Vec::new()));
        groups[place].1.push((number, patterns));
    }
    let branch = |(symbol, rules): (Symbol, Vec<Open>)| {
        let mut inner = paths.to_vec();
        inner.splice(at..=at, (0..symbol.1).map(|part| paths[at].iter().copied().chain([part]).collect()));
        (symbol, deeper(|| subtree(rules, &inner, nodes, terms)))
    };
    let branches: Vec<_> = groups.into_iter().map(branch).collect();
    Case {
        path: paths[at].clone(),
        index: branches.iter().copied().filter(|_| branches.len() > MOST_SCANNED).collect(),
        branches,
    }
}

/// The tree of each function, one node on a line. A position such as 2.1 is the first argument of the second.
pub(crate) fn show_trees(program: &Checked, terms: &Terms) -> Result<String, Diagnostic> {
    let (clauses, mut text) = (super::compile::written_clauses(program), String::new());
    for (function, signature) in
        program.predicates.iter().enumerate().filter(|(_, it)| it.is_function && !it.is_inline)
    {
        let facts = program
            .facts
            .get(&function)
            .into_iter()
            .flat_map(|facts| (0..facts.len()).map(|row| facts.terms(row)));
        let facts = facts.map(|row| {
            (
                row.iter().copied().map(Pattern::ground).collect(),
                signature.show(&Vec::from_iter(row.iter().map(|&it| terms.show(it)))),
            )
        });
        let (heads, lines): (Vec<Vec<Pattern>>, Vec<String>) = facts
            .chain(clauses[function].iter().map(|it| (it.head.arguments.clone(), it.place.one_line())))
            .unzip();
        let mut nodes = Vec::new();
        let root = build((0..).zip(heads).collect(), signature.written_arity(), &mut nodes, terms);
        text += &format!("{signature}\n");
        let mut pending = vec![(root, 1, String::new())];
        while let Some((node, depth, label)) = pending.pop() {
            let line = match &nodes[node as usize] {
                Node::Rule(number) => format!("rule {}", lines[*number as usize]),
                Node::Or(children) => {
                    pending.extend(children.iter().rev().map(|&child| (child, depth + 1, String::new())));
                    "or".to_owned()
                }
                Node::Case(case) => {
                    pending.extend(
                        case.branches
                            .iter()
                            .rev()
                            .map(|&(symbol, child)| (child, depth + 1, show_symbol(symbol, terms) + ": ")),
                    );
                    format!(
                        "case {}",
                        Vec::from_iter(case.path.iter().map(|at| (at + 1).to_string())).join(".")
                    )
                }
            };
            text += &format!("{}{label}{line}\n", "  ".repeat(depth));
        }
    }
    let none =
        || Diagnostic::error("the program has no function rules").hint("one looks like `twice(X) -> X + X`");
    Some(text).filter(|text| !text.is_empty()).ok_or_else(none)
}

fn show_symbol((name, arity): Symbol, terms: &Terms) -> String {
    match arity {
        0 => terms.show(name),
        _ if name == Term::CONS => "[_|_]".to_owned(),
        _ => format!("{}({})", terms.show(name), vec!["_"; arity as usize].join(",")),
    }
}
