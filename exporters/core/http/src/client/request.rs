//! One request, while it is put together.

use std::fmt;

use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderName, HeaderValue, Method, Request, Response, Uri};
use bytes::Bytes;
use http_body_util::Full;
use hyper::body::{Body, Incoming};
use wirebean_remote::{Call, Credentials, ErrorKind, RemoteError};

use super::{HttpClient, HttpResponse, read_response};
use crate::headers;

/// A request that an [`HttpClient`] has begun. A mistake in it is reported by [`send`](Self::send).
#[must_use = "a request does nothing until it is sent"]
pub struct HttpRequest<'a> {
    client: &'a HttpClient,
    request: Result<Request<Full<Bytes>>, RemoteError>,
}

impl<'a> HttpRequest<'a> {
    pub(super) fn new(
        client: &'a HttpClient,
        method: Method,
        uri: Result<Uri, RemoteError>,
    ) -> Self {
        let request = uri.map(|uri| {
            let mut request = Request::default();
            *request.method_mut() = method;
            *request.uri_mut() = uri;
            request
        });
        Self { client, request }
    }

    /// Adds the call's deadline, trace, metadata and credentials, in the headers that
    /// [`caller_of`](crate::caller_of) reads.
    pub fn for_call(self, call: &Call) -> Self {
        self.edit(|request| headers::write_context(call.context(), request.headers_mut()))
            .credentials(call.credentials())
    }

    /// Sets `Authorization`, if there are credentials. It is for a request that belongs to no call.
    pub fn credentials(self, credentials: Option<&Credentials>) -> Self {
        match credentials {
            Some(credentials) => {
                self.edit(|request| headers::write_credentials(credentials, request.headers_mut()))
            }
            None => self,
        }
    }

    /// Adds a header.
    pub fn header(self, name: HeaderName, value: HeaderValue) -> Self {
        self.edit(|request| {
            request.headers_mut().append(name, value);
            Ok(())
        })
    }

    /// Sets the body and its `Content-Type`.
    pub fn body(self, content_type: &'static str, body: Vec<u8>) -> Self {
        self.edit(|request| {
            let value =
                HeaderValue::from_maybe_shared(Bytes::from(content_type)).map_err(|_| {
                    let message = format!("{content_type:?} cannot be a `Content-Type`");
                    RemoteError::new(ErrorKind::InvalidArgument, message)
                })?;
            request.headers_mut().insert(CONTENT_TYPE, value);
            *request.body_mut() = Full::from(body);
            Ok(())
        })
    }

    /// Sends it once, and reads the whole response. A response with any status is `Ok`.
    ///
    /// It waits for as long as the server takes. A proxy drops the future at the call's deadline,
    /// which closes the connection.
    ///
    /// # Errors
    ///
    /// - `InvalidArgument` if the path, the content type or a token cannot be written, or if the
    ///   response is compressed and cannot be expanded.
    /// - `TooLarge` if either body is larger than `remote.limits.message_size`.
    /// - `Unavailable` if no connection could be made.
    /// - `ConnectionLost` if the connection ended before the response did.
    pub async fn send(self) -> Result<HttpResponse, RemoteError> {
        let request = self.request?;
        let limits = self.client.endpoint().limits();
        if request.body().size_hint().lower() > limits.message_size() as u64 {
            return Err(limits.too_large("the call"));
        }
        read_response(self.client, self.client.send(request).await?).await
    }

    fn edit(
        mut self,
        edit: impl FnOnce(&mut Request<Full<Bytes>>) -> Result<(), RemoteError>,
    ) -> Self {
        if let Ok(request) = &mut self.request
            && let Err(error) = edit(request)
        {
            self.request = Err(error);
        }
        self
    }
}

/// Sends `request`, whatever its size, and gives the response as soon as its head has arrived.
///
/// It is no method of [`HttpRequest`], because hyper's types are not public API.
pub async fn begin_exchange(request: HttpRequest<'_>) -> Result<Response<Incoming>, RemoteError> {
    request.client.send(request.request?).await
}

/// Shows neither the path nor the headers, which may hold secrets.
impl fmt::Debug for HttpRequest<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "HttpRequest({})", self.client.endpoint())
    }
}
