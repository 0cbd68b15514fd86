//! Prints the measurements as Markdown, one section for each measure.

use std::io::{self, Write};
use std::num::NonZeroUsize;

use crate::comparison::Comparison;
use crate::process::Cost;

/// What a reader needs to know to repeat the measurement.
pub struct Setting {
    pub data: String,
    pub cores: usize,
    pub runs: NonZeroUsize,
    pub verified: bool,
}

struct Section {
    title: &'static str,
    measure: fn(Cost) -> f64,
    decimals: usize,
}

const SECTIONS: [Section; 2] = [
    Section { title: "Time in seconds", measure: |cost| cost.seconds, decimals: 2 },
    Section { title: "Peak memory in MB", measure: |cost| cost.megabytes, decimals: 0 },
];

pub fn write(out: &mut impl Write, setting: &Setting, comparisons: &[Comparison]) -> io::Result<()> {
    let Setting { data, cores, runs, verified } = setting;
    let runs = match runs.get() {
        1 => "single runs".to_owned(),
        runs => format!("medians of {runs} runs"),
    };
    let checked = if *verified { "Counts and sums" } else { "Counts" };
    writeln!(out, "{data}, {cores} cores, {runs} of the whole process. {checked} agree.")?;
    writeln!(out, "A ratio is Ascent's faster mode over sqclp, so above 1 sqclp is ahead.")?;
    for section in &SECTIONS {
        section.write(out, comparisons)?;
    }
    Ok(())
}

impl Section {
    fn write(&self, out: &mut impl Write, comparisons: &[Comparison]) -> io::Result<()> {
        writeln!(out, "\n### {}\n", self.title)?;
        writeln!(
            out,
            "| workload | lines | sqclp, 1 worker | sqclp, all | Ascent, serial | Ascent, parallel \
             | ratio, 1 worker | ratio, all |"
        )?;
        writeln!(out, "|---|{}", "--:|".repeat(7))?;

        let (mut serial_ratios, mut parallel_ratios) = (Vec::new(), Vec::new());
        for Comparison { workload, expected, sqclp, ascent } in comparisons {
            write!(out, "| {} | {} |", workload.name, expected.lines)?;
            for cost in [sqclp.serial, sqclp.parallel, ascent.serial, ascent.parallel] {
                write!(out, " {:.*} |", self.decimals, (self.measure)(cost))?;
            }
            let ratio = |cost| (self.measure)(ascent.faster()) / (self.measure)(cost);
            let (serial, parallel) = (ratio(sqclp.serial), ratio(sqclp.parallel));
            writeln!(out, " {serial:.2} | {parallel:.2} |")?;
            serial_ratios.push(serial);
            parallel_ratios.push(parallel);
        }
        writeln!(
            out,
            "| geometric mean | | | | | | {:.2} | {:.2} |",
            geometric_mean(&serial_ratios),
            geometric_mean(&parallel_ratios)
        )
    }
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}
