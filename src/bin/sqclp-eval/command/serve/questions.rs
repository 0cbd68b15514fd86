//! The routes that read one commit: goals, explanations, and the pages of the model.

use super::Service;
use super::body::{self, Capped, json_reply};
use super::refusal::{Message, Refusal, messages};
use axum::body::Body;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Map, Value, json};
use sqclp::{Explanation, Format, Monitor, Question, RunOptions, Snapshot, Term};
use std::ops::ControlFlow;
use std::sync::Arc;

const DEFAULT_PAGE: usize = 100;
const LARGEST_PAGE: usize = 100_000;

/// Cancels a run when the request that waits for it is dropped, as it is when its client leaves.
struct CancelOnDrop(Monitor);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

/// Does work that may take long on a thread of its own. It gets the options of a goal.
pub async fn on_thread<T: Send + 'static>(
    service: &Arc<Service>,
    work: impl FnOnce(&Service, RunOptions) -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    let (cancel, shared) = (CancelOnDrop(Monitor::default()), Arc::clone(service));
    let options = service.options.clone().monitor(&cancel.0);
    let running = tokio::task::spawn_blocking(move || {
        let _counted = shared.metrics.questions.hold();
        work(&shared, options)
    });
    tokio::select! {
        done = running => done.unwrap_or_else(|_| Err(Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, "the server failed on this request"))),
        () = service.stopped() => Err(Refusal::stopping()),
    }
}

/// As [`on_thread`], for work that makes a reply from the last commit.
async fn on_last_commit(
    service: &Arc<Service>,
    work: impl FnOnce(&Snapshot, &Service, RunOptions) -> Result<Vec<u8>, Refusal> + Send + 'static,
) -> Result<Response, Refusal> {
    let last = service.history.last().await;
    let number = last.snapshot.commit();
    let reply = on_thread(service, move |service, options| work(&last.snapshot, service, options)).await;
    reply.map(json_reply).map_err(|refusal| refusal.at(number))
}

/// The answers to a goal. The fields but `lines` are keys of the reply.
#[derive(Default, Serialize)]
pub struct Answered {
    #[serde(skip)]
    pub lines: Vec<u8>,
    /// The variables that name values. In JSON these look like lists.
    values: Vec<String>,
    warnings: Vec<Message>,
}

pub fn answer(
    snapshot: &Snapshot,
    question: &Question,
    service: &Service,
    options: RunOptions,
) -> Result<Answered, Refusal> {
    let (mut answered, mut text, mut fits) = (Answered::default(), Capped::new(service), true);
    snapshot.ask_each(question.goal(), &question.options(options), |answers| {
        answered.warnings.extend(messages(answers.warnings()));
        if let Some(Ok(first)) = answers.iter().next() {
            answered.values = first.values.into_iter().map(|(name, _)| name).collect();
        }
        fits = answers.write(Format::JsonLines, &mut text).is_ok();
        if fits { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    if fits { Ok(Answered { lines: text.bytes, ..answered }) } else { Err(text.refusal()) }
}

pub async fn goal(State(service): State<Arc<Service>>, body: Body) -> Result<Response, Refusal> {
    let json = body::read(body, &service).await?;
    on_last_commit(&service, move |snapshot, service, options| {
        let question = body::parse(&json, r#"{"goal":"road(From,To)#W","bind":{"From":"oslo"},"top":5}"#)?;
        let answered = answer(snapshot, &question, service, options)?;
        Ok(body::object(snapshot.commit(), "answers", body::lines(&answered.lines), &answered))
    })
    .await
}

#[derive(Serialize)]
struct Explained {
    commit: u64,
    #[serde(flatten)]
    explanation: Explanation,
}

pub async fn explanation(State(service): State<Arc<Service>>, body: Body) -> Result<Response, Refusal> {
    let json = body::read(body, &service).await?;
    on_last_commit(&service, move |snapshot, service, options| {
        let example = r#"{"atom":"reach(oslo)"}, or {"goal":"reach(X), big(X)","bind":{"X":"oslo"}}"#;
        let mut keys: Map<String, Value> = body::parse(&json, example)?;
        let is_atom = keys.contains_key("atom");
        if is_atom == keys.contains_key("goal") {
            return Err(Refusal::bad(r#"bad request: it needs either "atom" or "goal""#)
                .hint(&format!("send {example}")));
        }
        keys.remove("atom").map(|atom| keys.insert("goal".to_owned(), atom));
        let question: Question = body::parse(Value::from(keys).to_string().as_bytes(), example)?;
        let explain = if is_atom { Snapshot::explain } else { Snapshot::explain_goal };
        let explanation = explain(snapshot, question.goal(), &question.options(options))?;
        let mut text = Capped::new(service);
        serde_json::to_writer(&mut text, &Explained { commit: snapshot.commit(), explanation })
            .map_err(|_| text.refusal())?;
        Ok(text.bytes)
    })
    .await
}

pub async fn predicates(State(service): State<Arc<Service>>) -> Result<Response, Refusal> {
    on_last_commit(&service, |snapshot, _, _| {
        let (counts, mut text) = (snapshot.counts(), Vec::new());
        counts
            .iter()
            .for_each(|counts| counts.write(Format::JsonLines, &mut text).expect("a vector takes all"));
        let rest = json!({ "parts": snapshot.parts(), "maintained": snapshot.is_maintained() });
        Ok(body::object(snapshot.commit(), "predicates", body::lines(&text), &rest))
    })
    .await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Paging {
    /// The arguments of an atom, as a JSON array.
    after: Option<String>,
    limit: Option<usize>,
}

#[derive(Deserialize)]
struct Line<'a> {
    #[serde(borrow)]
    arguments: &'a RawValue,
}

pub async fn page(
    State(service): State<Arc<Service>>,
    path: Result<Path<(String, usize)>, PathRejection>,
    query: Result<Query<Paging>, QueryRejection>,
) -> Result<Response, Refusal> {
    let Path((name, arity)) = path.map_err(|cause| Refusal::bad(cause.body_text()))?;
    let Query(Paging { after, limit }) = query.map_err(|cause| Refusal::bad(cause.body_text()))?;
    let limit = Some(limit.unwrap_or(DEFAULT_PAGE)).filter(|limit| (1..=LARGEST_PAGE).contains(limit));
    let limit = limit.ok_or_else(|| Refusal::bad(format!("a page has from 1 to {LARGEST_PAGE} atoms")))?;
    let after = after.map(|json| serde_json::from_str::<Vec<Term>>(&json)).transpose().map_err(|_| {
        Refusal::bad("`after` is not a JSON array of arguments").hint("give it the `next` of the page before")
    })?;
    on_last_commit(&service, move |snapshot, service, _| {
        // One more atom tells whether a further page exists.
        let page = snapshot.page(&name, arity, after.as_deref(), limit + 1)?.ok_or_else(|| match snapshot
            .is_maintained()
        {
            true => Refusal::new(StatusCode::NOT_FOUND, format!("the model has no predicate {name}/{arity}"))
                .hint(
                    "/v1/predicates lists them; one that #output leaves out can still be asked for in a goal",
                ),
            false => Refusal::without_model(),
        })?;
        let mut text = Capped::new(service);
        page.write(Format::JsonLines, &mut text).map_err(|_| text.refusal())?;
        let arguments =
            |line| serde_json::from_slice::<Line>(line).expect("a line of the model").arguments.get();
        let lines: Vec<(&[u8], &str)> =
            body::lines(&text.bytes).map(|line| (line, arguments(line))).collect();
        let atoms: Vec<_> = lines.chunk_by(|a, b| a.1 == b.1).collect();
        let next = (atoms.len() > limit).then(|| atoms[limit - 1][0].1);
        let facts = atoms.iter().take(limit).flat_map(|lines| lines.iter().map(|line| line.0));
        Ok(body::object(snapshot.commit(), "facts", facts, &json!({ "next": next })))
    })
    .await
}
