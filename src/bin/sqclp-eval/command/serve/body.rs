//! Reads the JSON of requests and writes that of replies, each within its limit on size.
//!
//! Terms, answers and changes are written by the library as JSON Lines, so they have one form everywhere and no number
//! loses a digit. Those lines are then joined into an array.

use super::Service;
use super::listener::READ_PATIENCE;
use super::refusal::Refusal;
use axum::body::{Body, Bytes, HttpBody};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use std::io::{self, Write};

pub async fn read(body: Body, service: &Service) -> Result<Bytes, Refusal> {
    let limit = service.arguments.max_request;
    let too_large = || {
        Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, format!("the request is larger than {} MB", limit >> 20))
            .hint("send it in parts, or raise --max-request")
    };
    if body.size_hint().lower() > limit {
        return Err(too_large());
    }
    let read = tokio::time::timeout(READ_PATIENCE, axum::body::to_bytes(body, limit as usize)).await;
    read.map_err(|_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the request did not arrive in time"))?
        .map_err(|_| too_large())
}

/// `example` shows the form of the request.
pub fn parse<'a, T: Deserialize<'a>>(json: &'a [u8], example: &str) -> Result<T, Refusal> {
    let bad = |cause: String| Refusal::bad(format!("bad request: {cause}")).hint(&format!("send {example}"));
    // Serde would also fill the fields of a request from an array.
    if !json.trim_ascii_start().starts_with(b"{") {
        return Err(bad("it is not a JSON object".to_owned()));
    }
    serde_json::from_slice(json).map_err(|cause| bad(cause.to_string()))
}

pub fn json_reply(json: impl Into<Body>) -> Response {
    ([(CONTENT_TYPE, "application/json")], json.into()).into_response()
}

/// Text that fails to grow past the limit on a reply, so that writing stops early.
pub struct Capped {
    pub bytes: Vec<u8>,
    limit: u64,
}

impl Capped {
    pub fn new(service: &Service) -> Self {
        Self { bytes: Vec::new(), limit: service.arguments.max_reply }
    }

    pub fn refusal(&self) -> Refusal {
        Refusal::new(
            StatusCode::UNPROCESSABLE_ENTITY,
            format!("the reply would be larger than {} MB", self.limit >> 20),
        )
        .hint("ask for less, as with \"top\" or \"threshold\", or raise --max-reply")
    }
}

impl Write for Capped {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match (self.bytes.len() + bytes.len()) as u64 > self.limit {
            true => Err(io::ErrorKind::FileTooLarge.into()),
            false => self.bytes.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn lines(text: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    text.split(|&byte| byte == b'\n').filter(|line| !line.is_empty())
}

/// An object with the commit, with `items` as an array under the key `name`, and then with the keys of `rest`.
pub fn object(
    commit: u64,
    name: &str,
    items: impl Iterator<Item = impl AsRef<[u8]>>,
    rest: &impl Serialize,
) -> Vec<u8> {
    let mut json = format!(r#"{{"commit":{commit},"{name}":["#).into_bytes();
    for item in items {
        json.extend_from_slice(item.as_ref());
        json.push(b',');
    }
    json.pop_if(|last| *last == b',');
    let rest = serde_json::to_vec(rest).expect("texts and numbers");
    json.extend_from_slice(if rest == b"{}" { b"]" } else { b"]," });
    json.extend_from_slice(&rest[1..]);
    json
}
