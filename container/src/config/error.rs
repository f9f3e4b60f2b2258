//! The error of reading configuration.

use std::fmt;

use crate::{Error, ErrorKind, Fault};

/// Configuration could not be loaded, or a value in it could not be used.
///
/// The text names the key, its file and line, and the remedy. It never shows a secret.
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

    /// Whether a key that was asked for is not set at all, rather than set to something unusable.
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
