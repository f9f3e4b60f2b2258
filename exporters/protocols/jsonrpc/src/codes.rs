//! JSON-RPC's error codes, and their mapping to and from [`ErrorKind`].

use wirebean_remote::ErrorKind;

pub(crate) const PARSE_ERROR: i64 = -32700;
pub(crate) const INVALID_REQUEST: i64 = -32600;
const METHOD_NOT_FOUND: i64 = -32601;
const INVALID_PARAMS: i64 = -32602;
const INTERNAL_ERROR: i64 = -32603;

/// The handler returned an `Err`. The error object's `data` holds the handler's error.
pub(crate) const HANDLER_ERROR: i64 = -32000;

/// Returns the code that a wirebean server sends for `kind`.
pub(crate) fn of_kind(kind: ErrorKind) -> i64 {
    match kind {
        ErrorKind::NotFound => METHOD_NOT_FOUND,
        ErrorKind::InvalidArgument => INVALID_PARAMS,
        ErrorKind::Unavailable => -32001,
        ErrorKind::Overloaded => -32002,
        ErrorKind::ConnectionLost => -32003,
        ErrorKind::DeadlineExceeded => -32004,
        ErrorKind::Unauthenticated => -32005,
        ErrorKind::PermissionDenied => -32006,
        ErrorKind::TooLarge => -32007,
        ErrorKind::Application => -32008,
        ErrorKind::Upstream => -32009,
        _ => INTERNAL_ERROR,
    }
}

/// Returns the kind for a code that the specification defines. Returns `None` for any other code,
/// because its meaning differs from server to server.
pub(crate) fn standard_kind(code: i64) -> Option<ErrorKind> {
    match code {
        METHOD_NOT_FOUND => Some(ErrorKind::NotFound),
        PARSE_ERROR | INVALID_REQUEST | INVALID_PARAMS => Some(ErrorKind::InvalidArgument),
        INTERNAL_ERROR => Some(ErrorKind::Internal),
        _ => None,
    }
}
