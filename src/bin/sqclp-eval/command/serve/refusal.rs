//! Why a request is not served: a status, and diagnostics as JSON.

use super::body::json_reply;
use axum::http::header::WWW_AUTHENTICATE;
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use sqclp::{Diagnostic, Error, ErrorKind};

/// How many diagnostics a reply has. A transaction in the wrong form has one for every change.
const MOST_MESSAGES: usize = 25;

#[derive(Serialize)]
pub struct Message {
    severity: String,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<usize>,
    /// The whole diagnostic as the command prints it, with its place and its hint.
    text: String,
}

pub fn messages(diagnostics: &[Diagnostic]) -> Vec<Message> {
    let message = |diagnostic: &Diagnostic| Message {
        severity: format!("{:?}", diagnostic.severity()).to_lowercase(),
        message: diagnostic.message().to_owned(),
        file: diagnostic.location().map(|(file, _)| file.to_owned()),
        line: diagnostic.location().map(|(_, line)| line),
        text: diagnostic.to_string(),
    };
    diagnostics.iter().take(MOST_MESSAGES).map(message).collect()
}

#[derive(Serialize)]
pub struct Refusal {
    #[serde(skip)]
    status: StatusCode,
    #[serde(skip_serializing_if = "Option::is_none")]
    commit: Option<u64>,
    diagnostics: Vec<Message>,
}

impl Message {
    pub fn new(severity: &str, message: String) -> Self {
        Self {
            severity: severity.to_owned(),
            text: format!("{severity}: {message}"),
            message,
            file: None,
            line: None,
        }
    }
}

impl Refusal {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, commit: None, diagnostics: vec![Message::new("error", message.into())] }
    }

    pub fn bad(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn stopping() -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "the server is stopping")
    }

    pub fn without_model() -> Self {
        Self::new(
            StatusCode::CONFLICT,
            "the model of this program cannot be computed, so it is not maintained",
        )
        .hint("ask goals instead; the server printed the cause when it started")
    }

    pub fn hint(mut self, hint: &str) -> Self {
        self.diagnostics[0].text += &format!("\n  = help: {hint}");
        self
    }

    /// Says which commit the knowledge base is at.
    pub fn at(self, commit: u64) -> Self {
        Self { commit: Some(commit), ..self }
    }

    pub fn with_status(self, status: StatusCode) -> Self {
        Self { status, ..self }
    }

    pub fn json(&self) -> String {
        serde_json::to_string(self).expect("texts and numbers")
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        super::super::return_freed_memory_after(&error);
        let status = if error.kind() == ErrorKind::Limit {
            StatusCode::UNPROCESSABLE_ENTITY
        } else {
            StatusCode::BAD_REQUEST
        };
        Self { status, commit: None, diagnostics: messages(error.diagnostics()) }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let mut response = (self.status, json_reply(self.json())).into_response();
        if self.status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}
