//! Results column by column, as a data frame holds them.
//!
//! Each distinct term of a column is converted once, and the cells are then copied from that table on all threads.

use super::columns::{ColumnKinds, ColumnType};
use super::format::value_columns;
use super::sorted::Lines;
use super::{Model, Term};
use crate::error::Error;
use crate::qualification::{shown, written};
use crate::term::{self, Terms, View};
use crate::threads::on_threads;

/// One column of results, in the narrowest type that holds all its cells.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Column {
    /// Whole numbers.
    Integers(Vec<i64>),
    /// Numbers, or a part of the values.
    Decimals(Vec<f64>),
    /// Constants. A column without cells is of this type too.
    #[non_exhaustive]
    Texts {
        /// The distinct ones.
        texts: Vec<String>,
        /// For each cell, its position among those.
        cells: Vec<u32>,
    },
    /// Any mix of terms.
    #[non_exhaustive]
    Terms {
        /// The distinct ones.
        terms: Vec<Term>,
        /// For each cell, its position among those.
        cells: Vec<u32>,
    },
}

/// A column being filled: its cells, and what each rank of a term stands for in them.
pub(super) struct Filling {
    column: Column,
    by_rank: Column,
}

/// A stretch of a [`Filling`].
enum Stretch<'a> {
    Integers(&'a mut [i64], &'a [i64]),
    Decimals(&'a mut [f64], &'a [f64]),
    Positions(&'a mut [u32], &'a [u32]),
}

impl Filling {
    /// `ranked` lists terms by their rank, and `ranks` gives that of each cell, in any order.
    pub fn new(
        ranked: &[term::Term],
        ranks: impl ExactSizeIterator<Item = u32>,
        terms: &Terms,
    ) -> Result<Self, Error> {
        let (count, mut is_used, mut kinds) =
            (ranks.len(), vec![false; ranked.len()], ColumnKinds::default());
        ranks.for_each(|rank| is_used[rank as usize] = true);
        let used = || ranked.iter().zip(&is_used).filter(|it| *it.1).map(|it| *it.0);
        used().for_each(|term| kinds.add(term, terms));
        let numbers = || ranked.iter().map(|&term| terms.number(term));
        let positions = || {
            let cells = is_used
                .iter()
                .scan(0, |next, &is_used| Some(std::mem::replace(next, *next + u32::from(is_used))));
            Column::Texts { texts: Vec::new(), cells: cells.collect() }
        };
        let text =
            |term| if let View::Symbol(text) = terms.view(term) { Some(text.to_owned()) } else { None };
        let (column, by_rank) = match kinds.narrowest() {
            ColumnType::Integer => (
                Column::Integers(vec![0; count]),
                Column::Integers(
                    numbers().map(|it| it.and_then(|it| it.as_integer()).unwrap_or(0)).collect(),
                ),
            ),
            ColumnType::Decimal => (
                Column::Decimals(vec![0.0; count]),
                Column::Decimals(numbers().map(|it| it.map_or(0.0, |it| it.to_nearest_f64())).collect()),
            ),
            ColumnType::Text => (
                Column::Texts { texts: used().filter_map(text).collect(), cells: vec![0; count] },
                positions(),
            ),
            ColumnType::Term => {
                let terms = used().map(|term| Term::from_id(term, terms)).collect::<Result<_, _>>()?;
                (Column::Terms { terms, cells: vec![0; count] }, positions())
            }
        };
        Ok(Self { column, by_rank })
    }

    fn whole(&mut self) -> Stretch<'_> {
        match (&mut self.column, &self.by_rank) {
            (Column::Integers(cells), Column::Integers(by_rank)) => Stretch::Integers(cells, by_rank),
            (Column::Decimals(cells), Column::Decimals(by_rank)) => Stretch::Decimals(cells, by_rank),
            (
                Column::Texts { cells, .. } | Column::Terms { cells, .. },
                Column::Texts { cells: by_rank, .. },
            ) => Stretch::Positions(cells, by_rank),
            _ => unreachable!("the two were made together"),
        }
    }

    /// The column with these ranks for its cells, in order.
    pub fn filled(mut self, ranks: impl Iterator<Item = u32>) -> Column {
        self.whole().fill(ranks);
        self.column
    }
}

impl<'a> Stretch<'a> {
    /// Takes the first `length` cells off.
    fn split_off(&mut self, length: usize) -> Self {
        fn first<'a, T>(cells: &mut &'a mut [T], length: usize) -> &'a mut [T] {
            cells.split_off_mut(..length).expect("as many cells as lines")
        }
        match self {
            Self::Integers(cells, by_rank) => Self::Integers(first(cells, length), by_rank),
            Self::Decimals(cells, by_rank) => Self::Decimals(first(cells, length), by_rank),
            Self::Positions(cells, by_rank) => Self::Positions(first(cells, length), by_rank),
        }
    }

    fn fill(self, ranks: impl Iterator<Item = u32>) {
        fn copy<T: Copy>(cells: &mut [T], by_rank: &[T], ranks: impl Iterator<Item = u32>) {
            cells.iter_mut().zip(ranks).for_each(|(cell, rank)| *cell = by_rank[rank as usize]);
        }
        match self {
            Self::Integers(cells, by_rank) => copy(cells, by_rank, ranks),
            Self::Decimals(cells, by_rank) => copy(cells, by_rank, ranks),
            Self::Positions(cells, by_rank) => copy(cells, by_rank, ranks),
        }
    }
}

impl Model {
    /// The lines of one predicate, in the order of [`Self::write_text`] and under the names that the columns have in CSV:
    /// `arg1` and so on, and then the parts of the value. A predicate that the model lacks has no cells. A term that is
    /// nested more than 500 deep is an error.
    pub fn columns(&self, predicate: &str, arity: usize) -> Result<Vec<(String, Column)>, Error> {
        let extension =
            self.extensions.iter().find(|it| it.signature.name == predicate && it.signature.arity == arity);
        let width = self.domain().width();
        let lines = extension.map_or_else(
            || Lines::gather((arity, width), self.terms(), (0, 1), |_, _| {}),
            |it| self.lines(it),
        );
        let filling = |at: usize| Filling::new(&lines.terms, lines.column(at), self.terms());
        let mut arguments: Vec<Filling> =
            on_threads(self.threads.min(lines.chunks().count()), (0..arity).collect(), filling)
                .into_iter()
                .collect::<Result<_, _>>()?;
        let mut parts: Vec<Vec<f64>> = (0..width).map(|_| vec![0.0; lines.len()]).collect();

        let mut rest = (
            Vec::from_iter(arguments.iter_mut().map(Filling::whole)),
            Vec::from_iter(parts.iter_mut().map(|it| Stretch::Decimals(it, &[]))),
        );
        let tasks = lines.chunks().map(|chunk| {
            let [arguments, parts] = [&mut rest.0, &mut rest.1]
                .map(|all| Vec::from_iter(all.iter_mut().map(|it| it.split_off(chunk.len()))));
            (chunk, arguments, parts)
        });
        on_threads(self.threads, tasks.collect(), |(chunk, arguments, parts)| {
            let order: Vec<usize> = lines.sorted(chunk).collect();
            for (at, stretch) in arguments.into_iter().enumerate() {
                stretch.fill(order.iter().map(|&line| lines.line(line).0[at]));
            }
            for (at, stretch) in parts.into_iter().enumerate() {
                let Stretch::Decimals(cells, _) = stretch else { continue };
                cells
                    .iter_mut()
                    .zip(&order)
                    .for_each(|(cell, &line)| *cell = written(shown(lines.line(line).1[at])));
            }
        });
        let arguments =
            arguments.into_iter().zip(1..).map(|(filling, number)| (format!("arg{number}"), filling.column));
        Ok(arguments
            .chain(value_columns(self.domain()).into_iter().zip(parts.into_iter().map(Column::Decimals)))
            .collect())
    }
}
