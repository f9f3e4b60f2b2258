//! The bean server's error.

use std::fmt;

use wirebean_remote::{ErrorKind, RemoteError};

/// A bean could not be registered, read, written or invoked.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BeanError {
    kind: BeanErrorKind,
    message: String,
}

/// The category of a [`BeanError`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BeanErrorKind {
    /// The text is not a valid object name, or is a pattern where an exact name is needed.
    InvalidName,
    /// No bean has the given name.
    NoSuchBean,
    /// The bean has no such attribute, or the attribute lacks the getter or setter that is needed.
    NoSuchAttribute,
    /// The bean has no such operation.
    NoSuchOperation,
    /// A value does not fit its type, or there are too many or too few arguments.
    InvalidValue,
    /// The name is taken, and `management.on_conflict` is `fail`.
    Conflict,
    /// The bean's own code returned an error, or the bean could not be built.
    Failed,
    /// The bean's own code panicked. The panic message is only written to the log.
    Panicked,
    /// The bean's own code did not return in time.
    TimedOut,
}

impl BeanError {
    pub(crate) fn new(kind: BeanErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { kind, message }
    }

    /// Returns the category of this error.
    pub fn kind(&self) -> BeanErrorKind {
        self.kind
    }

    /// Returns a human-readable description of what went wrong.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for BeanError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for BeanError {}

impl From<BeanError> for RemoteError {
    fn from(error: BeanError) -> Self {
        use BeanErrorKind::*;
        let kind = match error.kind {
            NoSuchBean | NoSuchAttribute | NoSuchOperation => ErrorKind::NotFound,
            InvalidName | InvalidValue | Conflict => ErrorKind::InvalidArgument,
            Failed => ErrorKind::Application,
            Panicked => ErrorKind::Internal,
            TimedOut => ErrorKind::DeadlineExceeded,
        };
        Self::new(kind, error.message)
    }
}
