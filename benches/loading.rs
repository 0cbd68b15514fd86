//! Measures reading tables and printing a model: `cargo bench --bench loading -- --help`.
//!
//! Whole processes are measured. The report goes to standard output as Markdown.

#[path = "../datasets/generators/mod.rs"]
mod generators;
#[path = "compare/process.rs"]
mod process;

use std::fs::{self, File};
use std::io::{self, BufRead, BufWriter, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use clap::Parser;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use generators::{DEFAULT_SEED, Dataset, Scale};
use process::{Cost, Output};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const TRUST: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/workloads/trust.qclp");

/// Measures how fast sqclp-eval loads tables, and what printing a large model adds to computing it.
#[derive(Parser)]
#[command(name = "loading", bin_name = "cargo bench --bench loading --")]
struct Arguments {
    /// The sizes of the generated tables
    #[arg(long, value_name = "N,..", value_delimiter = ',', default_value = "1000000,10000000")]
    rows: Vec<u64>,
    /// A folder with the public data of the trust workload [default: generated data]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// The size of the generated trust data, as a multiple of the public data's
    #[arg(long, value_name = "X", default_value = "1", conflicts_with = "data")]
    scale: Scale,
    /// Run each process this many times, and report the median
    #[arg(long, value_name = "N", default_value = "3")]
    runs: NonZeroUsize,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

struct Table {
    name: &'static str,
    program: &'static str,
    header: &'static str,
    /// Takes the numbers of two nodes.
    write_row: fn(&mut dyn Write, u64, u64) -> io::Result<()>,
}

const TABLES: [Table; 2] = [
    Table {
        name: "two integers",
        program: "#input edge(from, to) 'edges.csv'",
        header: "from,to",
        write_row: |out, from, to| writeln!(out, "{from},{to}"),
    },
    Table {
        name: "two texts and a certainty",
        program: "#qdom u\n#input edge(from, to)#certainty 'edges.csv'",
        header: "from,to,certainty",
        write_row: |out, from, to| writeln!(out, "user_{from},user_{to},0.{:02}", 1 + (from + to) % 99),
    },
];

impl Table {
    /// A graph with ten edges for each node. The targets are scattered, so that no cache flatters.
    fn generate(&self, path: &Path, rows: u64) -> io::Result<()> {
        let mut out = BufWriter::new(File::create(path)?);
        writeln!(out, "{}", self.header)?;
        for row in 0..rows {
            let scattered = row.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 24;
            (self.write_row)(&mut out, row / 10, scattered % rows.div_ceil(10))?;
        }
        out.flush()
    }
}

/// Each column gets the type of its first cell.
fn to_parquet(from: &Path, to: &Path) -> Result<()> {
    const BATCH_ROWS: usize = 1 << 16;
    let mut lines = io::BufReader::new(File::open(from)?).lines();
    let (header, mut writer) = (lines.next().ok_or("no header")??, None);
    loop {
        let rows: Vec<String> = lines.by_ref().take(BATCH_ROWS).collect::<io::Result<_>>()?;
        if rows.is_empty() {
            return Ok(writer.map(ArrowWriter::<File>::close).transpose().map(drop)?);
        }
        let column = |(at, name)| {
            let cells = rows.iter().map(|row| row.split(',').nth(at).unwrap_or_default());
            let array: ArrayRef = match cells.clone().next().unwrap_or_default() {
                first if first.parse::<i64>().is_ok() => {
                    Arc::new(Int64Array::from_iter(cells.map(|it| it.parse().ok())))
                }
                first if first.parse::<f64>().is_ok() => {
                    Arc::new(Float64Array::from_iter(cells.map(|it| it.parse().ok())))
                }
                _ => Arc::new(StringArray::from_iter_values(cells)),
            };
            (name, array)
        };
        let batch = RecordBatch::try_from_iter(header.split(',').enumerate().map(column))?;
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        match &mut writer {
            Some(writer) => writer,
            None => writer.insert(ArrowWriter::try_new(File::create(to)?, batch.schema(), Some(properties))?),
        }
        .write(&batch)?;
    }
}

fn count_lines(output: &mut Output) -> Result<u64> {
    let (mut buffer, mut lines) = (vec![0; 1 << 16], 0);
    loop {
        match io::Read::read(output, &mut buffer)? {
            0 => return Ok(lines),
            length => lines += buffer[..length].iter().filter(|&&byte| byte == b'\n').count() as u64,
        }
    }
}

/// The number in a line such as `trusts/2 42`.
fn read_count(output: &mut Output) -> Result<u64> {
    let line = output.lines().next().ok_or("no count")??;
    Ok(line.rsplit(' ').next().unwrap_or_default().parse()?)
}

impl Arguments {
    fn measure(
        &self,
        program: &Path,
        facts: &Path,
        options: &[&str],
        read: fn(&mut Output) -> Result<u64>,
    ) -> Result<(u64, Cost)> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sqclp-eval"));
        command.arg(program).arg("--facts").arg(facts).args(options);
        let runs = (0..self.runs.get()).map(|_| process::run(&mut command, read));
        let (numbers, costs): (Vec<u64>, Vec<Cost>) = runs.collect::<Result<_>>()?;
        Ok((numbers[0], Cost::median(&costs)))
    }

    fn report_loading(&self, scratch: &Path) -> Result<()> {
        println!(
            "| table | rows | file, MB | seconds | million rows a second | peak memory, MB | seconds as Parquet | ratio |"
        );
        println!("|---|{}", "--:|".repeat(7));
        let (program, file) = (scratch.join("load.qclp"), scratch.join("edges.csv"));
        for table in &TABLES {
            fs::write(&program, table.program)?;
            for &rows in &self.rows {
                table.generate(&file, rows)?;
                let (_, Cost { seconds, megabytes }) =
                    self.measure(&program, scratch, &["--check"], count_lines)?;
                let (size, rate) = (fs::metadata(&file)?.len() as f64 / 1e6, rows as f64 / 1e6 / seconds);
                let parquet = self.load_as_parquet(&program, scratch)?;
                println!(
                    "| {} | {rows} | {size:.0} | {seconds:.2} | {rate:.1} | {megabytes:.0} | {parquet:.2} | {:.2} |",
                    table.name,
                    seconds / parquet
                );
            }
        }
        Ok(())
    }

    /// The seconds for the same rows in the same order, as Parquet with Snappy.
    fn load_as_parquet(&self, program: &Path, scratch: &Path) -> Result<f64> {
        let copy = scratch.join("edges.parquet");
        to_parquet(&scratch.join("edges.csv"), &copy)?;
        let options = ["--check", "--input", &format!("edge={}", copy.display())];
        Ok(self.measure(program, scratch, &options, count_lines)?.1.seconds)
    }

    fn report_printing(&self, scratch: &Path) -> Result<()> {
        if self.data.is_none() {
            Dataset::Trust.generate(scratch, self.scale, DEFAULT_SEED)?;
        }
        let (program, facts) = (Path::new(TRUST), self.data.as_deref().unwrap_or(scratch));
        let (count, counting) = self.measure(program, facts, &["--count"], read_count)?;
        println!("\n| trust, {count} lines | seconds | times `--count` | peak memory, MB |");
        println!("|---|--:|--:|--:|");
        let report = |option: &str, Cost { seconds, megabytes }| {
            println!("| `{option}` | {seconds:.2} | {:.1} | {megabytes:.0} |", seconds / counting.seconds);
        };
        report("--count", counting);
        for (format, header_lines) in [("text", 0), ("csv", 1), ("jsonl", 0)] {
            let (lines, cost) = self.measure(program, facts, &["--format", format], count_lines)?;
            if lines != count + header_lines {
                return Err(format!("--format {format} printed {lines} lines for {count} facts").into());
            }
            report(&format!("--format {format}"), cost);
        }
        Ok(())
    }

    fn report(&self) -> Result<()> {
        let scratch = tempfile::tempdir()?;
        self.report_loading(scratch.path())?;
        self.report_printing(scratch.path())
    }
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    // `cargo test --all-targets` runs benchmarks too, unoptimized and without `--bench`.
    if arguments.bench
        && let Err(error) = arguments.report()
    {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
