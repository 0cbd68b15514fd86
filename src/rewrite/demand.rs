//! Chooses by cost which calls get a demand (magic sets), and with which arguments.
//!
//! The first translation calls whatever may gain from it. A finite predicate is then computed whole instead if it is
//! anyway, or if its calls ask for much of it. A call that stays is factored or given fewer arguments where that
//! keeps its demand from growing. Choices are only ever added, so translating again soon changes nothing.

use super::Candidate;
use super::editor::Editor;
use super::factoring::Factoring;
use super::recursion::Definitions;
use crate::error::Error;
use crate::estimate::{Size, union_size};
use crate::program::{Checked, PredicateId};
use crate::qualification::Threshold;
use crate::translate::{
    Adornment, DemandedCall, Equations, Guidance, Question, RelationId, Saving, translate,
};
use foldhash::HashMap;
use std::collections::BTreeMap;

/// How often a program is translated for one candidate. More rounds let decisions reach deeper calls, and each costs a
/// translation and its estimates.
const MOST_TRANSLATIONS: usize = 8;
/// A predicate with fewer rows is not given up for its load: it hardly matters how it is computed, and estimates say
/// little. More keeps the overhead of useless demands on larger predicates.
const FEW_ROWS: f64 = 1000.0;
/// A demand with fewer rows is taken for a list of constants, which select kinds of row whose costs no estimate knows.
/// More keeps more demands, including some that ask for most of a predicate.
const FEW_QUESTIONS: f64 = 100.0;
/// A call with at most this many seeds is always factored. More saves carrying answers back in more cases, but
/// factoring can cost this many times what sharing the tail calls would.
const FEW_SEEDS: f64 = 16.0;
/// One estimate counts as smaller than another only by this factor. More guards against wrong estimates, and misses
/// smaller gains.
const MARGIN: f64 = 4.0;

/// The share of a predicate's keys from which computing it whole is cheaper than a demand, for each kind of demand. A
/// higher share keeps more demands: that saves work on keys that nobody asks for, and pays for the demand's joins.
mod break_even {
    /// A recursion whose demand does not grow beyond its seeds, or that is factored.
    pub const STATIC: f64 = 0.9;
    /// A demand with fewer than `FEW_QUESTIONS` rows.
    pub const CONSTANTS: f64 = 0.75;
    /// Any other demand that cuts a recursion short.
    pub const RECURSION: f64 = 0.25;
    /// A demand that saves at most a join.
    pub const JOIN: f64 = 0.1;
}

enum DemandDecision {
    /// Compute the predicate for all arguments.
    Whole(PredicateId),
    /// Make calls that have the first adornment with the second, which knows fewer arguments.
    Narrow(PredicateId, Adornment, Adornment),
    /// Send calls with this adornment to a factored variant.
    Factor(Adornment, Factoring),
}

/// Translates the program, and revises the guidance until the estimates suggest no further change.
pub(super) fn choose(mut editor: Editor) -> Result<Candidate, Error> {
    let (mut equations, mut whole_sizes) = (editor.translate()?, None);
    for _ in 1..MOST_TRANSLATIONS {
        let usage = &equations.usage;
        if usage.calls.is_empty() && usage.projected.is_empty() {
            break;
        }
        let is_optional = |call: &DemandedCall| usage.traits[call.predicate].is_finite();
        editor.assumptions.is_speculative |= usage.calls.iter().any(is_optional);
        if whole_sizes.is_none() {
            whole_sizes = Some(estimate_whole(&editor, &equations)?);
        }
        let cost_model = DemandCostModel {
            equations: &equations,
            definitions: Definitions::new(&editor, &usage.traits),
            guidance: &editor.guidance,
            early_sizes: editor.problem.estimator.early_sizes(&equations),
            sizes: editor.problem.estimator.sizes(&equations),
            whole_sizes: whole_sizes.get_or_insert_default(),
        };
        let decisions = cost_model.decisions();
        if decisions.is_empty() {
            break;
        }
        editor.assumptions.is_speculative = true;
        for decision in decisions {
            match decision {
                DemandDecision::Whole(predicate) => _ = editor.guidance.whole.insert(predicate),
                DemandDecision::Narrow(predicate, from, to) => {
                    _ = editor.guidance.narrowed.insert((predicate, from), to)
                }
                DemandDecision::Factor(adornment, factoring) => factoring.apply(&adornment, &mut editor),
            }
        }
        equations = editor.translate()?;
    }
    Ok(Candidate { equations, assumptions: editor.assumptions })
}

/// The size of each finite predicate that is called, if it were computed for all arguments.
fn estimate_whole(editor: &Editor, equations: &Equations) -> Result<HashMap<PredicateId, Size>, Error> {
    let traits = &equations.usage.traits;
    if !equations.usage.calls.iter().any(|call| traits[call.predicate].is_finite()) {
        return Ok(HashMap::default());
    }
    let declared_outputs = (0..traits.len()).filter(|&predicate| traits[predicate].is_finite()).collect();
    let program = Checked { declared_outputs, ..Checked::clone(&editor.program) };
    let Guidance { aliases, presumes_finite, .. } = editor.guidance.clone();
    let guidance = Guidance { aliases, presumes_finite, ..Guidance::default() };
    let whole =
        translate(&program, editor.problem.terms, &Question::Model, editor.problem.threshold, &guidance)?;
    let sizes = editor.problem.estimator.sizes(&whole);
    Ok(program.outputs().into_iter().zip(whole.outputs.iter().map(|it| sizes[it.relation].clone())).collect())
}

/// Weighs the calls of one translation against computing their predicates whole.
struct DemandCostModel<'a> {
    equations: &'a Equations,
    definitions: Definitions<'a>,
    guidance: &'a Guidance,
    /// The estimated size of each relation of the equations.
    sizes: Vec<Size>,
    /// Low estimates of the same. A demand is given up only if even its first rounds ask for much.
    early_sizes: Vec<Size>,
    whole_sizes: &'a HashMap<PredicateId, Size>,
}

/// The positions of the known arguments, or of the free ones.
fn known(adornment: &Adornment, is_known: bool) -> impl Iterator<Item = usize> {
    (0..adornment.len()).filter(move |&at| adornment[at] == is_known)
}

impl DemandCostModel<'_> {
    fn decisions(&self) -> Vec<DemandDecision> {
        let usage = &self.equations.usage;
        let original: HashMap<_, _> =
            self.guidance.variants.iter().map(|(key, &variant)| (variant, key.0)).collect();
        let mut calls: BTreeMap<PredicateId, Vec<&DemandedCall>> = BTreeMap::new();
        for call in usage.calls.iter().filter(|call| !self.guidance.contexts.contains_key(&call.predicate)) {
            calls
                .entry(original.get(&call.predicate).copied().unwrap_or(call.predicate))
                .or_default()
                .push(call);
        }
        let is_whole = |predicate: PredicateId, needed: &Threshold| {
            usage
                .whole
                .iter()
                .any(|(whole, threshold)| *whole == predicate && threshold.or(needed) == *threshold)
        };
        let redundant = usage
            .projected
            .iter()
            .filter(|(it, needed)| usage.traits[*it].is_finite() && is_whole(*it, needed));
        let mut decisions: Vec<DemandDecision> = redundant
            .filter(|it| !self.guidance.whole.contains(&it.0))
            .map(|it| DemandDecision::Whole(it.0))
            .collect();
        for (predicate, calls) in calls {
            let plain = calls.iter().filter(|call| call.predicate == predicate);
            let mut better: Vec<_> = plain.map(|call| (*call, self.better_call(call))).collect();
            let is_whole_anyway = calls.iter().all(|call| is_whole(predicate, &call.threshold));
            let load: f64 = better.iter().map(|(call, better)| self.load(call, !better.is_empty())).sum();
            let is_cut = usage.cut.contains(&predicate);
            if usage.traits[predicate].is_finite() && (is_whole_anyway || is_cut || load >= 1.0) {
                decisions.extend(
                    (!self.guidance.whole.contains(&predicate)).then_some(DemandDecision::Whole(predicate)),
                );
                continue;
            }
            better.retain(|(_, better)| !better.is_empty());
            better.sort_by_key(|(call, _)| &call.adornment);
            better.dedup_by_key(|(call, _)| &call.adornment);
            decisions.extend(better.into_iter().flat_map(|(_, better)| better));
        }
        decisions
    }

    /// What the call costs, where computing its predicate whole costs 1.
    fn load(&self, call: &DemandedCall, is_improved: bool) -> f64 {
        let traits = self.equations.usage.traits[call.predicate];
        let size = self
            .whole_sizes
            .get(&call.predicate)
            .filter(|it| it.rows >= FEW_ROWS || traits.is_presumed_finite);
        let Some(keys) = size.map(|size| size.tuples_in(known(&call.adornment, true))) else { return 0.0 };
        let (demand, questions) =
            (&self.equations.relations[call.demand], self.early_sizes[call.demand].rows);
        if traits.is_recursive
            && (is_improved || call.seeds.len() == demand.union.len())
            && !call.loses_arguments
        {
            // A demand that does not grow costs little if it is useless, and can save quadratic work if it is not. So
            // it is given up only on a measurement, never on a guess.
            let is_sure = call.seeds.iter().all(|&seed| self.is_projection(call.demand, seed));
            return if is_sure { self.seeds(call).rows / keys / break_even::STATIC } else { 0.0 };
        }
        let break_even = match traits.saving {
            _ if questions < FEW_QUESTIONS => break_even::CONSTANTS,
            Saving::Recursion => break_even::RECURSION,
            _ => break_even::JOIN,
        };
        questions / keys / break_even
    }

    /// Whether an intersection just takes columns of tables, so that its estimate is a measurement.
    fn is_projection(&self, relation: RelationId, intersection: usize) -> bool {
        let relations = &self.equations.relations;
        let (mut pending, mut budget) = (vec![&relations[relation].union[intersection]], 0..relations.len());
        while let Some(next) = pending.pop() {
            match &next.members[..] {
                [only] if next.constraints.is_empty() && only.columns().count() == only.arguments.len() => {
                    pending.extend(&relations[only.relation].union);
                }
                _ => return false,
            }
            if budget.next().is_none() {
                return false;
            }
        }
        true
    }

    fn seeds(&self, call: &DemandedCall) -> Size {
        let demand = &self.equations.relations[call.demand];
        union_size(call.seeds.iter().map(|&seed| &demand.union[seed]), demand.arity, &self.sizes, 1.0)
    }

    /// The decisions, if any, that keep the call's demand from multiplying with its answers.
    fn better_call(&self, call: &DemandedCall) -> Vec<DemandDecision> {
        let (predicate, traits) = (call.predicate, self.equations.usage.traits[call.predicate]);
        // Each clause allows one more step of proximity, so clauses cannot be rearranged.
        if !traits.is_recursive
            || call.seeds.is_empty()
            || self.definitions.program.proximity.has_constructors()
        {
            return Vec::new();
        }
        let seeds = self.seeds(call);
        if call.returns {
            // A recursive call that is not given what its clause computes may be finite only for that reason.
            let keeps_meaning =
                !call.loses_arguments || !(traits.may_be_endless || traits.is_presumed_finite);
            let factoring = self.factoring(predicate, &call.adornment, seeds.rows).filter(|_| keeps_meaning);
            return factoring
                .map(|it| DemandDecision::Factor(call.adornment.clone(), it))
                .into_iter()
                .collect();
        }
        if !traits.is_finite() || traits.is_presumed_finite {
            return Vec::new();
        }
        // The call returns nothing, so it only tests its arguments. That walks the recursion once for each tuple of the
        // static arguments. With one argument left free and the call factored, it walks once for each tuple of the
        // others.
        let positions: Vec<usize> = known(&call.adornment, true).collect();
        let is_static = |column: &usize| self.definitions.is_static(predicate, positions[*column]);
        let walks = seeds.tuples_in((0..positions.len()).filter(is_static));
        let narrower = |dropped: usize| {
            let kept = (0..positions.len()).filter(|&column| column != dropped);
            let fewer = Some(seeds.tuples_in(kept)).filter(|fewer| fewer * MARGIN <= walks)?;
            let mut adornment = call.adornment.clone();
            adornment[positions[dropped]] = false;
            let factor =
                DemandDecision::Factor(adornment.clone(), self.factoring(predicate, &adornment, fewer)?);
            Some(vec![DemandDecision::Narrow(predicate, call.adornment.clone(), adornment), factor])
        };
        (0..positions.len()).filter(|_| positions.len() > 1).find_map(narrower).unwrap_or_default()
    }

    /// The factoring of a call, if it is valid and expected to pay. Factoring walks from each seed alone, whereas magic
    /// sets share a walk but carry every answer back along it.
    fn factoring(&self, predicate: PredicateId, adornment: &Adornment, seeds: f64) -> Option<Factoring> {
        let factoring = Factoring::of(predicate, adornment, &self.definitions)?;
        let answers =
            self.whole_sizes.get(&predicate).map_or(0.0, |size| size.tuples_in(known(adornment, false)));
        (seeds <= FEW_SEEDS || seeds * MARGIN <= answers || factoring.recursion.answers_on_the_way())
            .then_some(factoring)
    }
}
