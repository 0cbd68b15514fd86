//! The similarity join: the rows of a finished relation by key, and then by their text in a [`TextIndex`].

use super::evaluate::Evaluator;
use super::index::{Index, IndexSpec, RowVisitor};
use super::keys::Keys;
use super::table::RowBuffer;
use super::wired_rule::WiredRule;
use crate::expression::text_of;
use crate::plan::Join;
use crate::qualification::Grade;
use crate::row::{Context, State};
use crate::similarity::{Measure, TextIndex};
use crate::term::Term;

/// Everything that decides what an index holds, so that joins with equal specs share one.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct SimilaritySpec {
    /// The last column of its key has the texts.
    rows: IndexSpec,
    measure: Measure,
    /// The bits of the lowest score, if all rows seek the same.
    least: Option<u64>,
}

impl SimilaritySpec {
    /// `None` if it is no similarity join.
    pub fn of(join: &Join) -> Option<Self> {
        let (bound, mut rows) = (join.similarity()?, IndexSpec::of(join));
        rows.key.push(bound.column);
        Some(Self { rows, measure: bound.measure, least: bound.fixed().map(f64::to_bits) })
    }
}

pub(super) struct SimilarityIndex<const N: usize> {
    rows: Index<N>,
    keys: Keys,
    /// For each key its distinct texts, as terms and in an index.
    groups: Vec<(Vec<Term>, TextIndex)>,
}

impl<const N: usize> SimilarityIndex<N> {
    pub fn build(spec: &SimilaritySpec, context: &Context<N>, rows: &dyn Fn(&mut RowVisitor<N>)) -> Self {
        let (&column, key) = spec.rows.key.split_last().expect("the column of texts");
        let (mut keys, mut cells) = (Keys::new(key.len()), Vec::new());
        rows(&mut |row, _: Grade<N>| {
            cells.push((
                keys.number(&key.iter().map(|&it| row[it]).collect::<RowBuffer>()) as u32,
                row[column],
            ))
        });
        cells.sort_unstable();
        cells.dedup();
        let group = |cells: &[(u32, Term)]| {
            let with_text = |&(_, term): &(u32, Term)| Some((term, text_of(term, context.terms).ok()?));
            let (terms, texts): (Vec<_>, Vec<_>) = cells.iter().filter_map(with_text).unzip();
            (terms, TextIndex::new(spec.measure, spec.least.map(f64::from_bits), texts.into_iter()))
        };
        let groups = cells.chunk_by(|a, b| a.0 == b.0).map(group).collect();
        Self { rows: Index::build(&spec.rows, context, rows), keys, groups }
    }
}

impl<const N: usize> Evaluator<'_, N> {
    #[inline(never)]
    pub fn join_similar(
        &mut self,
        rule: &WiredRule<N>,
        number: usize,
        registers: &mut [Term],
        state: State<N>,
    ) {
        let (join, terms) = (&rule.body.joins[number], self.context.terms);
        let index =
            rule.similarity_indexes[number].as_ref().and_then(|it| it.get()).expect("the index is built");
        let mut key: RowBuffer = join.key_terms(registers).collect();
        let sought = join.range.as_ref().and_then(|range| range.sought(registers, terms));
        let Some(((text, least), group)) = sought.zip(index.keys.find(&key)).filter(|_| !self.is_stopped())
        else {
            return;
        };
        let (cells, texts) = &index.groups[group];
        texts.search(&text, least, &mut |found, _| {
            key.push(cells[found]);
            let matches = index.rows.matches(index.rows.find(&key));
            key.pop();
            self.each_match(rule, number, matches, &rule.payloads[number], None, registers, state.grade);
        });
    }
}
