//! Server-sent events: one for each commit, with what it changed in the model or in the answers to a goal.
//!
//! A subscriber is a position in the history, and moves on only as fast as its client reads. If it cannot be given every
//! commit, its last event is a `reset`.

use super::Service;
use super::body;
use super::history::Commit;
use super::metrics::Held;
use super::questions::{answer, on_thread};
use super::refusal::Refusal;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use serde::Deserialize;
use serde_json::{Value, json};
use sqclp::Question;
use std::collections::HashSet;
use std::convert::Infallible;
use std::sync::Arc;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Subscription {
    goal: Option<String>,
    /// A JSON object.
    bind: Option<String>,
    top: Option<usize>,
    threshold: Option<String>,
    /// The commit to start after, where there is no `Last-Event-ID`.
    after: Option<u64>,
    /// The run of the server that this commit was of.
    run: Option<String>,
    /// Whether an event has only the number of its commit.
    #[serde(default)]
    brief: bool,
}

enum Topic {
    Numbers,
    Model,
    /// With its answers at the subscriber's position, as JSON Lines.
    Goal(Arc<Question>, Vec<u8>),
}

struct Subscriber {
    service: Arc<Service>,
    /// The last commit that the client has.
    position: u64,
    topic: Topic,
    _counted: Held,
}

impl Subscription {
    fn question(&self) -> Result<Option<Question>, Refusal> {
        let Self { goal, bind, top, threshold, brief, .. } = self;
        if goal.is_none() && (bind.is_some() || top.is_some() || threshold.is_some()) {
            return Err(Refusal::bad("`bind`, `top` and `threshold` need a `goal`"));
        }
        if goal.is_some() && *brief {
            return Err(Refusal::bad("a `brief` event has no changes, so it takes no `goal`"));
        }
        let bad = |cause: serde_json::Error| Refusal::bad(format!("bad request: {cause}"));
        let bind = bind.as_deref().map(serde_json::from_str::<Value>).transpose().map_err(bad)?;
        let question = |goal| {
            serde_json::from_value(json!({ "goal": goal, "bind": bind, "top": top, "threshold": threshold }))
        };
        goal.as_ref().map(question).transpose().map_err(bad)
    }
}

fn gone(message: String) -> Refusal {
    Refusal::new(StatusCode::GONE, message).hint("ask again, and subscribe after the commit of that reply")
}

/// The last event of a subscriber that has missed something.
fn reset(cause: Refusal, service: &Service) -> Event {
    let last = service.history.last_now().map_or(0, |last| last.snapshot.commit());
    Event::default().event("reset").id(last.to_string()).data(cause.at(last).json())
}

async fn answers_at(
    commit: Arc<Commit>,
    question: &Arc<Question>,
    service: &Arc<Service>,
) -> Result<Vec<u8>, Refusal> {
    let question = Arc::clone(question);
    on_thread(service, move |service, options| {
        Ok(answer(&commit.snapshot, &question, service, options)?.lines)
    })
    .await
}

/// The answers that `old` has and `new` lacks, each as a change of this kind.
fn missing<'a>(old: &'a [u8], new: &'a [u8], kind: &'a str) -> impl Iterator<Item = Vec<u8>> + 'a {
    let new: HashSet<&[u8]> = body::lines(new).collect();
    body::lines(old).filter(move |line| !new.contains(line)).map(move |line| {
        let comma = if line == b"{}" { "" } else { "," };
        [format!(r#"{{"change":"{kind}"{comma}"#).as_bytes(), &line[1..]].concat()
    })
}

impl Subscriber {
    /// The data of the event for the next commit, which must have been made.
    async fn advance(&mut self) -> Result<String, Refusal> {
        let number = self.position + 1;
        let commit = self
            .service
            .history
            .get(number)
            .ok_or_else(|| gone(format!("commit {number} is no longer kept")))?;
        let data = match &mut self.topic {
            Topic::Numbers => json!({ "commit": number }).to_string().into_bytes(),
            Topic::Model => commit
                .changes
                .as_deref()
                .ok_or_else(|| gone(format!("the changes of commit {number} are not kept")))?
                .to_vec(),
            Topic::Goal(question, known) => {
                let (new, old) = (answers_at(commit, question, &self.service).await?, std::mem::take(known));
                let compare = move |_: &Service, _| {
                    let changes = missing(&old, &new, "remove").chain(missing(&new, &old, "add"));
                    Ok((body::object(number, "changes", changes, &json!({})), new))
                };
                let (data, new) = on_thread(&self.service, compare).await?;
                *known = new;
                data
            }
        };
        self.position = number;
        Ok(String::from_utf8(data).expect("JSON is UTF-8"))
    }

    /// The next event, and the subscriber if it goes on. `None` when the server stops.
    async fn next(mut self) -> Option<(Event, Option<Self>)> {
        tokio::select! {
            biased;
            () = self.service.history.reached(self.position + 1) => {}
            () = self.service.stopped() => return None,
        }
        match self.advance().await {
            Ok(data) => Some((Event::default().id(self.position.to_string()).data(data), Some(self))),
            Err(_) if *self.service.is_stopping.borrow() => None,
            Err(cause) => Some((reset(cause, &self.service), None)),
        }
    }
}

pub async fn subscribe(
    State(service): State<Arc<Service>>,
    headers: HeaderMap,
    query: Result<Query<Subscription>, QueryRejection>,
) -> Result<Response, Refusal> {
    let Query(subscription) = query.map_err(|cause| Refusal::bad(cause.body_text()))?;
    let last_event = headers.get("last-event-id").map(|id| {
        id.to_str()
            .ok()
            .and_then(|id| id.parse().ok())
            .ok_or_else(|| Refusal::bad("Last-Event-ID is not the number of a commit"))
    });
    let last = service.history.last().await;
    let position: u64 = last_event.transpose()?.or(subscription.after).unwrap_or(last.snapshot.commit());
    let only_reset = |message| {
        Ok(Sse::new(stream::iter([Ok::<_, Infallible>(reset(gone(message), &service))])).into_response())
    };
    if subscription.run.as_ref().is_some_and(|run| *run != service.run) {
        return only_reset("the server has been started anew".to_owned());
    }
    if position > last.snapshot.commit() {
        return only_reset(format!("there has been no commit {position}"));
    }
    let topic = match subscription.question()?.map(Arc::new) {
        Some(question) => {
            let start = Some(last)
                .filter(|last| last.snapshot.commit() == position)
                .or_else(|| service.history.get(position));
            let Some(start) = start else {
                return only_reset(format!("commit {position} is no longer kept"));
            };
            let known = answers_at(start, &question, &service).await?;
            Topic::Goal(question, known)
        }
        None if subscription.brief => Topic::Numbers,
        None if last.snapshot.is_maintained() => Topic::Model,
        None => return Err(Refusal::without_model()),
    };
    let subscriber = Subscriber { _counted: service.metrics.subscribers.hold(), service, position, topic };
    // An id without data is no event. It tells a browser where to go on from, should it reconnect before the first.
    let start = stream::iter([Event::default().id(position.to_string())]);
    let events = stream::unfold(Some(subscriber), |subscriber| async { subscriber?.next().await });
    Ok(Sse::new(start.chain(events).map(Ok::<_, Infallible>))
        .keep_alive(KeepAlive::default())
        .into_response())
}
