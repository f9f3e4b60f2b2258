//! Reads a whole body within the limits.

use axum::body::Body;
use bytes::Bytes;
use http_body_util::{BodyExt, LengthLimitError, Limited};
use wirebean_container::BoxError;
use wirebean_remote::{ErrorKind, Limits, RemoteError};

/// Reads the whole body of a request.
///
/// # Errors
///
/// - `TooLarge` if it is larger than `message_size`.
/// - `Overloaded` if it takes longer than `request_time` to arrive.
/// - `InvalidArgument` if it breaks off.
pub async fn read_body(body: Body, limits: &Limits) -> Result<Bytes, RemoteError> {
    let reading = tokio::time::timeout(limits.request_time(), collect(body, limits.message_size()));
    match reading.await {
        Ok(Ok(Some(bytes))) => Ok(bytes),
        Ok(Ok(None)) => Err(limits.too_large("the request")),
        Ok(Err(error)) => Err(RemoteError::new(
            ErrorKind::InvalidArgument,
            format!("the request broke off: {error}"),
        )),
        Err(_) => Err(limits.too_slow()),
    }
}

/// `None` if it is larger than `limit`, which a declared length tells at once.
pub(crate) async fn collect<B>(body: B, limit: usize) -> Result<Option<Bytes>, BoxError>
where
    B: hyper::body::Body<Data = Bytes, Error: Into<BoxError>> + Unpin,
{
    if body.size_hint().lower() > limit as u64 {
        return Ok(None);
    }
    // Copied as it comes: kept apart, each tiny chunk would pin a whole read buffer.
    let mut body = Limited::new(body, limit);
    let (mut first, mut joined) = (Bytes::new(), Vec::new());
    while let Some(frame) = body.frame().await {
        let chunk = match frame {
            Ok(frame) => frame.into_data().unwrap_or_default(),
            Err(error) if error.is::<LengthLimitError>() => return Ok(None),
            Err(error) => return Err(error),
        };
        if first.is_empty() && joined.is_empty() {
            first = chunk;
        } else {
            joined.extend_from_slice(&std::mem::take(&mut first));
            joined.extend_from_slice(&chunk);
        }
    }
    Ok(Some(if joined.is_empty() {
        first
    } else {
        joined.into()
    }))
}
