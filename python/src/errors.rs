//! Errors and diagnostics, as the exceptions and objects of `sqclp._errors`.

use pyo3::prelude::*;
use sqclp::{Diagnostic, Error, ErrorKind};

/// The severity, the message, the file and line, and the whole text.
pub type Message = (String, String, Option<(String, usize)>, String);

pub fn messages(diagnostics: &[Diagnostic]) -> Vec<Message> {
    let message = |it: &Diagnostic| {
        let location = it.location().map(|(file, line)| (file.to_owned(), line));
        (format!("{:?}", it.severity()).to_lowercase(), it.message().to_owned(), location, it.to_string())
    };
    diagnostics.iter().map(message).collect()
}

fn exception(py: Python, class: &str, text: String, messages: Vec<Message>) -> PyErr {
    let made = py
        .import("sqclp._errors")
        .and_then(|module| module.getattr(class)?.call_method1("_of", (text, messages)));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

/// An exception of a host function comes back as itself.
pub fn raised(py: Python, error: &Error) -> PyErr {
    if let Some(original) = std::error::Error::source(error).and_then(|source| source.downcast_ref::<PyErr>())
    {
        return original.clone_ref(py);
    }
    let class = match error.kind() {
        ErrorKind::Usage => "UsageError",
        ErrorKind::Limit => "LimitError",
        _ => "ProgramError",
    };
    exception(py, class, error.to_string(), messages(error.diagnostics()))
}

pub fn misuse(py: Python, text: &str) -> PyErr {
    exception(py, "UsageError", text.to_owned(), Vec::new())
}
