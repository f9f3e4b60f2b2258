//! Serves the files that a page loads: the engine, `dwr.util`, and a stub and TypeScript
//! declarations for each service. It also serves the test pages.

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

use self::typescript::StubKind;
use crate::browser_cookie::identify_browser;
use crate::push::digest;
use crate::settings::Settings;

const JAVASCRIPT: &str = "text/javascript; charset=utf-8";
const TYPESCRIPT: &str = "application/typescript; charset=utf-8";

/// The extensions of the files that are generated for each service.
const INTERFACE_EXTENSIONS: [&str; 4] = [".js", ".mjs", ".d.ts", ".d.mts"];

/// The state of the routes that generate a file for each request.
#[derive(Clone)]
struct Scripts {
    dispatcher: Dispatcher,
    settings: Arc<Settings>,
}

impl Scripts {
    /// Checks that the caller is admitted, and then returns the export `name`.
    async fn find_export(&self, request: &Parts, name: &str) -> Result<&Export, RemoteError> {
        self.dispatcher.admit(&caller_of(request)).await?;
        self.dispatcher
            .exports()
            .find(|export| export.name() == name)
            .ok_or_else(|| self.dispatcher.no_such_service(name))
    }
}

pub(crate) fn routes(dispatcher: &Dispatcher, settings: &Settings) -> Router {
    let engine_module = include_str!("../../browser/engine.mjs");
    let engine_types = include_str!("../../browser/engine.d.mts");
    let fixed_files = [
        ("engine.js", JAVASCRIPT, bundle::engine(settings)),
        ("util.js", JAVASCRIPT, bundle::util()),
        ("engine.mjs", JAVASCRIPT, engine_module.to_owned()),
        ("engine.d.mts", TYPESCRIPT, engine_types.to_owned()),
    ];

    let base = &settings.path;
    let interface_path = format!("{base}/interface/{{*file}}");
    let mut router = Router::new().route(&interface_path, get(serve_interface));
    for (name, content_type, text) in fixed_files {
        let file = ScriptFile::new(content_type, text);
        let handler = async move |request: Request| {
            let (head, _) = request.into_parts();
            let mut response = file.respond(&head);
            if name == "engine.js" {
                set_browser_cookie(&head, &mut response);
            }
            response
        };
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

/// Gives the browser its cookie, if it has none.
///
/// The cookie is sent with the engine, because the first calls of a page may overlap. Each of those
/// calls would otherwise get a different cookie.
fn set_browser_cookie(request: &Parts, response: &mut Response) {
    if let Ok((_, Some(cookie))) = identify_browser(request) {
        response.headers_mut().insert(SET_COOKIE, cookie);
    }
}

/// A script or a file of declarations. It has to be cheap to clone, because axum clones a route's
/// handler for each request.
#[derive(Clone)]
struct ScriptFile {
    content_type: &'static str,
    text: Bytes,
    etag: String,
}

impl ScriptFile {
    fn new(content_type: &'static str, text: String) -> Self {
        Self {
            content_type,
            etag: format!("\"{}\"", digest(&[&text])),
            text: text.into(),
        }
    }

    /// Responds with the file, or with the status 304 if the browser has the same version.
    ///
    /// `no-cache` makes the browser revalidate each time, so a page never runs a stale script.
    fn respond(self, request: &Parts) -> Response {
        let is_unchanged = request
            .headers
            .get(IF_NONE_MATCH)
            .is_some_and(|etag| *etag == self.etag);
        let headers = [
            (CONTENT_TYPE, self.content_type),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (CACHE_CONTROL, "private, no-cache"),
            (ETAG, &self.etag),
        ];

        if is_unchanged {
            (StatusCode::NOT_MODIFIED, headers).into_response()
        } else {
            (headers, self.text).into_response()
        }
    }
}

/// Serves the stub or the TypeScript declarations of one service.
async fn serve_interface(
    State(scripts): State<Scripts>,
    Path(mut path_parameters): Path<Vec<String>>,
    request: Request,
) -> Response {
    // The file's name is the last parameter. An outer router may have added others before it.
    let file = path_parameters.pop().unwrap_or_default();
    let (head, _) = request.into_parts();
    match interface_file(&scripts, &head, &file).await {
        Ok(file) => file.respond(&head),
        Err(failure) => failure_response(&failure),
    }
}

async fn interface_file(
    scripts: &Scripts,
    request: &Parts,
    file: &str,
) -> Result<ScriptFile, RemoteError> {
    let (name, extension) = split_extension(file)?;
    let export = scripts.find_export(request, name).await?;
    let (content_type, text) = match extension {
        ".js" => (JAVASCRIPT, stub::script(export, &scripts.settings)),
        ".mjs" => (JAVASCRIPT, stub::module(export)),
        ".d.ts" => (
            TYPESCRIPT,
            typescript::declarations(export, StubKind::Global),
        ),
        _ => (
            TYPESCRIPT,
            typescript::declarations(export, StubKind::Module),
        ),
    };
    Ok(ScriptFile::new(content_type, text))
}

/// Splits `file` into the name of a service and an extension. Anything after a `;`, such as a
/// servlet container's session id, is ignored.
fn split_extension(file: &str) -> Result<(&str, &'static str), RemoteError> {
    let file = file.split(';').next().unwrap_or_default();
    for extension in INTERFACE_EXTENSIONS {
        if let Some(name) = file.strip_suffix(extension) {
            return Ok((name, extension));
        }
    }

    let message = format!(
        "the name of a service has to be followed by one of {}",
        INTERFACE_EXTENSIONS.join(", ")
    );
    Err(RemoteError::new(ErrorKind::NotFound, message))
}
