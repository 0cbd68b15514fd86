//! Reads what the engines print, reduced to figures that can be compared.

use std::io::BufRead;

use crate::Result;

/// Values are exact to 9 significant digits, and the engines add in different orders.
const RELATIVE_TOLERANCE: f64 = 1e-8;
/// Ascent's sum is printed to six decimals.
const ABSOLUTE_TOLERANCE: f64 = 1e-6;

/// A model's number of lines, and the sum of all parts of all its values.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    pub lines: u64,
    pub sum: f64,
}

impl Summary {
    /// Reads `LINES SUM`.
    pub fn of_ascent(output: &mut impl BufRead) -> Result<Self> {
        let text = std::io::read_to_string(output)?;
        let (lines, sum) = text.trim().split_once(' ').ok_or("expected a count and a sum")?;
        Ok(Self { lines: lines.parse()?, sum: sum.parse()? })
    }

    /// Reads lines such as `trip(a,b)#(2,310)`, `trusts(1,2)#0.9` and `reach(1,2)`.
    pub fn of_model(output: &mut impl BufRead) -> Result<Self> {
        let mut summary = Self::default();
        for line in output.lines() {
            summary.lines += 1;
            // A `#` inside a constant is followed by its closing quote.
            if let Some((_, value)) = line?.rsplit_once('#')
                && !value.contains('\'')
            {
                for part in value.trim_matches(['(', ')']).split(',') {
                    summary.sum += part.parse::<f64>()?;
                }
            }
        }
        Ok(summary)
    }

    pub fn agrees_with(self, other: Self) -> bool {
        let tolerance = ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * other.sum;
        self.lines == other.lines && (self.sum - other.sum).abs() <= tolerance
    }
}

/// Adds up the lines that `--count` prints, such as `reach/2 42`.
pub fn total_count(output: &mut impl BufRead) -> Result<u64> {
    let mut total = 0;
    for line in output.lines() {
        let line = line?;
        let (_, count) = line.rsplit_once(' ').ok_or("expected a predicate and a count")?;
        total += count.parse::<u64>()?;
    }
    Ok(total)
}

/// Adds up a column of the table that `--stats` prints.
pub fn total_derivations(statistics: &str) -> Result<u64> {
    let (_, table) = statistics.split_once("derivations  clause\n").ok_or("expected statistics")?;
    table
        .lines()
        .map(|row| Ok(row.split_whitespace().nth(2).ok_or("expected derivations")?.parse::<u64>()?))
        .sum()
}
