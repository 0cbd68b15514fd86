//! `#best N`: which predicates keep only the best few atoms of each group, and when that is sound.
//!
//! An atom that N others of its group beat is dropped at once, also inside a recursion, as in the k-shortest-paths
//! variant of Dijkstra's algorithm. That loses nothing if the recursion only *carries* the ranked arguments: it passes
//! them on or builds upon them, and never looks into them. Whatever a dropped atom would give, the N better ones then
//! give as well, and better.
//!
//! The carried columns are a greatest fixpoint: all columns at first, less each one that some clause looks into.

use super::lower::{Lowered, Lowering};
use super::{Atom, Checked, Clause, Goal, Literal, PredicateId};
use crate::error::Diagnostic;
use crate::expression::Comparison;
use crate::graph::components;
use crate::syntax::{Kind, Node};
use crate::term::Variable;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Best {
    pub count: usize,
    /// For each column, whether it is a `_`. The others name the group.
    pub is_ranked: Vec<bool>,
}

impl Lowering<'_> {
    pub(super) fn best(&mut self, count: usize, atom: &Node) -> Lowered<(PredicateId, Best)> {
        let is_ranked = |node: &Node| {
            if let Kind::Variable(name) = &node.kind { Some(name.starts_with('_')) } else { None }
        };
        if let Kind::Named(name, arguments) = &atom.kind
            && let Some(is_ranked) = arguments.iter().map(is_ranked).collect::<Option<Vec<bool>>>()
            && is_ranked.contains(&true)
        {
            return Ok((self.predicates.id(name, is_ranked.len()), Best { count, is_ranked }));
        }
        Err(self
            .error("#best takes an atom of variables, of which at least one is _", &atom.span)
            .hint("`#best 3 route(Town,_)` keeps the three best routes for each Town"))
    }
}

/// Which uses of an argument count as carrying it.
#[derive(Clone, Copy, PartialEq)]
enum Rigour {
    /// An equation may compute something from it. The user has asked for the pruning.
    Declared,
    /// Different arguments must give different conclusions, or all the same one. The results must not change.
    Inferred,
}

/// For each column that is not carried, the clause that looks into it.
struct LookedInto<'a>(HashMap<(PredicateId, usize), (&'a Clause, &'a Atom)>);

impl<'a> LookedInto<'a> {
    /// Only the atoms that `counts` accepts are judged.
    fn of(
        clauses: &[&'a Clause],
        counts: &dyn Fn(&Clause, &Atom) -> bool,
        program: &Checked,
        rigour: Rigour,
    ) -> Self {
        let mut this = Self(HashMap::default());
        loop {
            let before = this.0.len();
            for &clause in clauses {
                for atom in clause.positive_atoms().filter(|atom| counts(clause, atom)) {
                    for column in this.misused(clause, atom, program, rigour) {
                        this.0.entry((atom.predicate, column)).or_insert((clause, atom));
                    }
                }
            }
            if this.0.len() == before {
                return this;
            }
        }
    }

    fn is_carried(&self, predicate: PredicateId, column: usize, program: &Checked, rigour: Rigour) -> bool {
        let may_be = match (program.best.get(&predicate), program.predicates.get(predicate)) {
            (Some(best), _) => rigour == Rigour::Declared && best.is_ranked[column],
            (None, signature) => signature.is_none_or(|it| !it.is_helper),
        };
        may_be && !self.0.contains_key(&(predicate, column))
    }

    /// The columns of a body atom that count as carried so far, and that the clause does not just carry.
    fn misused(&self, clause: &Clause, atom: &Atom, program: &Checked, rigour: Rigour) -> Vec<usize> {
        let carried =
            (0..atom.arguments.len()).filter(|&at| self.is_carried(atom.predicate, at, program, rigour));
        let is_in_head =
            |at: usize| atom.arguments[at].variables().any(|it| clause.head.variables().any(|own| own == it));
        // Atoms that differ only in a dropped argument would give the same conclusion, and so fewer than N.
        let drops_some = rigour == Rigour::Inferred && carried.clone().any(is_in_head);
        let is_misused = |&at: &usize| {
            (drops_some && !is_in_head(at))
                || !atom.arguments[at]
                    .as_variable()
                    .is_some_and(|it| self.only_carries(clause, it, program, rigour))
        };
        carried.filter(is_misused).collect()
    }

    /// Whether a variable from one atom goes only to carried columns of the head, perhaps through equations.
    fn only_carries(&self, clause: &Clause, variable: Variable, program: &Checked, rigour: Rigour) -> bool {
        let (mut carriers, mut next) = (vec![variable], 0);
        while let Some(&carrier) = carriers.get(next) {
            next += 1;
            let mut head = clause.head.arguments.iter().enumerate();
            let is_grouped_by = head.any(|(at, it)| {
                it.variables().any(|it| it == carrier)
                    && !self.is_carried(clause.head.predicate, at, program, rigour)
            });
            // One occurrence in the body gives the variable its value. Each other one must define a new carrier.
            let mut sources = 0;
            for literal in &clause.body {
                let count = literal.variables().iter().filter(|&&it| it == carrier).count();
                match defined_by(literal, clause)
                    .filter(|&it| count > 0 && it != carrier && rigour == Rigour::Declared)
                {
                    Some(result) => carriers.extend(Some(result).filter(|it| !carriers.contains(it))),
                    None => sources += count,
                }
            }
            if sources > 1 || is_grouped_by || clause.attenuation.variables.iter().any(|it| it.1 == carrier) {
                return false;
            }
        }
        true
    }
}

/// The variable that an equation defines: it is one whole side, and no atom gives it a value.
fn defined_by(literal: &Literal, clause: &Clause) -> Option<Variable> {
    let Literal::Compare(Comparison::Equal, left, right) = literal else { return None };
    [left, right].into_iter().filter_map(|side| side.as_variable()).find(|&it| !clause.matches(it))
}

/// For each predicate, a number that it shares with just those of its recursion.
fn recursions(program: &Checked) -> Vec<usize> {
    let reads =
        program.clauses.iter().flat_map(|it| it.atoms().map(|atom| (it.head.predicate, atom.predicate)));
    let links = program.proximity.predicate_links().map(|(one, other, _)| (one, other));
    let mut numbers = vec![0; program.predicates.len()];
    for (number, members) in components(numbers.len(), reads.chain(links)).into_iter().enumerate() {
        members.into_iter().for_each(|member| numbers[member] = number);
    }
    numbers
}

/// An error for each `_` of a `#best` that its recursion looks into.
pub(super) fn errors(program: &Checked) -> Vec<Diagnostic> {
    if program.best.is_empty() {
        return Vec::new();
    }
    let (recursion, clauses) =
        (recursions(program), program.clauses.iter().map(|it| &**it).collect::<Vec<_>>());
    let is_recursive =
        |clause: &Clause, atom: &Atom| recursion[clause.head.predicate] == recursion[atom.predicate];
    let LookedInto(found) = LookedInto::of(&clauses, &is_recursive, program, Rigour::Declared);
    let columns = program
        .best
        .iter()
        .flat_map(|(&predicate, best)| (0..best.is_ranked.len()).map(move |at| (predicate, at)));
    let describe = |(predicate, column): (PredicateId, usize)| {
        let (clause, atom) = found.get(&(predicate, column))?;
        let message = format!(
            "this clause looks into argument {} of {}, which #best ranks",
            column + 1,
            program.predicates[predicate]
        );
        let hint = "inside its recursion a _ of #best may only be passed on or built upon, as Way is in [Town|Way]; \
            give what the clause needs to know an argument of its own";
        Some(Diagnostic::error(message).at(clause.place.source.place(atom.span.clone())).hint(hint))
    };
    columns.filter_map(describe).collect()
}

impl Checked {
    /// The program with a `#best` for each recursion that builds what the goal only shows, so that it has the same
    /// `count` best values. `None` if there is no such recursion.
    pub fn pruned_for(&self, goal: &Goal, count: usize) -> Option<Self> {
        // Proximity can make different atoms the same, and without one value there is no ranking to keep.
        let has_proximity =
            self.proximity.has_constructors() || self.proximity.predicate_links().next().is_some();
        if has_proximity || goal.valued.len() != 1 || self.domain.width() == 0 {
            return None;
        }
        let mut rules_of: HashMap<PredicateId, Vec<&Clause>> = HashMap::default();
        self.clauses
            .iter()
            .for_each(|clause| rules_of.entry(clause.head.predicate).or_default().push(clause));
        let (mut clauses, mut next) = (vec![&*goal.clause], 0);
        while let Some(&clause) = clauses.get(next) {
            clauses.extend(clause.atoms().filter_map(|atom| rules_of.remove(&atom.predicate)).flatten());
            next += 1;
        }
        let (looked_into, recursion) =
            (LookedInto::of(&clauses, &|_, _| true, self, Rigour::Inferred), recursions(self));
        let mut pruned = None;
        for Clause { head, .. } in clauses[1..]
            .iter()
            .filter(|it| it.atoms().any(|atom| recursion[atom.predicate] == recursion[it.head.predicate]))
        {
            let is_carried = |at| looked_into.is_carried(head.predicate, at, self, Rigour::Inferred);
            let is_ranked: Vec<bool> = (0..head.arguments.len()).map(is_carried).collect();
            if head
                .arguments
                .iter()
                .zip(&is_ranked)
                .any(|(argument, &is_ranked)| is_ranked && argument.is_built())
            {
                pruned
                    .get_or_insert_with(|| self.clone())
                    .best
                    .insert(head.predicate, Best { count, is_ranked });
            }
        }
        pruned
    }
}
