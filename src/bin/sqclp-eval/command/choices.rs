//! The values that `--engine`, `--emit` and `--format` take. Their doc comments are the text of `--help`.

use clap::ValueEnum;

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum EngineArgument {
    BottomUp,
    Rewrite,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum FormArgument {
    /// The program without proximity
    Qclp,
    /// A file for SWI-Prolog
    Prolog,
    /// The variable-free equations
    Relations,
    /// Conditional rewrite rules
    Rewrite,
    /// The strata, joins and thresholds that the engine runs
    Plan,
    /// The definitional tree of each function
    Trees,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum FormatArgument {
    /// The language's own syntax
    Text,
    /// Comma-separated, with a header
    Csv,
    /// Comma-separated, with each column's type in the header and its texts as they are
    PlainCsv,
    /// Parquet, with typed columns
    Parquet,
    /// An Arrow IPC stream, with typed columns
    Arrow,
    /// One JSON object on each line
    Jsonl,
    /// A Graphviz graph of the binary predicates, or of a proof
    Dot,
}

impl From<FormArgument> for sqclp::Form {
    fn from(form: FormArgument) -> Self {
        match form {
            FormArgument::Qclp => Self::Qclp,
            FormArgument::Prolog => Self::Prolog,
            FormArgument::Trees => Self::Trees,
            FormArgument::Relations => Self::Relations,
            FormArgument::Rewrite => Self::Rewrite,
            FormArgument::Plan => Self::Plan,
        }
    }
}

impl From<FormatArgument> for sqclp::Format {
    fn from(format: FormatArgument) -> Self {
        match format {
            FormatArgument::Text => Self::Text,
            FormatArgument::Csv => Self::Csv,
            FormatArgument::PlainCsv => Self::PlainCsv,
            FormatArgument::Parquet => Self::Parquet,
            FormatArgument::Arrow => Self::Arrow,
            FormatArgument::Jsonl => Self::JsonLines,
            FormatArgument::Dot => Self::Dot,
        }
    }
}
