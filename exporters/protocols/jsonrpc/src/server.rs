//! `POST /rpc`, and the paths that exports have of their own.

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

/// Calls of one batch that run at once, and so the most answers that wait to be written.
const BATCH_WIDTH: usize = 16;

pub(crate) fn routes(dispatcher: &Dispatcher) -> Router {
    let own_paths = dispatcher
        .exports()
        .filter_map(|export| Some((export.path()?, Some(export.name().to_owned()))));
    let paths: BTreeMap<&str, Option<String>> =
        [(PATH, None)].into_iter().chain(own_paths).collect();
    paths
        .into_iter()
        .fold(Router::new(), |router, (path, service)| {
            let endpoint = Endpoint {
                dispatcher: dispatcher.clone(),
                service,
                serves_all: path == PATH,
            };
            router.route(path, post(handle).with_state(Arc::new(endpoint)))
        })
}

struct Endpoint {
    dispatcher: Dispatcher,
    /// The export whose own path this is. Its methods need no prefix here.
    service: Option<String>,
    /// A gateway may let through an export's own path alone, so that must not lead to the others.
    serves_all: bool,
}

async fn handle(State(endpoint): State<Arc<Endpoint>>, request: Request) -> Response {
    let (head, body) = request.into_parts();
    let (caller, limits) = (caller_of(&head), endpoint.dispatcher.limits());
    let reply = match read_body(body, limits).await {
        Err(failure) => Reply::failure(None, &failure),
        Ok(body) => match request::parse(&body, limits) {
            Ok(Message::Single(entry)) => endpoint.answer(entry, caller).await,
            Ok(Message::Batch(entries)) => Box::pin(endpoint.answer_batch(entries, &caller)).await,
            Ok(Message::BatchTooLong) => Reply::failure(None, &limits.batch_too_large()),
            Err(details) => Reply::malformed(None, codes::PARSE_ERROR, &details),
        },
    };
    let mut response = match reply.json.is_empty() {
        true => StatusCode::NO_CONTENT.into_response(),
        false => (
            [
                (CONTENT_TYPE, MEDIA_TYPE),
                (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            ],
            reply.json,
        )
            .into_response(),
    };
    reply
        .failure
        .into_iter()
        .for_each(|kind| mark_failure(&mut response, kind));
    response
}

impl Endpoint {
    async fn answer(&self, entry: Entry<'_>, caller: Caller) -> Reply {
        let request = match entry {
            Ok(request) => request,
            Err((id, details)) => return Reply::malformed(id, codes::INVALID_REQUEST, details),
        };
        if request.method == "rpc.discover" {
            return Box::pin(self.discover(request.id, &caller)).await;
        }
        let (dispatcher, limits) = (&self.dispatcher, self.dispatcher.limits());
        let own_service = self.service.as_deref();
        let target = match request.method.rsplit_once('.') {
            Some((service, method)) if self.serves_all || own_service == Some(service) => {
                dispatcher.find(service, method)
            }
            _ => dispatcher.find(own_service.unwrap_or_default(), &request.method),
        };
        let read = |method| request::read_arguments(request.params, method, limits);
        Reply::to(
            request.id,
            dispatcher.call(target, caller, read).await,
            limits,
        )
    }

    async fn discover(&self, id: Option<&RawValue>, caller: &Caller) -> Reply {
        let served = self
            .dispatcher
            .exports()
            .filter(|export| self.serves_all || self.service.as_deref() == Some(export.name()));
        match (self.dispatcher.admit(caller).await, id) {
            (Err(refusal), _) => Reply::to(id, Err(refusal), self.dispatcher.limits()),
            (Ok(_), Some(id)) => Reply::result(id, &openrpc::document(served)),
            (Ok(_), None) => Reply {
                json: Vec::new(),
                failure: None,
            },
        }
    }

    /// The batch has a failure's status only if every call in it failed in that way.
    async fn answer_batch(&self, entries: Vec<Entry<'_>>, caller: &Caller) -> Reply {
        let limits = self.dispatcher.limits();
        let ids: Vec<_> = entries
            .iter()
            .map(|entry| {
                entry
                    .as_ref()
                    .map_or_else(|(id, _)| *id, |request| request.id)
            })
            .collect();
        let calls: Vec<_> = entries
            .into_iter()
            .map(|entry| self.answer(entry, caller.clone()))
            .collect();
        let mut replies = stream::iter(calls)
            .buffered(BATCH_WIDTH)
            .zip(stream::iter(ids));
        let (mut json, mut failures) = (Vec::new(), Vec::new());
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
        json.extend((!json.is_empty()).then_some(b']'));
        failures.dedup();
        Reply {
            json,
            failure: failures.pop().flatten().filter(|_| failures.is_empty()),
        }
    }
}
