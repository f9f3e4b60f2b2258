//! The error type, which records the path to the field at fault.

use std::fmt;

use serde::de::{Expected, Unexpected};

/// A value could not be encoded or decoded.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    /// `None` if the value is nested too deeply. The caller writes the message for that case.
    message: Option<String>,
    /// The segments of the path, such as `.name` or `[3]`, innermost first.
    path: Vec<String>,
}

impl Error {
    #[cold]
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self::with_message(Some(message.to_string()))
    }

    #[cold]
    pub(crate) fn too_deep() -> Self {
        Self::with_message(None)
    }

    fn with_message(message: Option<String>) -> Self {
        let path = Vec::new();
        Self(Box::new(Details { message, path }))
    }

    /// Adds `segment` to the front of the path, as the error leaves a field or an element.
    #[cold]
    pub(crate) fn at(mut self, segment: fmt::Arguments<'_>) -> Self {
        const MAX_SEGMENT_LENGTH: usize = 80;
        let segment = segment.to_string();
        let shortened = segment.chars().take(MAX_SEGMENT_LENGTH).collect();
        self.0.path.push(shortened);
        self
    }

    /// Returns whether the value was rejected for exceeding the limit on nesting.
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
            // The string is not shown, because it may be huge or a secret.
            Unexpected::Str(_) => Self::new(format_args!("found a string, expected {expected}")),
            Unexpected::Unit => Self::new(format_args!("found nothing, expected {expected}")),
            _ => Self::new(format_args!("found {found}, expected {expected}")),
        }
    }

    fn invalid_value(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::invalid_type(found, expected)
    }
}
