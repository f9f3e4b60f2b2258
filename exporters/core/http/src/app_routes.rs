//! The application's own routes, and `remote.static_dir`.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use axum::Router;
use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::header::CONTENT_LENGTH;
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use tower::ServiceExt;
use tower_http::limit::RequestBodyLimitLayer;
use tower_http::services::ServeDir;
use tower_http::timeout::RequestBodyDeadlineLayer;
use wirebean_container::wording::panic_text;
use wirebean_container::{Definitions, Fault};
use wirebean_remote::Dispatcher;

use crate::headers::text;
use crate::{caller_of, failure_response};

pub(crate) fn read_static_dir(definitions: &mut Definitions) -> Option<PathBuf> {
    let folder: PathBuf = definitions.settings::<Option<_>>("remote.static_dir")??;
    if !folder.is_dir() {
        let fault = definitions.config().fault(
            "remote.static_dir",
            &format!("names {}, which is not a folder", folder.display()),
        );
        definitions.report(
            fault.help(
                "check the path; a relative one starts at the folder that the process runs in",
            ),
        );
    }
    Some(folder)
}

/// axum panics on routes that overlap. `what` names the newcomer.
pub(crate) fn merge(router: Router, more: Router, what: &str) -> Result<Router, Fault> {
    catch_unwind(AssertUnwindSafe(|| router.merge(more))).map_err(|panic| {
        Fault::new(format!(
            "{what} cannot be merged into the `http` listener: {}",
            panic_text(panic.as_ref())
        ))
        .help("give each path, and the fallback, to one router alone")
    })
}

/// Each request runs as a call does: admitted, with a `CallContext`, in a request scope.
pub(crate) fn build(
    routers: &BTreeMap<String, Arc<Router>>,
    folder: Option<&Path>,
    dispatcher: Dispatcher,
) -> Result<Router, Fault> {
    let mut pages = Router::new();
    for (name, router) in routers {
        pages = merge(
            pages,
            Router::clone(router),
            &format!("the router `{name}`"),
        )?;
    }
    if let Some(folder) = folder {
        pages = with_files(pages, folder);
    }
    let limits = *dispatcher.limits();
    Ok(pages
        .layer(DefaultBodyLimit::disable())
        .layer(RequestBodyLimitLayer::new(limits.message_size()))
        .layer(RequestBodyDeadlineLayer::new(limits.request_time()))
        .layer(from_fn_with_state(dispatcher, as_call)))
}

/// A route comes first, then a file, and last the application's own fallback.
fn with_files(pages: Router, folder: &Path) -> Router {
    let files = ServeDir::new(folder)
        .call_fallback_on_method_not_allowed(true)
        .fallback(pages.clone());
    pages.clone().fallback(move |request: Request| async move {
        match is_hidden(request.uri().path()) {
            true => pages.oneshot(request).await.into_response(),
            false => files.oneshot(request).await.into_response(),
        }
    })
}

/// Such as `.env` and `.git`, which end up in a folder of pages by accident.
fn is_hidden(path: &str) -> bool {
    let path = path
        .to_ascii_lowercase()
        .replace("%2e", ".")
        .replace("%2f", "/")
        .replace("%5c", "/");
    path.split(['/', '\\'])
        .any(|segment| segment.starts_with('.') && segment != ".well-known")
}

async fn as_call(State(dispatcher): State<Dispatcher>, request: Request, next: Next) -> Response {
    let (head, body) = request.into_parts();
    let declared =
        text(&head.headers, &CONTENT_LENGTH).and_then(|length| length.parse::<usize>().ok());
    if declared.is_some_and(|length| length > dispatcher.limits().message_size()) {
        return failure_response(&dispatcher.limits().too_large("the request"));
    }
    let entered = dispatcher
        .enter(caller_of(&head), next.run(Request::from_parts(head, body)))
        .await;
    entered.unwrap_or_else(|failure| failure_response(&failure))
}
