//! Failures as HTTP statuses, in both directions.

use axum::http::header::{RETRY_AFTER, WWW_AUTHENTICATE, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderName, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use wirebean_container::wording::excerpt_of;
use wirebean_remote::{Endpoint, ErrorKind, RemoteError};

/// Tells our own 503, after which a call certainly never ran, from that of a gateway, after which
/// it may have.
const NEVER_RAN: HeaderName = HeaderName::from_static("wirebean-never-ran");

/// A failure's message as plain text, with the status for its kind.
///
/// The status is 404 for `NotFound`, 400 for `InvalidArgument`, 504 for `DeadlineExceeded`, what
/// [`mark_failure`] sets for its kinds, and 500 for any other.
pub fn failure_response(failure: &RemoteError) -> Response {
    let status = match failure.kind() {
        ErrorKind::NotFound => StatusCode::NOT_FOUND,
        ErrorKind::InvalidArgument => StatusCode::BAD_REQUEST,
        ErrorKind::DeadlineExceeded => StatusCode::GATEWAY_TIMEOUT,
        _ => StatusCode::INTERNAL_SERVER_ERROR,
    };
    let mut response = (
        status,
        [(X_CONTENT_TYPE_OPTIONS, "nosniff")],
        format!("{}\n", failure.message()),
    )
        .into_response();
    mark_failure(&mut response, failure.kind());
    response
}

/// Sets the status for the kinds that HTTP's own clients and gateways act on, and leaves it for
/// the others. It is for a failure that a protocol has written in its own format.
///
/// | Kind | Status |
/// |---|---|
/// | `Unauthenticated` | 401, with a challenge |
/// | `PermissionDenied` | 403 |
/// | `TooLarge` | 413 |
/// | `Unavailable`, `Overloaded` | 503, with a header that tells a proxy that the call never ran |
pub fn mark_failure(response: &mut Response, kind: ErrorKind) {
    let headers = response.headers_mut();
    let status = match kind {
        ErrorKind::Unauthenticated => {
            headers.insert(
                WWW_AUTHENTICATE,
                HeaderValue::from_static("Basic realm=\"wirebean\", charset=\"UTF-8\""),
            );
            StatusCode::UNAUTHORIZED
        }
        ErrorKind::Unavailable | ErrorKind::Overloaded => {
            let reason = if kind == ErrorKind::Overloaded {
                "overloaded"
            } else {
                "unavailable"
            };
            headers.insert(NEVER_RAN, HeaderValue::from_static(reason));
            headers.insert(RETRY_AFTER, HeaderValue::from_static("1"));
            StatusCode::SERVICE_UNAVAILABLE
        }
        ErrorKind::PermissionDenied => StatusCode::FORBIDDEN,
        ErrorKind::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
        _ => return,
    };
    *response.status_mut() = status;
}

/// The failure that a response stands for, when its protocol can make nothing of it.
pub(crate) fn of_response(
    response: &axum::http::Response<Bytes>,
    endpoint: &Endpoint,
) -> RemoteError {
    let status = response.status();
    let kind = match (
        status.as_u16(),
        response.headers().get(NEVER_RAN).map(HeaderValue::as_bytes),
    ) {
        (503, Some(b"unavailable")) => ErrorKind::Unavailable,
        (503, Some(b"overloaded")) | (408 | 429, _) => ErrorKind::Overloaded,
        (502 | 503, _) => ErrorKind::ConnectionLost,
        (504, _) => ErrorKind::DeadlineExceeded,
        (400 | 415 | 422, _) => ErrorKind::InvalidArgument,
        (401 | 407, _) => ErrorKind::Unauthenticated,
        (403, _) => ErrorKind::PermissionDenied,
        (300..400 | 404 | 405, _) => ErrorKind::NotFound,
        (413 | 414 | 431, _) => ErrorKind::TooLarge,
        _ => ErrorKind::Internal,
    };
    let start = &response.body()[..response.body().len().min(2000)];
    let text = excerpt_of(String::from_utf8_lossy(start).trim(), 300);
    RemoteError::new(kind, format!("{endpoint} answered {status}: {text}"))
}
