//! What a page loads: the engine, `dwr.util`, the stubs and their types, and the test pages.

mod bundle;
mod debug;
mod stub;
mod typescript;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Path, Request, State};
use axum::http::StatusCode;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_TYPE, ETAG, IF_NONE_MATCH, SET_COOKIE, X_CONTENT_TYPE_OPTIONS,
};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use bytes::Bytes;
use wirebean_http::{caller_of, failure_response};
use wirebean_remote::{Dispatcher, ErrorKind, Export, RemoteError};

use crate::browser_cookie::welcome;
use crate::push::digest;
use crate::settings::Settings;

const SCRIPT: &str = "text/javascript; charset=utf-8";
const TYPES: &str = "application/typescript; charset=utf-8";

/// What the scripts are made from.
#[derive(Clone)]
struct Scripts {
    dispatcher: Dispatcher,
    settings: Arc<Settings>,
}

pub(crate) fn routes(dispatcher: &Dispatcher, settings: &Settings) -> Router {
    let base = &settings.path;
    let files = [
        ("engine.js", SCRIPT, bundle::engine(settings)),
        ("util.js", SCRIPT, bundle::util()),
        (
            "engine.mjs",
            SCRIPT,
            include_str!("../../browser/engine.mjs").to_owned(),
        ),
        (
            "engine.d.mts",
            TYPES,
            include_str!("../../browser/engine.d.mts").to_owned(),
        ),
    ];
    let mut router = Router::new().route(&format!("{base}/interface/{{*file}}"), get(interface));
    for (name, content_type, text) in files {
        let file = File::new(content_type, text);
        let handler =
            async move |request: Request| file.send(&request.into_parts().0, name == "engine.js");
        router = router.route(&format!("{base}/{name}"), get(handler));
    }
    if settings.debug {
        router = router.merge(debug::routes(base));
    }
    router.with_state(Scripts {
        dispatcher: dispatcher.clone(),
        settings: Arc::new(settings.clone()),
    })
}

/// A script or its types. It is a cheap `Clone`, as a route's handler is cloned for each request.
#[derive(Clone)]
struct File {
    content_type: &'static str,
    text: Bytes,
    tag: String,
}

impl File {
    fn new(content_type: &'static str, text: String) -> Self {
        Self {
            content_type,
            tag: format!("\"{}\"", digest(&[&text])),
            text: text.into(),
        }
    }

    /// The browser asks each time whether it has changed, so a page never has an old one.
    fn send(self, request: &Parts, sets_cookie: bool) -> Response {
        let is_known = request
            .headers
            .get(IF_NONE_MATCH)
            .is_some_and(|known| *known == self.tag);
        let headers = [
            (CONTENT_TYPE, self.content_type),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (CACHE_CONTROL, "private, no-cache"),
            (ETAG, &self.tag),
        ];
        let mut response = match is_known {
            true => (StatusCode::NOT_MODIFIED, headers).into_response(),
            false => (headers, self.text).into_response(),
        };
        // Here, so that the first calls of a page, which may overlap, already have it.
        if sets_cookie && let Ok((_, Some(cookie))) = welcome(request) {
            response.headers_mut().insert(SET_COOKIE, cookie);
        }
        response
    }
}

/// The export `name`, for an admitted caller.
async fn export<'a>(
    scripts: &'a Scripts,
    request: &Parts,
    name: &str,
) -> Result<&'a Export, RemoteError> {
    scripts.dispatcher.admit(&caller_of(request)).await?;
    let found = scripts
        .dispatcher
        .exports()
        .find(|export| export.name() == name);
    found.ok_or_else(|| scripts.dispatcher.no_such_service(name))
}

/// The file is the last of the path's parameters: a router that this is nested in may have its own.
async fn interface(
    State(scripts): State<Scripts>,
    Path(mut names): Path<Vec<String>>,
    request: Request,
) -> Response {
    let (file, (head, _)) = (names.pop().unwrap_or_default(), request.into_parts());
    let file = file.split(';').next().unwrap_or_default();
    let endings = [".js", ".mjs", ".d.ts", ".d.mts"];
    let Some((name, ending)) = endings
        .into_iter()
        .find_map(|ending| Some((file.strip_suffix(ending)?, ending)))
    else {
        let message = format!(
            "the name of a service has to be followed by one of {}",
            endings.join(", ")
        );
        return failure_response(&RemoteError::new(ErrorKind::NotFound, message));
    };
    let (content_type, text) = match (export(&scripts, &head, name).await, ending) {
        (Err(failure), _) => return failure_response(&failure),
        (Ok(export), ".js") => (SCRIPT, stub::script(export, &scripts.settings)),
        (Ok(export), ".mjs") => (SCRIPT, stub::module(export)),
        (Ok(export), _) => (TYPES, typescript::declarations(export, ending == ".d.ts")),
    };
    File::new(content_type, text).send(&head, false)
}
