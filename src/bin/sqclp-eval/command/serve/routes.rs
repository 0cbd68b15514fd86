//! The table of routes, the files that are built in, and what is done around every request.

use super::refusal::Refusal;
use super::{Service, events, metrics, questions, writer};
use axum::Router;
use axum::extract::{MatchedPath, Request, State};
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderValue, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use std::sync::Arc;
use std::time::Instant;

const SCRIPT: &str = "text/javascript; charset=utf-8";

/// The path, the type and the text of each.
const FILES: [(&str, &str, &str); 11] = [
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/openapi.json", "application/json", include_str!("openapi.json")),
    ("/page/style.css", "text/css; charset=utf-8", include_str!("page/style.css")),
    ("/page/client.js", SCRIPT, include_str!("page/client.js")),
    ("/page/elements.js", SCRIPT, include_str!("page/elements.js")),
    ("/page/graph.js", SCRIPT, include_str!("page/graph.js")),
    ("/page/main.js", SCRIPT, include_str!("page/main.js")),
    ("/page/plot.js", SCRIPT, include_str!("page/plot.js")),
    ("/page/proof.js", SCRIPT, include_str!("page/proof.js")),
    ("/page/results.js", SCRIPT, include_str!("page/results.js")),
    ("/page/terms.js", SCRIPT, include_str!("page/terms.js")),
];

/// They keep other sites from framing or embedding a reply, and the page from running any script but its own.
const HEADERS: [(&str, &str); 4] = [
    (
        "content-security-policy",
        "default-src 'self'; img-src data:; frame-ancestors 'none'; form-action 'none'",
    ),
    ("cross-origin-resource-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("cache-control", "no-store"),
];

pub fn router(service: &Arc<Service>) -> Router {
    let router = Router::new()
        .route("/v1/goals", post(questions::goal))
        .route("/v1/explanations", post(questions::explanation))
        .route("/v1/transactions", post(writer::transact))
        .route("/v1/changes", get(events::subscribe))
        .route("/v1/predicates", get(questions::predicates))
        .route("/v1/predicates/{name}/{arity}", get(questions::page))
        .route("/health", get(metrics::health))
        .route("/metrics", get(metrics::metrics));
    let described = "/openapi.json describes the routes";
    FILES
        .into_iter()
        .fold(router, |router, (path, kind, text)| router.route(path, get(([(CONTENT_TYPE, kind)], text))))
        .fallback(move || async move {
            Refusal::new(StatusCode::NOT_FOUND, "there is no such route").hint(described)
        })
        .method_not_allowed_fallback(move || async move {
            Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "this route takes another method").hint(described)
        })
        .layer(from_fn_with_state(Arc::clone(service), around))
        .with_state(Arc::clone(service))
}

async fn around(State(service): State<Arc<Service>>, request: Request, next: Next) -> Response {
    let (started, matched) = (Instant::now(), request.extensions().get::<MatchedPath>().cloned());
    let route = matched.as_ref().map_or("none", MatchedPath::as_str);
    let is_public = route == "/health" || FILES.iter().any(|(path, ..)| *path == route);
    let mut response = match service.access.check(request.headers(), is_public) {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    let headers = response.headers_mut();
    HEADERS.into_iter().for_each(|(name, value)| _ = headers.insert(name, HeaderValue::from_static(value)));
    headers.insert("sqclp-run", service.run.parse().expect("hexadecimal digits"));
    service.metrics.count(route, response.status(), started.elapsed());
    response
}
