//! Serves HTTP/1.1 on one connection.

use std::convert::Infallible;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use async_trait::async_trait;
use axum::Router;
use axum::http::header::CONNECTION;
use axum::http::{HeaderValue, Request};
use axum::response::Response;
use axum::routing::future::RouteFuture;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::AsyncWriteExt;
use tower::Service;
use wirebean_remote::{Connection, Limits, RemoteError, Server};

use crate::connection_info::ConnectionInfo;
use crate::write_timeout::WriteTimeoutStream;
use crate::{Origins, failure_response};

/// The limit on the size of the request line and the headers together.
const MAX_HEAD_SIZE: usize = 128 * 1024;

/// How long a keep-alive connection stays open after draining has begun.
///
/// A request may already be on its way. If the connection closed at once, the client could not know
/// whether that request ran. Within this time the request arrives and gets a refusal, after which
/// the client can safely try another server.
const DRAIN_GRACE: Duration = Duration::from_millis(100);

/// Serves a router on a listener's connections.
pub struct HttpServer {
    router: Router,
    origins: Option<Origins>,
    limits: Limits,
}

impl HttpServer {
    /// Creates a server for `router`.
    ///
    /// With `origins`, the server makes the same checks as [`Origins::guard`], but saves the cost
    /// of a middleware layer.
    pub fn new(mut router: Router, origins: Option<Origins>, limits: Limits) -> Self {
        if let Some(origins) = &origins {
            router = origins.with_cors(router);
        }
        // Turns each handler into a service now, rather than for every request.
        let router = router.with_state(());
        Self {
            router,
            origins,
            limits,
        }
    }

    /// Serves requests until the connection ends. Without `keep_alive`, it serves one request.
    async fn run(&self, connection: Connection, router: Router, keep_alive: bool) {
        let info = ConnectionInfo::new(&connection);
        let draining = pin!(connection.draining());
        let is_closing = AtomicBool::new(!keep_alive);
        let service = hyper::service::service_fn(|mut request: Request<Incoming>| {
            info.insert_into(request.extensions_mut());
            respond(self.route(&router, request), &is_closing)
        });
        let stream = WriteTimeoutStream::new(connection.into_stream(), self.limits.request_time());
        let mut serving = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(self.limits.request_time())
            .max_buf_size(MAX_HEAD_SIZE)
            .serve_connection(TokioIo::new(stream), service)
            .with_upgrades();

        let grace_is_over = async {
            draining.await;
            is_closing.store(true, Relaxed);
            tokio::time::sleep(DRAIN_GRACE).await;
        };
        let outcome = tokio::select! {
            outcome = &mut serving => outcome,
            () = grace_is_over => {
                std::pin::Pin::new(&mut serving).graceful_shutdown();
                (&mut serving).await
            }
        };

        let Err(error) = outcome else { return };
        tracing::debug!("an HTTP connection ended with an error: {error}");
        // With an empty buffer the connection was only idle, and no request awaits an answer.
        if error.is_timeout()
            && let Some(parts) = serving.into_parts()
            && !parts.read_buf.is_empty()
        {
            self.send_request_timeout(parts.io.into_inner()).await;
        }
    }

    /// Checks the request's origin, and passes the request to `router`.
    fn route(
        &self,
        router: &Router,
        mut request: Request<Incoming>,
    ) -> Result<RouteFuture<Infallible>, RemoteError> {
        if let Some(origins) = &self.origins {
            origins.admit(&mut request)?;
        }
        // A router is always ready, so there is no need to call `poll_ready` first.
        Ok(router.clone().call(request))
    }

    /// Answers 408. When the headers arrive too slowly, hyper itself closes without a response.
    async fn send_request_timeout(&self, mut stream: WriteTimeoutStream) {
        let failure = self.limits.too_slow();
        let body = failure.message();
        let length = body.len();
        let response = format!(
            "HTTP/1.1 408 Request Timeout\r\nconnection: close\r\ncontent-length: {length}\r\n\r\n{body}"
        );
        let _ = stream.write_all(response.as_bytes()).await;
        let _ = stream.flush().await;
    }
}

/// Awaits the response, and adds `Connection: close` if the connection is about to close.
async fn respond(
    routed: Result<RouteFuture<Infallible>, RemoteError>,
    is_closing: &AtomicBool,
) -> Result<Response, Infallible> {
    let mut response = match routed {
        Ok(routed) => routed.await?,
        Err(refusal) => failure_response(&refusal),
    };
    if is_closing.load(Relaxed) {
        response
            .headers_mut()
            .insert(CONNECTION, HeaderValue::from_static("close"));
    }
    Ok(response)
}

#[async_trait]
impl Server for HttpServer {
    async fn serve(&self, connection: Connection) {
        self.run(connection, self.router.clone(), true).await;
    }

    async fn refuse(&self, connection: Connection, reason: RemoteError) {
        let refusal = Router::new().fallback(move || std::future::ready(failure_response(&reason)));
        self.run(connection, refusal, false).await;
    }
}
