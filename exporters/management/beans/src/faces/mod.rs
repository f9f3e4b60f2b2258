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
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio_util::sync::CancellationToken;
use wirebean_http::{Provenance, caller_of, failure_response};
use wirebean_remote::{Caller, ErrorKind, Guard, Metrics, Principal, RemoteError};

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

/// Somebody who may read.
#[derive(Debug)]
pub struct Operator {
    /// None if they are anonymous.
    pub principal: Option<Principal>,
    /// Whether they may also write and invoke.
    pub may_change: Result<(), RemoteError>,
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

impl Faces {
    pub(crate) fn take_place(&self) -> Result<SemaphorePermit<'_>, RemoteError> {
        let place = self.in_flight.try_acquire();
        place.map_err(|_| self.settings.limits.too_many_calls())
    }

    pub(crate) async fn admit_caller(
        &self,
        face: &str,
        caller: &Caller,
    ) -> Result<Operator, RemoteError> {
        let allows_anonymous = self.settings.allows_anonymous(face);
        let principal = self.guard.admit(caller, allows_anonymous).await?;
        if principal.is_some() && !allows_anonymous {
            Guard::authorise(principal.as_ref(), &["monitor", "admin"])?;
        }
        let may_change = match self.guard.is_active() {
            true => Guard::authorise(principal.as_ref(), &["admin"]),
            false => Ok(()),
        };
        Ok(Operator {
            principal,
            may_change,
        })
    }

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
        let operator = self.admit_caller(face, &caller_of(request)).await?;
        Ok(MayChange(match provenance {
            Some(Provenance::Trusted) => operator.may_change,
            _ => Err(denied(
                "this browser does not say which page sent the request; use POST to write or invoke",
            )),
        }))
    }
}
