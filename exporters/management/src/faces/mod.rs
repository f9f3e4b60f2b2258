//! What the management listeners serve, and who may use it.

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
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;
use wirebean_http::{Provenance, caller_of, failure_response};
use wirebean_remote::{ErrorKind, Guard, Metrics, RemoteError};

use crate::health::{Checks, status};
use crate::settings::Settings;
use crate::{BeanServer, jolokia};

/// As `management.allow_anonymous` names them.
pub(crate) const FACES: [&str; 4] = ["jolokia", "metrics", "health", "console"];

pub(crate) struct Faces {
    pub(crate) server: Arc<BeanServer>,
    pub(crate) settings: Arc<Settings>,
    pub(crate) guard: Arc<Guard>,
    pub(crate) checks: Checks,
    pub(crate) metrics: Option<Arc<Metrics>>,
    pub(crate) store: Arc<jolokia::Store>,
    pub(crate) in_flight: Semaphore,
    /// Ends the streams of notifications, which would otherwise never drain.
    pub(crate) closing: CancellationToken,
}

/// Whether a request that may read may also write and invoke. It is among its extensions.
#[derive(Clone)]
pub(crate) struct MayChange(pub(crate) Result<(), RemoteError>);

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

pub(crate) fn all(faces: &Arc<Faces>) -> Router {
    let health = async |State(faces): State<Arc<Faces>>| {
        let (is_up, report) = faces.checks.report().await;
        health_response(is_up, &report)
    };
    let routers = [
        jolokia::routes(),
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
    let Ok(_place) = faces.in_flight.try_acquire() else {
        return failure_response(&faces.settings.limits.too_many_calls());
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

impl Faces {
    async fn admit(
        &self,
        face: &str,
        request: &axum::http::request::Parts,
    ) -> Result<MayChange, RemoteError> {
        let denied = |reason: &str| RemoteError::new(ErrorKind::PermissionDenied, reason);
        let provenance = request.extensions.get::<Provenance>().copied();
        if provenance == Some(Provenance::ForeignLink) && face != "console" {
            return Err(denied(
                "a link from another site cannot lead here; open the address yourself",
            ));
        }
        let principal = self
            .guard
            .admit(&caller_of(request), self.settings.allows_anonymous(face))
            .await?;
        if principal.is_some() && !self.settings.allows_anonymous(face) {
            Guard::authorise(principal.as_ref(), &["monitor", "admin"])?;
        }
        Ok(MayChange(match provenance {
            Some(Provenance::Trusted) if self.guard.is_active() => {
                Guard::authorise(principal.as_ref(), &["admin"])
            }
            Some(Provenance::Trusted) => Ok(()),
            _ => Err(denied(
                "this browser does not say which page sent the request; use POST to write or invoke",
            )),
        }))
    }
}
