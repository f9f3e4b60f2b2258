//! Reads a whole response.

use std::fmt;

use axum::http::{HeaderMap, Response, StatusCode};
use bytes::Bytes;
use hyper::body::Incoming;
use wirebean_remote::{Endpoint, RemoteError};

use super::HttpClient;
use crate::{body, failure};

/// A whole response that an [`HttpClient`] has received.
pub struct HttpResponse {
    response: Response<Bytes>,
    endpoint: Endpoint,
}

impl HttpResponse {
    /// Returns the status.
    pub fn status(&self) -> StatusCode {
        self.response.status()
    }

    /// Returns the headers.
    pub fn headers(&self) -> &HeaderMap {
        self.response.headers()
    }

    /// Returns the body.
    pub fn body(&self) -> &[u8] {
        self.response.body()
    }

    /// Converts a response that holds no answer of the protocol to a failure.
    ///
    /// Such a response may come from [`failure_response`](crate::failure_response), from a
    /// listener's guards, or from a gateway. The status decides the kind of the error, and the
    /// message quotes the start of the body.
    pub fn to_failure(&self) -> RemoteError {
        failure::from_response(&self.response, &self.endpoint)
    }
}

/// Reads the body of `response`, which may not be larger than `message_size`.
pub async fn read_response(
    client: &HttpClient,
    response: Response<Incoming>,
) -> Result<HttpResponse, RemoteError> {
    let (head, body) = response.into_parts();
    let limits = client.endpoint().limits();
    let body = body::collect(body, limits.message_size())
        .await
        .map_err(|error| client.connection_error(error.as_ref()))?;
    let body = body.ok_or_else(|| limits.too_large("the answer"))?;
    #[cfg(feature = "posted")]
    let body = crate::compression::decode(&head.headers, body, "the answer", limits)?;
    Ok(HttpResponse {
        response: Response::from_parts(head, body),
        endpoint: client.endpoint().clone(),
    })
}

impl fmt::Debug for HttpResponse {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "HttpResponse({} from {})",
            self.status(),
            self.endpoint
        )
    }
}
