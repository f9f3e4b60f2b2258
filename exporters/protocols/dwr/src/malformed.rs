//! The error for a request that cannot be parsed.

use wirebean_remote::{ErrorKind, RemoteError};

pub(crate) fn malformed(problem: impl std::fmt::Display) -> RemoteError {
    RemoteError::new(
        ErrorKind::InvalidArgument,
        format!("the request is malformed: {problem}"),
    )
}
