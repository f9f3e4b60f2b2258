//! Posts requests to one endpoint, over a pool of connections.

use std::error::Error;
use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use axum::http::header::{ACCEPT_ENCODING, CONTENT_TYPE};
use axum::http::{HeaderValue, Method, Request, Response, Uri};
use bytes::Bytes;
use http_body_util::Full;
use hyper::body::Incoming;
use hyper::rt::{Executor, Read, ReadBufCursor, Write};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::{Connected, Connection};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use wirebean_container::BoxError;
use wirebean_container::wording::with_causes;
use wirebean_remote::{CallContext, Credentials, Endpoint, ErrorKind, RemoteError, Scheme, Stream};

use crate::{body, failure, headers};

/// Shorter than the keep-alive of common servers. A request that meets the server's closing of an
/// idle connection cannot be told from one that ran.
const IDLE_TIME: Duration = Duration::from_secs(4);

/// The schemes of a protocol over HTTP and HTTPS.
pub fn schemes(plain: &'static str, tls: &'static str) -> Vec<Scheme> {
    vec![
        Scheme::plain(plain).default_port(80),
        Scheme::tls(tls).default_port(443),
    ]
}

/// The client of one endpoint.
pub struct HttpClient {
    endpoint: Endpoint,
    uri: Uri,
    client: Client<Dialler, Full<Bytes>>,
    tasks: Tasks,
    accepted_encoding: Option<&'static str>,
}

impl HttpClient {
    /// It connects when it is first used.
    pub fn new(endpoint: Endpoint) -> Result<Self, BoxError> {
        let tasks = Tasks::default();
        let client = Client::builder(tasks.clone())
            .pool_timer(TokioTimer::new())
            .pool_idle_timeout(IDLE_TIME)
            .build(Dialler(endpoint.clone()));
        // The scheme only keys the pool; the endpoint decides on TLS.
        let uri = format!("http://{}{}", endpoint.authority(), endpoint.path()).parse()?;
        Ok(Self {
            endpoint,
            uri,
            client,
            tasks,
            accepted_encoding: None,
        })
    }

    /// Lets the server compress its answers with `encoding`.
    #[cfg(feature = "posted")]
    #[must_use]
    pub fn accepting(mut self, encoding: &'static str) -> Self {
        self.accepted_encoding = Some(encoding);
        self
    }

    /// Where it calls.
    pub fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    /// Posts `body`, with `context` and `credentials` in the headers. Any status is a response.
    pub async fn post(
        &self,
        context: &CallContext,
        credentials: Option<&Credentials>,
        content_type: &'static str,
        body: Vec<u8>,
    ) -> Result<Response<Bytes>, RemoteError> {
        let limits = self.endpoint.limits();
        if body.len() > limits.message_size() {
            return Err(limits.too_large("the call"));
        }
        let mut request = Request::new(Full::from(body));
        *request.method_mut() = Method::POST;
        *request.uri_mut() = self.uri.clone();
        request
            .headers_mut()
            .insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
        if let Some(encoding) = self.accepted_encoding {
            request
                .headers_mut()
                .insert(ACCEPT_ENCODING, HeaderValue::from_static(encoding));
        }
        headers::write(context, credentials, request.headers_mut())?;

        self.read_whole(self.send(request).await?).await
    }

    /// Sends `request`, whose URI has the endpoint's authority, and gives the response as it begins.
    pub async fn send(
        &self,
        request: Request<Full<Bytes>>,
    ) -> Result<Response<Incoming>, RemoteError> {
        self.client
            .request(request)
            .await
            .map_err(|error| self.failure(&error))
    }

    /// Makes sure that a server answers, whatever it says, unless that is a gateway's word that none does.
    pub async fn probe(&self) -> Result<(), RemoteError> {
        let mut request = Request::new(Full::default());
        (*request.method_mut(), *request.uri_mut()) = (Method::OPTIONS, self.uri.clone());
        let answered =
            tokio::time::timeout(self.endpoint.limits().connect_time(), self.send(request)).await;
        match answered.map_err(|_| self.endpoint.too_slow_to_connect())? {
            Ok(response) if (502..=504).contains(&response.status().as_u16()) => Err(self
                .endpoint
                .unreachable(format_args!("it answers {}", response.status()))),
            Ok(_) => Ok(()),
            Err(error) => Err(RemoteError::new(ErrorKind::Unavailable, error.message())),
        }
    }

    /// Reads the body of `response`, within the limit of size.
    pub async fn read_whole(
        &self,
        response: Response<Incoming>,
    ) -> Result<Response<Bytes>, RemoteError> {
        let ((head, body), limits) = (response.into_parts(), self.endpoint.limits());
        let body = body::collect(body, limits.message_size())
            .await
            .map_err(|error| self.failure(error.as_ref()))?;
        let body = body.ok_or_else(|| limits.too_large("the answer"))?;
        #[cfg(feature = "posted")]
        let body = crate::compression::decode(&head.headers, body, "the answer", limits)?;
        Ok(Response::from_parts(head, body))
    }

    /// The failure that `response` stands for, when the protocol can make nothing of it.
    pub fn unexpected(&self, response: &Response<Bytes>) -> RemoteError {
        failure::of_response(response, &self.endpoint)
    }

    /// Closes its connections.
    pub async fn close(&self) {
        self.tasks.closed.cancel();
        self.tasks.tracker.close();
        self.tasks.tracker.wait().await;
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

impl Drop for HttpClient {
    fn drop(&mut self) {
        self.tasks.closed.cancel();
    }
}

#[derive(Clone, Default)]
struct Tasks {
    tracker: TaskTracker,
    closed: CancellationToken,
}

impl<Task: Future<Output = ()> + Send + 'static> Executor<Task> for Tasks {
    fn execute(&self, task: Task) {
        self.tracker
            .spawn(self.closed.child_token().run_until_cancelled_owned(task));
    }
}

#[derive(Clone)]
struct Dialler(Endpoint);

impl tower::Service<Uri> for Dialler {
    type Response = Dialled;
    type Error = RemoteError;
    type Future = Pin<Box<dyn Future<Output = Result<Dialled, RemoteError>> + Send>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), RemoteError>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, _: Uri) -> Self::Future {
        let endpoint = self.0.clone();
        Box::pin(async move { Ok(Dialled(TokioIo::new(endpoint.connect().await?))) })
    }
}

/// Exists to implement hyper's `Connection` for another crate's type.
struct Dialled(TokioIo<Stream>);

impl Connection for Dialled {
    fn connected(&self) -> Connected {
        Connected::new()
    }
}

impl Read for Dialled {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: ReadBufCursor<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(context, buffer)
    }
}

impl Write for Dialled {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write_vectored(context, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.0.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(context)
    }
}
