//! Runs one program text in either of Ascent's modes, which are separate macros.

#[derive(Clone, Copy)]
pub enum Mode {
    Serial,
    Parallel,
}

/// The number of results, and the sum of all parts of their values.
#[derive(Default)]
pub struct Total {
    pub count: usize,
    pub sum: f64,
}

impl Total {
    /// One result with this value.
    pub fn one(sum: f64) -> Self {
        Self { count: 1, sum }
    }
}

impl std::iter::Sum for Total {
    fn sum<I: Iterator<Item = Self>>(totals: I) -> Self {
        totals.fold(Self::default(), |all, next| Self {
            count: all.count + next.count,
            sum: all.sum + next.sum,
        })
    }
}

/// Totals `$output`, a lattice whose third column `$measure` turns into a [`Total`].
macro_rules! total_of_lattice {
    ($mode:expr, $output:ident, $measure:expr, $($program:tt)*) => {
        match $mode {
            $crate::run::Mode::Serial => ascent::ascent_run! { $($program)* }
                .$output
                .iter()
                .map(|row| $measure(&row.2))
                .sum::<$crate::run::Total>(),
            $crate::run::Mode::Parallel => ascent::ascent_run_par! { $($program)* }
                .$output
                .iter()
                .map(|row| $measure(&row.read().unwrap().2))
                .sum(),
        }
    };
}

/// Totals `$output`, a relation without values.
macro_rules! total_of_relation {
    ($mode:expr, $output:ident, $($program:tt)*) => {
        $crate::run::Total {
            count: match $mode {
                $crate::run::Mode::Serial => ascent::ascent_run! { $($program)* }.$output.len(),
                $crate::run::Mode::Parallel => {
                    ascent::ascent_run_par! { $($program)* }.$output.len()
                }
            },
            sum: 0.0,
        }
    };
}

pub(crate) use {total_of_lattice, total_of_relation};
