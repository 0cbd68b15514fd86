//! Prints the live measurements as Markdown.

use std::io::{self, Write};

use super::{LiveCosts, Measurement};
use crate::report::Setting;

pub fn write(
    out: &mut impl Write,
    setting: &Setting,
    measurements: &[Measurement],
    resident: &[(usize, f64)],
) -> io::Result<()> {
    let Setting { data, cores, runs, .. } = setting;
    writeln!(out, "{data}, {cores} cores, {runs} run(s). Ascent's figures are those of its faster mode.")?;
    writeln!(out, "A ratio is Ascent's time to recompute over sqclp's time, so above 1 sqclp is ahead.")?;
    let rows = || measurements.iter().flat_map(|it| [(it, 1, &it.serial), (it, *cores, &it.parallel)]);

    writeln!(out, "\n### Loading\n")?;
    writeln!(out, "| workload | workers | seconds | peak MB | Ascent, seconds | Ascent, MB | ratio |")?;
    writeln!(out, "|---|{}", "--:|".repeat(6))?;
    for (Measurement { workload, ascent, .. }, workers, LiveCosts { load, .. }) in rows() {
        write!(out, "| {} | {workers} | {:.2} | {:.0} ", workload.name, load.seconds, load.megabytes)?;
        writeln!(
            out,
            "| {:.2} | {:.0} | {:.2} |",
            ascent.seconds,
            ascent.megabytes,
            ascent.seconds / load.seconds
        )?;
    }

    writeln!(out, "\n### Single changes\n")?;
    writeln!(
        out,
        "| workload | workers | changes | median lines | most lines | median ms | 99th percentile ms \
         | ratio, median | ratio, 99th |"
    )?;
    writeln!(out, "|---|{}", "--:|".repeat(8))?;
    for (Measurement { workload, ascent, .. }, workers, LiveCosts { answers, .. }) in rows() {
        let [lines, most_lines] = percentiles(answers.iter().map(|it| it.changed_lines as f64), [50, 100]);
        let [median, tail] = percentiles(answers.iter().map(|it| it.seconds), [50, 99]);
        write!(out, "| {} | {workers} | {} | {lines} | {most_lines} ", workload.name, answers.len())?;
        write!(out, "| {:.2} | {:.2} ", median * 1e3, tail * 1e3)?;
        writeln!(out, "| {:.0} | {:.1} |", ascent.seconds / median, ascent.seconds / tail)?;
    }

    writeln!(out, "\n### Memory while ever new constants come and go\n")?;
    writeln!(out, "| transactions | resident MB |\n|--:|--:|")?;
    resident
        .iter()
        .try_for_each(|(transactions, megabytes)| writeln!(out, "| {transactions} | {megabytes:.1} |"))
}

/// By nearest rank. There must be at least one value.
fn percentiles(values: impl Iterator<Item = f64>, percents: [usize; 2]) -> [f64; 2] {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    percents.map(|percent| values[(values.len() * percent).div_ceil(100) - 1])
}
