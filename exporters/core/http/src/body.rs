//! Reads a whole body, within the limits on size and time.

use axum::body::Body;
use bytes::Bytes;
use http_body_util::{BodyExt, LengthLimitError, Limited};
use wirebean_container::BoxError;
use wirebean_remote::{ErrorKind, Limits, RemoteError};

/// Reads the whole body of a request.
///
/// # Errors
///
/// - `TooLarge` if the body is larger than `message_size`.
/// - `Overloaded` if the body takes longer than `request_time` to arrive.
/// - `InvalidArgument` if the connection ends before the body does.
pub async fn read_body(body: Body, limits: &Limits) -> Result<Bytes, RemoteError> {
    let reading = tokio::time::timeout(limits.request_time(), collect(body, limits.message_size()));
    match reading.await {
        Ok(Ok(Some(bytes))) => Ok(bytes),
        Ok(Ok(None)) => Err(limits.too_large("the request")),
        Ok(Err(error)) => Err(RemoteError::new(
            ErrorKind::InvalidArgument,
            format!("the request's body could not be read to its end: {error}"),
        )),
        Err(_) => Err(limits.too_slow()),
    }
}

/// Collects `body`, or returns `None` if it is larger than `limit`.
///
/// A body whose declared length is over the limit is refused without being read.
pub(crate) async fn collect<B>(body: B, limit: usize) -> Result<Option<Bytes>, BoxError>
where
    B: hyper::body::Body<Data = Bytes, Error: Into<BoxError>> + Unpin,
{
    if body.size_hint().lower() > limit as u64 {
        return Ok(None);
    }

    // A body of one chunk is not copied. Further chunks are copied as they arrive, because each
    // chunk, however small, would otherwise keep a whole read buffer in memory.
    let mut body = Limited::new(body, limit);
    let mut first = Bytes::new();
    let mut joined = Vec::new();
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

    if joined.is_empty() {
        Ok(Some(first))
    } else {
        Ok(Some(joined.into()))
    }
}
