//! Puts the transactions of all clients in one order, and commits them.
//!
//! A commit is durable before readers can see it, and readers can see it before its client gets the reply.

use super::Service;
use super::body::{self, Capped, json_reply};
use super::history::Commit;
use super::questions::on_thread;
use super::refusal::{Message, Refusal, messages};
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use serde::Deserialize;
use serde_json::json;
use serde_json::value::RawValue;
use sqclp::{Changes, Error, ErrorKind, Format, KnowledgeBase, Snapshot, Transaction};
use std::sync::{Arc, mpsc};
use tokio::sync::oneshot;

pub enum Order {
    Commit {
        transaction: Transaction,
        if_commit: Option<u64>,
        reply: oneshot::Sender<Result<Vec<u8>, Refusal>>,
    },
    Stop,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Request<'a> {
    #[serde(borrow)]
    changes: Vec<&'a RawValue>,
    if_commit: Option<u64>,
}

/// Each change becomes one line, so the line of a diagnostic is the position of its change.
fn parse(json: &[u8]) -> Result<(Transaction, Option<u64>), Refusal> {
    let example = r#"{"changes":[{"change":"add","predicate":"road","arguments":["a","b"]}, "- road(b,c)"]}"#;
    let Request { changes, if_commit } = body::parse(json, example)?;
    let line = |(change, number): (&RawValue, usize)| match serde_json::from_str::<String>(change.get()) {
        Ok(text) if text.trim() == "commit" => Err(Refusal::bad(format!("change {number} is `commit`"))
            .hint("leave it out: each request is one transaction")),
        Ok(text) if text.lines().count() == 1 => Ok(text.trim_end().to_owned()),
        // A line break in JSON is only layout.
        Err(_) if change.get().starts_with('{') => Ok(change.get().replace(['\n', '\r'], " ")),
        _ => Err(Refusal::bad(format!("change {number} is neither an object nor one line of text"))
            .hint(&format!("send {example}"))),
    };
    let lines = changes.into_iter().zip(1..).map(line).collect::<Result<Vec<_>, _>>()?;
    Ok((Transaction::from_text(&lines.join("\n")), if_commit))
}

pub async fn transact(State(service): State<Arc<Service>>, body: Body) -> Result<Response, Refusal> {
    let json = body::read(body, &service).await?;
    if service.arguments.read_only {
        return Err(Refusal::new(StatusCode::FORBIDDEN, "the server is read-only"));
    }
    let (transaction, if_commit) = on_thread(&service, move |_, _| parse(&json)).await?;
    let (reply, replied) = oneshot::channel();
    drop(service.writer.send(Order::Commit { transaction, if_commit, reply }));
    replied.await.unwrap_or_else(|_| Err(Refusal::stopping())).map(json_reply)
}

/// Commits until the server stops. Transactions that are still waiting then are refused.
pub fn run(base: &mut KnowledgeBase, orders: mpsc::Receiver<Order>, service: &Service) -> Result<(), Error> {
    for order in orders.iter().take_while(|_| !*service.is_stopping.borrow()) {
        let Order::Commit { transaction, if_commit, reply } = order else { break };
        let outcome = match if_commit.filter(|&expected| expected != base.commits()) {
            Some(expected) => Err(Refusal::new(
                StatusCode::CONFLICT,
                format!("the knowledge base is at commit {}, and not at {expected}", base.commits()),
            )),
            None => base.commit(&transaction).map_err(refusal),
        };
        match outcome {
            // Without a snapshot readers would be left with an old commit, so that failure ends the server.
            Ok(changes) => drop(reply.send(Ok(publish(&changes, base.snapshot()?, service)))),
            Err(refusal) => drop(reply.send(Err(refusal.at(base.commits())))),
        }
    }
    Ok(())
}

/// An error without a place in the transaction or the program is the store's, and no fault of the client.
fn refusal(error: Error) -> Refusal {
    let is_of_store =
        error.kind() == ErrorKind::Invalid && error.diagnostics().iter().all(|it| it.location().is_none());
    if is_of_store {
        Refusal::from(error).with_status(StatusCode::INSUFFICIENT_STORAGE)
    } else {
        error.into()
    }
}

/// Shows the commit to readers and subscribers, and gives the reply to its client.
fn publish(changes: &Changes, snapshot: Snapshot, service: &Service) -> Vec<u8> {
    let (mut text, number, mut warnings) =
        (Capped::new(service), changes.number(), messages(changes.warnings()));
    let is_listed = snapshot.is_maintained() && changes.write(Format::JsonLines, &mut text).is_ok();
    let mut lines: Vec<&[u8]> = body::lines(&text.bytes).filter(|_| is_listed).collect();
    // The last line only ends the commit.
    lines.pop();
    if !is_listed {
        let cause =
            if snapshot.is_maintained() { "they pass --max-reply" } else { "the model is not maintained" };
        warnings.push(Message::new(
            "note",
            format!("the transaction is committed, but its changes are not listed: {cause}"),
        ));
    }
    let event = is_listed.then(|| body::object(number, "changes", lines.iter(), &json!({})).into());
    service.history.add(Commit { snapshot, changes: event }, text.bytes.len());
    body::object(number, "changes", lines.iter(), &json!({ "complete": is_listed, "warnings": warnings }))
}
