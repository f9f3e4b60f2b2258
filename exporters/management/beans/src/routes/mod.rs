//! What the management listeners serve over HTTP.

mod console;
mod metric_names;
mod metrics;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::header::{AUTHORIZATION, CACHE_CONTROL, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderValue, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use serde_json::{Value, json};
use wirebean_http::failure_response;

use crate::access::Faces;
use crate::health::status;
use crate::jolokia::{self, Store};

/// As `management.allow_anonymous` names them.
pub(crate) const FACES: [&str; 4] = ["jolokia", "metrics", "health", "console"];

pub(crate) fn probes(faces: &Arc<Faces>) -> Router {
    let live = async || health_response(true, &json!({ "status": status(true) }));
    let ready = async |State(faces): State<Arc<Faces>>| {
        let is_ready = faces.checks.is_ready().await;
        health_response(is_ready, &json!({ "status": status(is_ready) }))
    };
    Router::new()
        .route("/health/live", get(live))
        .route("/health/ready", get(ready))
        .with_state(faces.clone())
}

pub(crate) fn all(faces: &Arc<Faces>, store: &Arc<Store>) -> Router {
    let health = async |State(faces): State<Arc<Faces>>| {
        let (is_up, report) = faces.checks.report().await;
        health_response(is_up, &report)
    };
    let routers = [
        jolokia::routes(store),
        Router::new().route("/metrics", get(metrics::scrape)),
        Router::new().route("/health", get(health)),
        console::routes(),
    ];
    let guarded = FACES
        .into_iter()
        .zip(routers)
        .map(|(face, router)| router.route_layer(from_fn_with_state((faces.clone(), face), guard)));
    guarded.fold(probes(faces), |all, router| {
        all.merge(router.with_state(faces.clone()))
    })
}

fn health_response(is_up: bool, body: &Value) -> Response {
    let status = if is_up {
        StatusCode::OK
    } else {
        StatusCode::SERVICE_UNAVAILABLE
    };
    (
        status,
        [(CONTENT_TYPE, "application/json")],
        body.to_string(),
    )
        .into_response()
}

async fn guard(
    State((faces, face)): State<(Arc<Faces>, &'static str)>,
    request: Request,
    next: Next,
) -> Response {
    let _place = match faces.take_place() {
        Ok(place) => place,
        Err(refusal) => return failure_response(&refusal),
    };
    let (mut head, body) = request.into_parts();
    // Where Hawtio puts the login for an agent, beside its own.
    if let Some(login) = head.headers.remove("x-jolokia-authorization") {
        head.headers.insert(AUTHORIZATION, login);
    }
    match faces.admit(face, &head).await {
        Ok(may_change) => head.extensions.insert(may_change),
        Err(refusal) => return failure_response(&refusal),
    };
    let mut response = next.run(Request::from_parts(head, body)).await;
    response
        .headers_mut()
        .insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
        .headers_mut()
        .insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}
