//! The error that reading configuration returns.

use std::fmt;

use crate::{Error, ErrorKind, Fault};

/// An error from loading the configuration, or from converting one of its values.
///
/// The message names the key, the file and line that set it, and the remedy. It never shows a
/// secret.
#[derive(Clone)]
pub struct ConfigError {
    fault: Box<Fault>,
    missing: bool,
}

impl ConfigError {
    pub(crate) fn invalid(fault: Fault) -> Self {
        Self {
            fault: Box::new(fault),
            missing: false,
        }
    }

    pub(crate) fn missing(fault: Fault) -> Self {
        Self {
            fault: Box::new(fault),
            missing: true,
        }
    }

    /// Returns `true` if the requested key is not set, and `false` for any other error, such as a
    /// value of the wrong type.
    pub fn is_missing(&self) -> bool {
        self.missing
    }

    pub(crate) fn map_text(mut self, rewrite: impl Fn(&str) -> String) -> Self {
        *self.fault = self.fault.map_text(rewrite);
        self
    }
}

impl From<ConfigError> for Error {
    fn from(error: ConfigError) -> Self {
        Self::new(ErrorKind::Invalid, error.into())
    }
}

impl From<ConfigError> for Fault {
    fn from(error: ConfigError) -> Self {
        *error.fault
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.fault, formatter)
    }
}

impl fmt::Debug for ConfigError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for ConfigError {}
