//! The client of one endpoint, with its pool of connections.

mod connector;
mod request;
mod response;

use std::error::Error;
use std::fmt;
use std::time::Duration;

use axum::http::{Method, Request, Response, Uri};
use bytes::Bytes;
use http_body_util::Full;
use hyper::body::Incoming;
use hyper_util::client::legacy::Client;
use hyper_util::rt::TokioTimer;
use wirebean_container::BoxError;
use wirebean_container::wording::with_causes;
use wirebean_remote::{Endpoint, ErrorKind, RemoteError, Scheme};

use self::connector::{Dialler, Tasks};
pub use self::request::{HttpRequest, begin_exchange};
pub use self::response::{HttpResponse, read_response};

/// Shorter than the keep-alive of common servers. A request that meets the server's closing of an
/// idle connection cannot be told from one that ran.
const IDLE_TIME: Duration = Duration::from_secs(4);

/// The schemes of a protocol over HTTP and over HTTPS, such as `post+http` and `post+https`, with
/// the default ports 80 and 443.
pub fn schemes(plain: &'static str, tls: &'static str) -> Vec<Scheme> {
    vec![
        Scheme::plain(plain).default_port(80),
        Scheme::tls(tls).default_port(443),
    ]
}

/// The HTTP client of one [`Endpoint`], for a protocol's [`Transport`](wirebean_remote::Transport).
///
/// It keeps a pool of connections, and applies the endpoint's TLS and limits. Its errors have the
/// kinds that retries go by: a failed connection is `Unavailable` only if nothing was sent.
pub struct HttpClient {
    endpoint: Endpoint,
    uri: Uri,
    client: Client<Dialler, Full<Bytes>>,
    tasks: Tasks,
}

impl HttpClient {
    /// A client that connects when it is first used.
    ///
    /// # Errors
    ///
    /// If the endpoint's host and path do not form a URI.
    pub fn new(endpoint: Endpoint) -> Result<Self, BoxError> {
        let tasks = Tasks::default();
        let client = Client::builder(tasks.clone())
            .pool_timer(TokioTimer::new())
            .pool_idle_timeout(IDLE_TIME)
            .build(Dialler(endpoint.clone()));
        let uri = uri_at(&endpoint, endpoint.path())?;
        Ok(Self {
            endpoint,
            uri,
            client,
            tasks,
        })
    }

    /// Where it calls.
    pub fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    /// Begins a `POST` to the endpoint's URL.
    pub fn post(&self) -> HttpRequest<'_> {
        HttpRequest::new(self, Method::POST, Ok(self.uri.clone()))
    }

    /// Begins a request to the endpoint's host. `path` starts with `/`, is percent-encoded, may have
    /// a query, and takes the place of [the endpoint's own](Endpoint::path).
    pub fn request(&self, method: Method, path: &str) -> HttpRequest<'_> {
        let uri = uri_at(&self.endpoint, path).map_err(|error| {
            // The path is left out, since it may hold an argument that is a secret.
            let message = format!(
                "the path of a request to {} is malformed: {error}",
                self.endpoint
            );
            RemoteError::new(ErrorKind::InvalidArgument, message)
        });
        HttpRequest::new(self, method, uri)
    }

    /// Sends `OPTIONS` to the endpoint's URL, as a [`Transport::connect`](wirebean_remote::Transport::connect).
    ///
    /// # Errors
    ///
    /// `Unavailable` if no answer comes within `connect_time`, or if a gateway answers with 502, 503
    /// or 504. Any other status shows that a server is there.
    pub async fn probe(&self) -> Result<(), RemoteError> {
        let request = HttpRequest::new(self, Method::OPTIONS, Ok(self.uri.clone()));
        let answered = tokio::time::timeout(
            self.endpoint.limits().connect_time(),
            begin_exchange(request),
        )
        .await;
        match answered.map_err(|_| self.endpoint.too_slow_to_connect())? {
            Ok(response) if (502..=504).contains(&response.status().as_u16()) => Err(self
                .endpoint
                .unreachable(format_args!("it answers {}", response.status()))),
            Ok(_) => Ok(()),
            Err(error) => Err(RemoteError::new(ErrorKind::Unavailable, error.message())),
        }
    }

    /// Closes its connections for good, as a [`Transport::close`](wirebean_remote::Transport::close).
    pub async fn close(&self) {
        self.tasks.closed.cancel();
        self.tasks.tracker.close();
        self.tasks.tracker.wait().await;
    }

    async fn send(&self, request: Request<Full<Bytes>>) -> Result<Response<Incoming>, RemoteError> {
        self.client
            .request(request)
            .await
            .map_err(|error| self.failure(&error))
    }

    /// Only the dialler's own error proves that nothing was sent.
    fn failure(&self, error: &(dyn Error + 'static)) -> RemoteError {
        let mut causes = std::iter::successors(Some(error), |&cause| cause.source());
        causes
            .find_map(<dyn Error>::downcast_ref::<RemoteError>)
            .cloned()
            .unwrap_or_else(|| {
                let message = format!(
                    "the connection to {} ended during the call: {}",
                    self.endpoint,
                    with_causes(error)
                );
                RemoteError::new(ErrorKind::ConnectionLost, message)
            })
    }
}

fn uri_at(endpoint: &Endpoint, path: &str) -> Result<Uri, BoxError> {
    // Or the start of the path would become part of the host.
    if !path.starts_with('/') {
        return Err("it does not start with `/`".into());
    }
    // The parser would drop the rest as a fragment.
    if path.contains('#') {
        return Err("it has a `#`, which has to be written as `%23`".into());
    }
    // The scheme only keys the pool; the endpoint decides on TLS.
    Ok(format!("http://{}{path}", endpoint.authority()).parse()?)
}

impl fmt::Debug for HttpClient {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "HttpClient({})", self.endpoint)
    }
}

impl Drop for HttpClient {
    fn drop(&mut self) {
        self.tasks.closed.cancel();
    }
}
