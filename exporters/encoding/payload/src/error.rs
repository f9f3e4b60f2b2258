//! What went wrong, and at which field.

use std::fmt;

use serde::de::{Expected, Unexpected};

/// A value could not be encoded or decoded.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    /// `None` for nesting past the limit, which the caller words.
    message: Option<String>,
    /// From the inside out.
    path: Vec<String>,
}

impl Error {
    #[cold]
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self::with(Some(message.to_string()))
    }

    #[cold]
    pub(crate) fn too_deep() -> Self {
        Self::with(None)
    }

    fn with(message: Option<String>) -> Self {
        let path = Vec::new();
        Self(Box::new(Details { message, path }))
    }

    #[cold]
    pub(crate) fn at(mut self, step: fmt::Arguments<'_>) -> Self {
        self.0
            .path
            .push(step.to_string().chars().take(80).collect());
        self
    }

    /// Whether the value is nested past the limit.
    pub fn is_too_deep(&self) -> bool {
        self.0.message.is_none()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(message) = &self.0.message else {
            return formatter.write_str("nested too deep");
        };
        let path: String = self.0.path.iter().rev().map(String::as_str).collect();
        match path.trim_start_matches('.') {
            "" => formatter.write_str(message),
            path => write!(formatter, "at `{path}`: {message}"),
        }
    }
}

impl std::error::Error for Error {}

impl serde::ser::Error for Error {
    fn custom<Message: fmt::Display>(message: Message) -> Self {
        Self::new(message)
    }
}

impl serde::de::Error for Error {
    fn custom<Message: fmt::Display>(message: Message) -> Self {
        Self::new(message)
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        match found {
            // It may be huge, or a secret.
            Unexpected::Str(_) => Self::new(format_args!("found a string, expected {expected}")),
            Unexpected::Unit => Self::new(format_args!("found nothing, expected {expected}")),
            _ => Self::new(format_args!("found {found}, expected {expected}")),
        }
    }

    fn invalid_value(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::invalid_type(found, expected)
    }
}
