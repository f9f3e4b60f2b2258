//! The routes under `remote.dwr.path`.

mod call;
mod exception;
mod exchange;
mod page;
mod reply;

use std::sync::Arc;

use async_trait::async_trait;
use axum::Router;
use axum::extract::{Request, State};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use tokio::sync::Semaphore;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use wirebean_container::{BoxError, Definition, Definitions, Listener, Needs};
use wirebean_http::{caller_of, failure_response};
use wirebean_remote::{Dispatcher, ErrorKind, Principal, RemoteError};

use self::exchange::Purpose;
use crate::files::Downloads;
use crate::settings::Settings;
use crate::{ScriptSessions, scripts};

pub(crate) const NAME: &str = "dwr";

/// What outlasts a request.
struct Hub {
    sessions: Arc<ScriptSessions>,
    downloads: Arc<Downloads>,
    uploads: Semaphore,
    /// Ends the polls, which would otherwise hold up shutdown.
    draining: CancellationToken,
}

#[async_trait]
impl Listener for Hub {
    async fn open(&self) -> Result<(), BoxError> {
        Ok(())
    }

    async fn drain(&self, _: Instant) -> Result<(), BoxError> {
        self.draining.cancel();
        Ok(())
    }
}

#[derive(Clone)]
struct Server {
    dispatcher: Dispatcher,
    hub: Arc<Hub>,
}

pub(crate) fn define(definitions: &mut Definitions) {
    let mut needs = Needs::new();
    let (sessions, tasks) = (needs.inject("sessions"), needs.inject("tasks"));
    let hub = Definition::from_fn("dwr_hub", needs, move |arguments| {
        let (sessions, downloads): (Arc<ScriptSessions>, Arc<Downloads>) =
            (arguments.take(sessions)?, Arc::default());
        let own = downloads.clone();
        ScriptSessions::sweep_for(
            &arguments.take(tasks)?,
            sessions.settings.download_time,
            move || own.expire(),
        );
        let uploads = Semaphore::new(sessions.settings.uploads.min(Semaphore::MAX_PERMITS));
        Ok(Arc::new(Hub {
            sessions,
            downloads,
            uploads,
            draining: CancellationToken::new(),
        }))
    });
    definitions.add(hub.provides::<dyn Listener>(|this| this).internal());

    let mut needs = Needs::new();
    let hub = needs.inject::<Arc<Hub>>("hub");
    wirebean_http::add_routes_with(definitions, NAME, needs, move |arguments| {
        let hub = arguments.take(hub)?;
        Ok(move |dispatcher: &Dispatcher| {
            routes(Server {
                dispatcher: dispatcher.clone(),
                hub: hub.clone(),
            })
        })
    });
}

fn routes(server: Server) -> Router {
    let base = &server.settings().path;
    let mut router = Router::new().route(&format!("{base}/download/{{id}}"), get(download));
    let endpoints = [
        ("plaincall", Purpose::Call, false),
        ("plainpoll", Purpose::Poll, false),
        ("jsoncall", Purpose::Call, true),
        ("jsonpoll", Purpose::Poll, true),
    ];
    for (name, purpose, is_json) in endpoints {
        let handler = post(move |State(server): State<Server>, request| async move {
            server.exchange(request, purpose, is_json).await
        });
        // What follows is only for logs.
        router = router.route(&format!("{base}/call/{name}/"), handler.clone());
        router = router.route(&format!("{base}/call/{name}/{{*label}}"), handler);
    }
    let scripts = scripts::routes(&server.dispatcher, server.settings());
    scripts.merge(router.with_state(server))
}

impl Server {
    fn settings(&self) -> &Settings {
        &self.hub.sessions.settings
    }
}

async fn download(State(server): State<Server>, request: Request) -> Response {
    let (head, _) = request.into_parts();
    // Or a program that only looks would use it up.
    if head.method == Method::HEAD {
        return StatusCode::METHOD_NOT_ALLOWED.into_response();
    }
    let sending = async {
        let principal = server.dispatcher.admit(&caller_of(&head)).await?;
        let id = head.uri.path().rsplit('/').next().unwrap_or_default();
        let file = server
            .hub
            .downloads
            .take(id, principal.as_ref().map(Principal::name));
        let gone = "there is no such download; each can be fetched once, within `remote.dwr.download_time`";
        let file = file.ok_or_else(|| RemoteError::new(ErrorKind::NotFound, gone))?;
        file.into_response().await.map_err(|error| {
            tracing::error!("a download could not be read: {error}");
            RemoteError::new(
                ErrorKind::Internal,
                "the file could not be read; the server's log has the details",
            )
        })
    };
    sending
        .await
        .unwrap_or_else(|failure| failure_response(&failure))
}
