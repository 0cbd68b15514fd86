//! The figures of `/metrics`, in the text format of Prometheus, and the readiness of `/health`.

use super::Service;
use super::body::json_reply;
use super::refusal::Refusal;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// Counts the things that exist now, by the references that they hold.
#[derive(Default)]
pub struct Gauge(Arc<()>);

/// Counts in a [`Gauge`] until it is dropped.
pub struct Held(#[expect(dead_code, reason = "it acts when dropped")] Arc<()>);

impl Gauge {
    pub fn hold(&self) -> Held {
        Held(Arc::clone(&self.0))
    }

    fn now(&self) -> usize {
        Arc::strong_count(&self.0) - 1
    }
}

#[derive(Default)]
struct Requests {
    count: u64,
    time: Duration,
}

#[derive(Default)]
pub struct Metrics {
    pub connections: Gauge,
    pub subscribers: Gauge,
    pub questions: Gauge,
    /// By route and status.
    requests: Mutex<BTreeMap<(String, u16), Requests>>,
}

impl Metrics {
    /// `route` is one of ours, and never the client's text, so there are few.
    pub fn count(&self, route: &str, status: StatusCode, time: Duration) {
        let mut all = self.requests.lock().unwrap_or_else(PoisonError::into_inner);
        let requests = all.entry((route.to_owned(), status.as_u16())).or_default();
        requests.count += 1;
        requests.time += time;
    }
}

pub async fn metrics(State(service): State<Arc<Service>>) -> Response {
    let (Metrics { connections, subscribers, questions, requests }, last) =
        (&service.metrics, service.history.last_now());
    let lines =
        last.as_ref().and_then(|last| last.snapshot.counts()).map(|all| all.iter().map(|it| it.2).sum());
    let gauges = [
        ("sqclp_commit", "The number of the last commit.", last.map(|last| last.snapshot.commit() as usize)),
        ("sqclp_model_lines", "The lines of the model.", lines),
        ("sqclp_connections", "The open connections.", Some(connections.now())),
        ("sqclp_subscribers", "The open streams of changes.", Some(subscribers.now())),
        (
            "sqclp_running_questions",
            "The goals, proofs and pages that are being computed.",
            Some(questions.now()),
        ),
        (
            "process_resident_memory_bytes",
            "The resident memory.",
            memory_stats::memory_stats().map(|it| it.physical_mem),
        ),
    ];
    let head = |name: &str, help: &str, kind: &str| format!("# HELP {name} {help}\n# TYPE {name} {kind}\n");
    let gauges = gauges
        .into_iter()
        .filter_map(|(name, help, now)| Some(format!("{}{name} {}\n", head(name, help, "gauge"), now?)));
    let mut text: String =
        gauges.chain([head("sqclp_request_seconds", "The time until a reply begins.", "summary")]).collect();
    for ((route, status), Requests { count, time }) in
        requests.lock().unwrap_or_else(PoisonError::into_inner).iter()
    {
        let labels = format!(r#"{{route="{route}",status="{status}"}}"#);
        text += &format!(
            "sqclp_request_seconds_count{labels} {count}\nsqclp_request_seconds_sum{labels} {}\n",
            time.as_secs_f64()
        );
    }
    ([(CONTENT_TYPE, "text/plain; version=0.0.4")], text).into_response()
}

pub async fn health(State(service): State<Arc<Service>>) -> Result<Response, Refusal> {
    match service.history.last_now() {
        _ if *service.is_stopping.borrow() => Err(Refusal::stopping()),
        Some(_) => Ok(json_reply(r#"{"status":"ready"}"#)),
        None => Err(Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "the model is still being computed")),
    }
}
