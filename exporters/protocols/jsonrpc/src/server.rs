//! Serves all exports at `POST /rpc`, and each export that has its own path at that path too.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use futures_util::{StreamExt, stream};
use serde_json::value::RawValue;
use wirebean_http::{caller_of, mark_failure, read_body};
use wirebean_remote::{Caller, Dispatcher};

use crate::request::{self, Entry, MEDIA_TYPE, Message};
use crate::response::Reply;
use crate::{codes, openrpc};

pub(crate) const PATH: &str = "/rpc";

/// The maximum number of calls of one batch that run at once. This also limits how many responses
/// wait in memory for an earlier call to finish.
const MAX_CONCURRENT_BATCH_CALLS: usize = 16;

pub(crate) fn routes(dispatcher: &Dispatcher) -> Router {
    let mut service_by_path = BTreeMap::from([(PATH, None)]);
    for export in dispatcher.exports() {
        if let Some(path) = export.path() {
            service_by_path.insert(path, Some(export.name().to_owned()));
        }
    }

    let mut router = Router::new();
    for (path, service) in service_by_path {
        let route = Route {
            dispatcher: dispatcher.clone(),
            service,
            serves_all: path == PATH,
        };
        router = router.route(path, post(handle).with_state(Arc::new(route)));
    }
    router
}

/// Handles the requests to one URL path.
struct Route {
    dispatcher: Dispatcher,
    /// The export that has this path as its own. Its methods can be called here without the prefix
    /// `<service>.`.
    service: Option<String>,
    /// Whether every export can be called here, which is true only at `/rpc`. A gateway may expose
    /// just one export's own path, so that path must not give access to the other exports.
    serves_all: bool,
}

async fn handle(State(route): State<Arc<Route>>, request: Request) -> Response {
    let (head, body) = request.into_parts();
    let caller = caller_of(&head);
    let limits = route.dispatcher.limits();

    let reply = match read_body(body, limits).await {
        Err(failure) => Reply::failure(None, &failure),
        Ok(body) => match request::parse(&body, limits) {
            Ok(Message::Single(entry)) => route.answer(entry, caller).await,
            Ok(Message::Batch(entries)) => Box::pin(route.answer_batch(entries, &caller)).await,
            Ok(Message::BatchTooLong) => Reply::failure(None, &limits.batch_too_large()),
            Err(details) => Reply::malformed(None, codes::PARSE_ERROR, &details),
        },
    };

    let mut response = if reply.json.is_empty() {
        StatusCode::NO_CONTENT.into_response()
    } else {
        let headers = [
            (CONTENT_TYPE, MEDIA_TYPE),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        ];
        (headers, reply.json).into_response()
    };
    if let Some(kind) = reply.failure {
        mark_failure(&mut response, kind);
    }
    response
}

impl Route {
    async fn answer(&self, entry: Entry<'_>, caller: Caller) -> Reply {
        let request = match entry {
            Ok(request) => request,
            Err(invalid) => {
                return Reply::malformed(invalid.id, codes::INVALID_REQUEST, invalid.reason);
            }
        };
        if request.method == "rpc.discover" {
            return Box::pin(self.discover(request.id, &caller)).await;
        }

        let dispatcher = &self.dispatcher;
        let limits = dispatcher.limits();
        let own_service = self.service.as_deref();
        let target = match request.method.rsplit_once('.') {
            Some((service, method)) if self.serves_all || own_service == Some(service) => {
                dispatcher.find(service, method)
            }
            _ => dispatcher.find(own_service.unwrap_or_default(), &request.method),
        };

        let read_arguments = |method| request::read_arguments(request.params, method, limits);
        let outcome = dispatcher.call(target, caller, read_arguments).await;
        Reply::from_outcome(request.id, outcome, limits)
    }

    /// Answers `rpc.discover` with the OpenRPC document for the exports that this path serves.
    async fn discover(&self, id: Option<&RawValue>, caller: &Caller) -> Reply {
        let served = self
            .dispatcher
            .exports()
            .filter(|export| self.serves_all || self.service.as_deref() == Some(export.name()));
        match (self.dispatcher.admit(caller).await, id) {
            (Err(error), _) => Reply::from_outcome(id, Err(error), self.dispatcher.limits()),
            (Ok(_), Some(id)) => Reply::result(id, &openrpc::document(served)),
            (Ok(_), None) => Reply::empty(None),
        }
    }

    /// Runs the calls of a batch concurrently, and joins their responses in the order of the batch.
    ///
    /// The batch gets the HTTP status of a failure only if every call failed with the same kind.
    async fn answer_batch(&self, entries: Vec<Entry<'_>>, caller: &Caller) -> Reply {
        let limits = self.dispatcher.limits();
        let ids: Vec<_> = entries
            .iter()
            .map(|entry| match entry {
                Ok(request) => request.id,
                Err(invalid) => invalid.id,
            })
            .collect();
        let calls: Vec<_> = entries
            .into_iter()
            .map(|entry| self.answer(entry, caller.clone()))
            .collect();
        let mut replies = stream::iter(calls)
            .buffered(MAX_CONCURRENT_BATCH_CALLS)
            .zip(stream::iter(ids));

        let mut json = Vec::new();
        let mut failures = Vec::new();
        while let Some((mut reply, id)) = replies.next().await {
            if !reply.json.is_empty() && json.len() + reply.json.len() > limits.message_size() {
                reply = Reply::failure(id, &limits.too_large("the answer to the batch"));
            }
            if !reply.json.is_empty() {
                json.push(if json.is_empty() { b'[' } else { b',' });
                json.append(&mut reply.json);
            }
            failures.push(reply.failure);
        }
        if !json.is_empty() {
            json.push(b']');
        }

        failures.dedup();
        let failure = match failures[..] {
            [shared] => shared,
            _ => None,
        };
        Reply { json, failure }
    }
}
