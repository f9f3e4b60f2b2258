//! The failure of a call, as opposed to an error that its handler returns.

use std::cell::Cell;
use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize, Serializer};
use wirebean_shape::{Shape, Shaped};

/// A remote call failed. [`kind`](Self::kind) says how, and whether the handler can have run.
///
/// It is a data type itself, so it can be a service's error or sit inside one.
///
/// ```
/// use wirebean::remote::{ErrorKind, RemoteError};
///
/// let error = RemoteError::new(ErrorKind::InvalidArgument, "a quantity cannot be zero");
/// assert_eq!(error.kind(), ErrorKind::InvalidArgument);
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct RemoteError {
    #[serde(serialize_with = "serialize_kind")]
    kind: ErrorKind,
    message: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    class: Option<String>,
}

/// How a remote call failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The service could not be reached, or is shutting down. The call certainly never ran.
    Unavailable,
    /// The service is at one of its limits. The call certainly never ran.
    Overloaded,
    /// The connection broke after the call was sent. It may have run.
    ConnectionLost,
    /// No answer came in time. The call may have run.
    DeadlineExceeded,
    /// There is no such service or method.
    NotFound,
    /// The arguments do not fit the method.
    InvalidArgument,
    /// Credentials are missing or wrong.
    Unauthenticated,
    /// The caller has none of the roles that are needed.
    PermissionDenied,
    /// The call or its answer is past a limit of size or nesting.
    TooLarge,
    /// An error of the other side that the method's error type has no form for, such as a Java
    /// exception. [`RemoteError::class`] names it.
    Application,
    /// The handler ran, and passed on an `Unavailable` or `Overloaded` from a call of its own.
    Upstream,
    /// The handler panicked, or its answer could not be written or read. A kind from a later
    /// release also arrives as this.
    #[serde(other)]
    Internal,
}

/// Java has no class for these, and gets a map or a string.
impl Shaped for RemoteError {
    fn shape() -> Shape {
        Shape::Any
    }
}

impl Shaped for ErrorKind {
    fn shape() -> Shape {
        Shape::Any
    }
}

impl ErrorKind {
    /// Whether a call that failed so certainly never ran, and so can safely be sent again.
    pub fn never_ran(self) -> bool {
        matches!(self, Self::Unavailable | Self::Overloaded)
    }

    /// The kind for a call whose handler is known to have run.
    fn once_run(self) -> Self {
        if self.never_ran() {
            Self::Upstream
        } else {
            self
        }
    }
}

impl fmt::Display for ErrorKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Unavailable => "unavailable",
            Self::Overloaded => "overloaded",
            Self::ConnectionLost => "connection lost",
            Self::DeadlineExceeded => "deadline exceeded",
            Self::NotFound => "not found",
            Self::InvalidArgument => "invalid argument",
            Self::Unauthenticated => "unauthenticated",
            Self::PermissionDenied => "permission denied",
            Self::TooLarge => "too large",
            Self::Application => "application error",
            Self::Upstream => "upstream failure",
            Self::Internal => "internal error",
        })
    }
}

impl RemoteError {
    /// An error of that kind.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
            class: None,
        }
    }

    /// An error of the kind [`Application`](ErrorKind::Application).
    pub fn application(class: impl Into<String>, message: impl Into<String>) -> Self {
        Self {
            class: Some(class.into()),
            ..Self::new(ErrorKind::Application, message)
        }
    }

    /// How the call failed.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What happened, without the kind.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The foreign exception's class, or the foreign error's code.
    pub fn class(&self) -> Option<&str> {
        self.class.as_deref()
    }

    pub(crate) fn once_run(mut self) -> Self {
        self.kind = self.kind.once_run();
        self
    }

    /// Logs `details` here, and tells the caller no more than `summary`.
    pub(crate) fn hidden(summary: &str, details: impl fmt::Display) -> Self {
        tracing::error!("{summary}: {details}");
        Self::new(
            ErrorKind::Internal,
            format!("{summary}; the server's log has the details"),
        )
    }
}

/// Lets a handler use `?` on `Provider::get`. The text, which names source files, is only logged.
impl From<wirebean_container::Error> for RemoteError {
    fn from(error: wirebean_container::Error) -> Self {
        match error.kind() {
            wirebean_container::ErrorKind::Stopped => {
                Self::new(ErrorKind::Unavailable, "the application has stopped")
            }
            wirebean_container::ErrorKind::Exhausted => {
                Self::new(ErrorKind::Overloaded, error.to_string())
            }
            _ => Self::hidden("a component could not be supplied", error),
        }
    }
}

impl fmt::Display for RemoteError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.class {
            Some(class) => write!(formatter, "{class}: {}", self.message),
            None => write!(formatter, "{}: {}", self.kind, self.message),
        }
    }
}

impl std::error::Error for RemoteError {}

thread_local! {
    static IN_HANDLER_ERROR: Cell<bool> = const { Cell::new(false) };
}

/// While this lives, each `RemoteError` that this thread serializes is part of a handler's `Err`.
/// Nothing else can reach one that sits deep inside the user's own type.
pub(crate) struct WritingHandlerError {
    was: bool,
}

impl WritingHandlerError {
    pub(crate) fn begin() -> Self {
        Self {
            was: IN_HANDLER_ERROR.replace(true),
        }
    }
}

impl Drop for WritingHandlerError {
    fn drop(&mut self) {
        IN_HANDLER_ERROR.set(self.was);
    }
}

fn serialize_kind<S: Serializer>(kind: &ErrorKind, serializer: S) -> Result<S::Ok, S::Error> {
    let kind = if IN_HANDLER_ERROR.get() {
        kind.once_run()
    } else {
        *kind
    };
    kind.serialize(serializer)
}
