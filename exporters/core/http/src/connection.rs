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

use crate::connection_info::Arrival;
use crate::write_timeout::Patient;
use crate::{Origins, failure_response};

/// The request line and the headers together.
const LARGEST_HEAD: usize = 128 * 1024;

/// When draining begins, a request may be on its way over a kept connection. It is given this long
/// to arrive and be told to go elsewhere; hanging up would leave its sender unsure whether it ran.
const GRACE: Duration = Duration::from_millis(100);

/// Serves a router on a listener's connections.
pub struct HttpServer {
    router: Router,
    origins: Option<Origins>,
    limits: Limits,
}

impl HttpServer {
    /// A server for `router`. With `origins` it does what [`Origins::guard`] would, and quicker.
    pub fn new(router: Router, origins: Option<Origins>, limits: Limits) -> Self {
        let router = origins
            .iter()
            .fold(router, |router, origins| origins.with_cors(router));
        // Turns each handler into a service now, rather than for every request.
        let router = router.with_state(());
        Self {
            router,
            origins,
            limits,
        }
    }

    async fn run(&self, connection: Connection, router: Router, keeps_alive: bool) {
        let arrival = Arrival {
            caller: connection.caller().clone(),
            is_loopback: connection.listener_addr().ip().to_canonical().is_loopback(),
            is_tls: connection.is_tls(),
        };
        let draining = pin!(connection.draining());
        let is_last = AtomicBool::new(!keeps_alive);
        let service = hyper::service::service_fn(|mut request: Request<Incoming>| {
            arrival.note_in(request.extensions_mut());
            let admitted = self
                .origins
                .as_ref()
                .map_or(Ok(()), |origins| origins.admit(&mut request));
            // A router is always ready.
            respond(admitted.map(|()| router.clone().call(request)), &is_last)
        });
        let stream = Patient::new(connection.into_stream(), self.limits.request_time());
        let mut serving = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(self.limits.request_time())
            .max_buf_size(LARGEST_HEAD)
            .serve_connection(TokioIo::new(stream), service)
            .with_upgrades();
        let winding_down = async {
            draining.await;
            is_last.store(true, Relaxed);
            tokio::time::sleep(GRACE).await;
        };
        let outcome = tokio::select! {
            outcome = &mut serving => outcome,
            () = winding_down => {
                std::pin::Pin::new(&mut serving).graceful_shutdown();
                (&mut serving).await
            }
        };
        let is_timeout = outcome
            .inspect_err(|error| tracing::debug!("an HTTP connection ends: {error}"))
            .is_err_and(|error| error.is_timeout());
        if let Some(parts) = serving
            .into_parts()
            .filter(|parts| is_timeout && !parts.read_buf.is_empty())
        {
            self.tell_too_slow(parts.io.into_inner()).await;
        }
    }

    /// hyper hangs up on slow headers without a word.
    async fn tell_too_slow(&self, mut stream: Patient) {
        let reason = self.limits.too_slow();
        let (reason, length) = (reason.message(), reason.message().len());
        let response = format!(
            "HTTP/1.1 408 Request Timeout\r\nconnection: close\r\ncontent-length: {length}\r\n\r\n{reason}"
        );
        let _ = stream.write_all(response.as_bytes()).await;
        let _ = stream.flush().await;
    }
}

async fn respond(
    routed: Result<RouteFuture<Infallible>, RemoteError>,
    is_last: &AtomicBool,
) -> Result<Response, Infallible> {
    let mut response = match routed {
        Ok(routed) => routed.await?,
        Err(refusal) => failure_response(&refusal),
    };
    if is_last.load(Relaxed) {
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
