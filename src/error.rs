//! Diagnostics that point at their cause in the source text, and the one error type of the library.
//!
//! A [`Place`] is a byte range that keeps its [`Source`] alive, so a message can be rendered at any later time. An
//! [`Error`] holds every [`Diagnostic`] found on the way to a failure, warnings included.

pub(crate) use crate::term::abridged;
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// Context is added to a message until it quotes this many places. More shows more context, and buries the
/// cause.
const MAX_PLACES: usize = 4;
/// How many messages an error prints. More lets the user mend more at once, but a file in the wrong language has an
/// error on every line.
const MOST_SHOWN: usize = 25;

/// A byte range of a [`Source`].
pub(crate) type Span = Range<usize>;

/// Text that messages can quote: a whole file, or one line of a file too large to keep.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: Arc<str>,
    pub text: String,
    first_line: usize,
    line_starts: Vec<usize>,
}

impl Source {
    pub fn new(name: &str, text: String) -> Arc<Self> {
        Self::excerpt(name, text, 1)
    }

    pub fn excerpt(name: &str, text: String, first_line: usize) -> Arc<Self> {
        let breaks = text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        Arc::new(Self { name: name.into(), text, first_line, line_starts })
    }

    pub fn place(self: &Arc<Self>, span: Span) -> Place {
        Place { source: Arc::clone(self), span }
    }

    pub fn line_of(&self, offset: usize) -> usize {
        self.first_line + self.line_starts.partition_point(|&start| start <= offset) - 1
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub source: Arc<Source>,
    pub span: Span,
}

impl Place {
    pub fn line(&self) -> usize {
        self.source.line_of(self.span.start)
    }

    pub fn text(&self) -> &str {
        &self.source.text[self.span.clone()]
    }

    pub fn one_line(&self) -> String {
        self.text().lines().map(str::trim).collect::<Vec<_>>().join(" ")
    }

    /// The first line of the place, underlined.
    fn snippet(&self) -> Snippet<'_, annotate_snippets::Annotation<'_>> {
        let start = self.source.line_starts[self.line() - self.source.first_line];
        let text = self.source.text[start..].lines().next().unwrap_or("");
        let clip = |offset: usize| (offset - start).min(text.len());
        let underline = AnnotationKind::Primary.span(clip(self.span.start)..clip(self.span.end));
        Snippet::source(text).line_start(self.line()).path(&*self.source.name).annotation(underline)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}", self.source.name, self.line())
    }
}

/// How much a [`Diagnostic`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The work cannot go on.
    Error,
    /// Legal, but probably not what was meant.
    Warning,
    /// Something was decided on the user's behalf.
    Note,
}

/// One message. Its `Display` form quotes the source line and underlines the cause.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    severity: Severity,
    message: String,
    places: Vec<Place>,
    hint: Option<String>,
    cause: Option<Arc<Cause>>,
}

/// The error of a function of the host. It is only ever read, so a panic cannot leave it half changed.
#[derive(Debug)]
struct Cause(std::panic::AssertUnwindSafe<Arc<dyn std::error::Error + Send + Sync>>);

impl Diagnostic {
    pub(crate) fn new(severity: Severity, message: impl Into<String>) -> Self {
        Self { severity, message: message.into(), places: Vec::new(), hint: None, cause: None }
    }

    pub(crate) fn error(message: impl Into<String>) -> Self {
        Self::new(Severity::Error, message)
    }

    pub(crate) fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message)
    }

    /// Adds a place. The first one is the cause, and later ones give context.
    pub(crate) fn at(mut self, place: Place) -> Self {
        self.places.push(place);
        self
    }

    /// Adds a place for context, unless there are enough to read already.
    pub(crate) fn also_at(self, place: Place) -> Self {
        if self.places.len() < MAX_PLACES { self.at(place) } else { self }
    }

    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hint = Some(hint.into());
        self
    }

    pub(crate) fn caused_by(self, cause: Option<Arc<dyn std::error::Error + Send + Sync>>) -> Self {
        Self { cause: cause.map(|it| Arc::new(Cause(std::panic::AssertUnwindSafe(it)))), ..self }
    }

    /// Whether this is an error, a warning or a note.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// What is wrong, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The file and the line, counted from 1, where the cause stands.
    pub fn location(&self) -> Option<(&str, usize)> {
        self.places.first().map(|place| (&*place.source.name, place.line()))
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        if self.places.is_empty() {
            let kind = format!("{:?}", self.severity).to_lowercase();
            write!(out, "{kind}: {}", self.message)?;
            return self.hint.iter().try_for_each(|hint| write!(out, "\n  = help: {hint}"));
        }
        let group = Group::with_title(level.primary_title(&self.message))
            .elements(self.places.iter().map(Place::snippet))
            .elements(self.hint.iter().map(|hint| Level::HELP.message(hint)));
        out.write_str(&Renderer::plain().render(&[group]))
    }
}

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The program or its data is bad.
    Invalid,
    /// An option is bad.
    Usage,
    /// A limit on rounds, memory or time was reached.
    Limit,
}

/// A failure, with every message found on the way to it.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    diagnostics: Vec<Diagnostic>,
    is_endless: bool,
}

impl Error {
    pub(crate) fn invalid(diagnostics: Vec<Diagnostic>) -> Self {
        Self { kind: ErrorKind::Invalid, diagnostics, is_endless: false }
    }

    pub(crate) fn usage(diagnostic: Diagnostic) -> Self {
        Self { kind: ErrorKind::Usage, ..diagnostic.into() }
    }

    pub(crate) fn limit(diagnostic: Diagnostic) -> Self {
        Self { kind: ErrorKind::Limit, ..diagnostic.into() }
    }

    /// A limit error which suggests that the plan does not terminate, so that another plan may still succeed.
    pub(crate) fn endless(diagnostic: Diagnostic) -> Self {
        Self { is_endless: true, ..Self::limit(diagnostic) }
    }

    pub(crate) fn is_endless(&self) -> bool {
        self.is_endless
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The errors, and any warnings that came with them.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::invalid(vec![diagnostic])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (errors, others): (Vec<_>, Vec<_>) =
            self.diagnostics.iter().partition(|each| each.severity == Severity::Error);
        let shown: Vec<String> =
            errors.iter().chain(&others).take(MOST_SHOWN).map(ToString::to_string).collect();
        out.write_str(&shown.join("\n\n"))?;
        match self.diagnostics.len() - shown.len() {
            0 => Ok(()),
            hidden => write!(out, "\n\n{hidden} more messages are not shown"),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&*self.diagnostics.iter().find_map(|diagnostic| diagnostic.cause.as_ref())?.0.0)
    }
}

/// "1 column" or "3 columns".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
