//! Routes for the protocols that post each call to the path of its export.

use std::collections::HashMap;
use std::sync::Arc;

use async_trait::async_trait;
use axum::Router;
use axum::body::{Body, HttpBody};
use axum::extract::{Path, Request, State};
use axum::http::HeaderValue;
use axum::http::header::{ACCEPT_ENCODING, CONTENT_ENCODING, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use bytes::Bytes;
use wirebean_remote::{Caller, Dispatcher, ErrorKind, Export, RemoteError};

use crate::{caller_of, compression, failure_response, headers, read_body};

/// Below this, compressing a reply takes longer than sending it does.
const WORTH_COMPRESSING: u64 = 64 * 1024;

/// What answers for one export.
#[async_trait]
pub trait Posted: Send + Sync + 'static {
    /// Answers a request, whose body is whole and expanded, or could not be had.
    async fn answer(&self, caller: Caller, body: Result<Bytes, RemoteError>) -> Response;
}

struct Table {
    dispatcher: Dispatcher,
    by_name: HashMap<String, Arc<dyn Posted>>,
}

/// Serves each export at `/<protocol>/<name>`, and at its own path if it has one. `handlers` are
/// in the order of the dispatcher's exports.
pub fn export_routes(
    protocol: &str,
    dispatcher: &Dispatcher,
    handlers: impl Iterator<Item: Posted>,
) -> Router {
    let (mut router, mut by_name) = (Router::new(), HashMap::new());
    for (export, handler) in dispatcher.exports().zip(handlers) {
        let handler: Arc<dyn Posted> = Arc::new(handler);
        if let Some(path) = export.path() {
            router = router.route(
                path,
                post(at_own_path).with_state((dispatcher.clone(), handler.clone())),
            );
        }
        by_name.insert(export.name().to_owned(), handler);
    }
    let table = Arc::new(Table {
        dispatcher: dispatcher.clone(),
        by_name,
    });
    router.route(
        &format!("/{protocol}/{{*export}}"),
        post(by_its_name).with_state(table),
    )
}

/// Where [`export_routes`] serves `export`.
pub fn export_path(protocol: &str, export: &Export) -> String {
    export.path().map_or_else(
        || format!("/{protocol}/{}", export.name_in_url()),
        str::to_owned,
    )
}

async fn at_own_path(
    State((dispatcher, handler)): State<(Dispatcher, Arc<dyn Posted>)>,
    request: Request,
) -> Response {
    serve(&dispatcher, &*handler, request).await
}

/// The name is the last of the path's parameters: a router that this is nested in may have its own.
async fn by_its_name(
    State(table): State<Arc<Table>>,
    Path(mut names): Path<Vec<String>>,
    request: Request,
) -> Response {
    let name = names.pop().unwrap_or_default();
    match table.by_name.get(&name) {
        Some(handler) => serve(&table.dispatcher, &**handler, request).await,
        None => {
            let caller = caller_of(&request.into_parts().0);
            let admitted = Box::pin(table.dispatcher.admit(&caller)).await;
            failure_response(
                &admitted
                    .err()
                    .unwrap_or_else(|| table.dispatcher.no_such_service(&name)),
            )
        }
    }
}

async fn serve(dispatcher: &Dispatcher, handler: &dyn Posted, request: Request) -> Response {
    let ((head, body), limits) = (request.into_parts(), dispatcher.limits());
    let body = read_body(body, limits).await;
    let body =
        body.and_then(|body| compression::decode(&head.headers, body, "the request", limits));
    let response = handler.answer(caller_of(&head), body).await;
    let accepted = headers::text(&head.headers, &ACCEPT_ENCODING).unwrap_or_default();
    match response.size_hint().lower() >= WORTH_COMPRESSING
        && accepted.split(',').any(|it| it.trim() == "gzip")
    {
        true => Box::pin(compressed(response)).await,
        false => response,
    }
}

async fn compressed(response: Response) -> Response {
    let (mut head, body) = response.into_parts();
    let plain = axum::body::to_bytes(body, usize::MAX)
        .await
        .unwrap_or_default();
    let Ok(packed) = compression::gzip(&plain) else {
        return Response::from_parts(head, plain.into());
    };
    head.headers
        .insert(CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    Response::from_parts(head, Body::from(packed))
}

/// A response with the status 200.
pub fn binary_response(content_type: &'static str, body: Vec<u8>) -> Response {
    (
        [
            (CONTENT_TYPE, content_type),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        ],
        body,
    )
        .into_response()
}

/// Whether clients and gateways expect a status for `failure`, rather than the protocol's own fault.
pub fn is_for_http(failure: &RemoteError) -> bool {
    failure.kind().never_ran()
        || matches!(
            failure.kind(),
            ErrorKind::Unauthenticated | ErrorKind::PermissionDenied
        )
}
