//! `Content-Encoding`, within the limit of size.

use std::io::{Read, Write};

use axum::http::HeaderMap;
use axum::http::header::CONTENT_ENCODING;
use bytes::Bytes;
use flate2::Compression;
use flate2::bufread::{DeflateDecoder, GzDecoder, ZlibDecoder};
use flate2::write::GzEncoder;
use wirebean_remote::{ErrorKind, Limits, RemoteError};

use crate::headers;

/// The body as it was before the encoding that `headers` name. `what` is such as "the request".
pub(crate) fn decode(
    headers: &HeaderMap,
    body: Bytes,
    what: &str,
    limits: &Limits,
) -> Result<Bytes, RemoteError> {
    let encoding = headers::text(headers, &CONTENT_ENCODING).map(str::to_ascii_lowercase);
    match encoding.as_deref().map(str::trim) {
        None | Some("" | "identity") => Ok(body),
        Some("gzip" | "x-gzip") => expand(&mut GzDecoder::new(&*body), what, limits),
        Some("deflate") => inflate(&body, what, limits),
        Some(_) => Err(RemoteError::new(
            ErrorKind::InvalidArgument,
            format!("{what} has a `Content-Encoding` other than `gzip` and `deflate`"),
        )),
    }
}

/// Expands zlib, which is what HTTP means by deflate, or the bare stream that Java's Hessian means.
pub fn inflate(bytes: &[u8], what: &str, limits: &Limits) -> Result<Bytes, RemoteError> {
    match *bytes {
        [first, second, ..]
            if first & 0x0f == 8 && u16::from_be_bytes([first, second]) % 31 == 0 =>
        {
            expand(&mut ZlibDecoder::new(bytes), what, limits)
        }
        _ => expand(&mut DeflateDecoder::new(bytes), what, limits),
    }
}

fn expand(decoder: &mut dyn Read, what: &str, limits: &Limits) -> Result<Bytes, RemoteError> {
    let mut expanded = Vec::new();
    match decoder
        .take(limits.message_size() as u64 + 1)
        .read_to_end(&mut expanded)
    {
        Ok(size) if size > limits.message_size() => {
            Err(limits.too_large(&format!("{what}, once expanded,")))
        }
        Ok(_) => Ok(expanded.into()),
        Err(error) => Err(RemoteError::new(
            ErrorKind::InvalidArgument,
            format!("{what} cannot be expanded: {error}"),
        )),
    }
}

pub(crate) fn gzip(bytes: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes)?;
    encoder.finish()
}
