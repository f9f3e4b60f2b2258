//! Jolokia's protocol, version 7.3, at `/jolokia`.

mod events;
mod execute;
mod failure;
mod list;
mod options;
mod path;
mod request;
mod store;

use std::sync::Arc;
use std::time::SystemTime;

use axum::Router;
use axum::extract::{Request as HttpRequest, State};
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use serde_json::{Map, Value, json};
use wirebean_http::{failure_response, read_body};
use wirebean_remote::{Limits, check_json_nesting};

use self::failure::Failure;
use self::options::Options;
use self::request::{Command, Request};
pub(crate) use self::store::Store;
use crate::access::{Faces, MayChange};

const ROOT: &str = "/jolokia";

pub(crate) fn routes(store: &Arc<Store>) -> Router<Arc<Faces>> {
    let store = store.clone();
    let handler = async move |State(faces), request| handle(faces, store, request).await;
    let paths = [ROOT, "/jolokia/", "/jolokia/{*path}"];
    paths.into_iter().fold(Router::new(), |router, path| {
        router.route(path, get(handler.clone()).post(handler.clone()))
    })
}

/// One HTTP request, which may hold many of Jolokia's.
struct Visit<'a> {
    faces: &'a Faces,
    store: &'a Store,
    may_change: MayChange,
    query: Map<String, Value>,
}

async fn handle(faces: Arc<Faces>, store: Arc<Store>, request: HttpRequest) -> Response {
    let (mut head, body) = request.into_parts();
    let Some(may_change) = head.extensions.remove() else {
        unreachable!("every face stands behind the guard");
    };
    let pairs = form_urlencoded::parse(head.uri.query().unwrap_or_default().as_bytes());
    let query = pairs
        .map(|(name, value)| (name.into_owned(), value.into()))
        .collect();
    let visit = Visit {
        faces: &faces,
        store: &store,
        may_change,
        query,
    };
    let limits = &faces.settings.limits;
    let answer = if head.method == axum::http::Method::POST {
        match read_body(body, limits).await {
            Ok(body) => visit.post(&body, limits).await,
            Err(refusal) => return failure_response(&refusal),
        }
    } else {
        let own_path = percent_encoding::percent_decode_str(&head.uri.path()[ROOT.len()..])
            .decode_utf8_lossy();
        match Request::from_path(
            visit
                .query
                .get("p")
                .and_then(Value::as_str)
                .unwrap_or(&own_path),
        ) {
            Ok(Request {
                command: Command::Notification(store::Command::Open { client }),
                ..
            }) => return events::open(&faces, &store, &client),
            Ok(request) => visit.respond(&request).await.to_string(),
            Err(failure) => failure.to_json().to_string(),
        }
    };
    let is_plain = visit
        .query
        .get("mimeType")
        .is_some_and(|wanted| wanted == "text/plain");
    let content_type = if is_plain {
        "text/plain; charset=utf-8"
    } else {
        "application/json; charset=utf-8"
    };
    ([(CONTENT_TYPE, content_type)], answer).into_response()
}

/// Values are built before their types are known, at many times their size in text.
const MOST_VALUES: usize = 250_000;

fn parse(body: &[u8], limits: &Limits) -> Result<Value, Failure> {
    let text = str::from_utf8(body).map_err(|_| Failure::bad_request("the body is not UTF-8"))?;
    check_json_nesting(text, limits.nesting())
        .map_err(|_| Failure::bad_request(limits.too_deep("the request").message()))?;
    if text.bytes().filter(|byte| b",[{".contains(byte)).count() > MOST_VALUES {
        return Err(Failure::bad_request(format!(
            "the request holds more than {MOST_VALUES} values"
        )));
    }
    serde_json::from_str(text)
        .map_err(|error| Failure::bad_request(format!("the body is not JSON: {error}")))
}

impl Visit<'_> {
    async fn post(&self, body: &[u8], limits: &Limits) -> String {
        let answer = async {
            match parse(body, limits)? {
                Value::Array(entries) if entries.len() > limits.batch_size() => {
                    Err(Failure::bad_request(limits.batch_too_large().message()))
                }
                Value::Array(entries) => {
                    let requests: Vec<Request> = entries
                        .into_iter()
                        .map(Request::from_json)
                        .collect::<Result<_, _>>()?;
                    Ok(self.bulk(&requests, limits).await)
                }
                entry => Ok(self.respond(&Request::from_json(entry)?).await.to_string()),
            }
        };
        answer
            .await
            .unwrap_or_else(|failure: Failure| failure.to_json().to_string())
    }

    /// In order, so that a read sees the write before it.
    async fn bulk(&self, requests: &[Request], limits: &Limits) -> String {
        let mut answers = Vec::new();
        let mut size = 0;
        for request in requests {
            let answer = match size > limits.message_size() {
                true => {
                    Failure::bad_request(limits.too_large("the answer so far").message()).to_json()
                }
                false => self.respond(request).await,
            };
            answers.push(answer.to_string());
            size += answers.last().map_or(0, String::len);
        }
        format!("[{}]", answers.join(","))
    }

    async fn respond(&self, request: &Request) -> Value {
        let options = Options::new(&self.query, &request.config);
        let now = SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .as_secs();
        let mut response = match execute::answer(
            self.faces,
            self.store,
            &self.may_change,
            request,
            &options,
        )
        .await
        {
            Ok(Some(value)) => Value::from_iter([
                ("status", 200.into()),
                ("timestamp", now.into()),
                ("value", value),
            ]),
            Ok(None) => json!({ "status": 304, "timestamp": now }),
            Err(failure) => failure.with_options(&options),
        };
        if options.includes_request() {
            response["request"] = request.echo();
        }
        response
    }
}
