//! The deserialiser's internal error. It keeps what serde reported until the key is known.

use std::fmt;

use serde::de::{Expected, Unexpected};

use super::buffered::Misfit;
use super::poison;
use crate::config::ConfigError;
use crate::config::key::KeyPath;

#[derive(Debug)]
pub(super) enum DeError {
    /// A complete error, whose message names its key.
    Located(ConfigError),
    /// A hint was recorded, so the whole value has to be read again.
    Retry,
    /// A value has the wrong type, or is out of range.
    Mismatch {
        /// The value as text, if serde reported a single value.
        found: Option<String>,
        /// The visitor's description of what it accepts.
        expected: String,
    },
    MissingField(&'static str),
    UnknownField(String, &'static [&'static str]),
    UnknownVariant(String, &'static [&'static str]),
    /// A type has rejected a value that serde had buffered, perhaps only for its shape.
    Misfit(Box<Misfit>),
    /// A field is set under two of its names, somewhere in `table`.
    Duplicate {
        field: &'static str,
        table: Option<KeyPath>,
    },
    Other(String),
}

impl DeError {
    pub(super) fn expected(expected: impl Into<String>) -> Self {
        Self::Mismatch {
            found: None,
            expected: expected.into(),
        }
    }
}

impl From<ConfigError> for DeError {
    fn from(error: ConfigError) -> Self {
        Self::Located(error)
    }
}

impl serde::de::Error for DeError {
    fn custom<Message: fmt::Display>(message: Message) -> Self {
        Self::Other(message.to_string())
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        let found = match found {
            Unexpected::Str(text) => Some(text.to_owned()),
            Unexpected::Bool(flag) => Some(flag.to_string()),
            Unexpected::Signed(number) => Some(number.to_string()),
            Unexpected::Unsigned(number) => Some(number.to_string()),
            Unexpected::Float(number) => Some(number.to_string()),
            // Only empty text is passed as `None`.
            Unexpected::Option => Some(String::new()),
            // Only poison is passed as a newtype struct.
            Unexpected::NewtypeStruct => {
                poison::note_rejection();
                None
            }
            _ => None,
        };
        Self::Mismatch {
            found,
            expected: expected.to_string(),
        }
    }

    fn invalid_value(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::invalid_type(found, expected)
    }

    fn missing_field(field: &'static str) -> Self {
        Self::MissingField(field)
    }

    fn unknown_field(field: &str, fields: &'static [&'static str]) -> Self {
        Self::UnknownField(field.to_owned(), fields)
    }

    fn unknown_variant(variant: &str, variants: &'static [&'static str]) -> Self {
        Self::UnknownVariant(variant.to_owned(), variants)
    }

    fn duplicate_field(field: &'static str) -> Self {
        Self::Duplicate { field, table: None }
    }
}

/// Users see this text only if a hand-written `Deserialize` quotes an inner error in its own.
impl fmt::Display for DeError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Located(error) => error.fmt(formatter),
            Self::Retry | Self::Misfit(_) => formatter.write_str("the value has another type"),
            Self::Mismatch { expected, .. } => write!(formatter, "expected {expected}"),
            Self::MissingField(field) => write!(formatter, "`{field}` is not set"),
            Self::UnknownField(field, _) => write!(formatter, "`{field}` is not a known key"),
            Self::UnknownVariant(..) => formatter.write_str("not one of the known values"),
            Self::Duplicate { field, .. } => write!(formatter, "`{field}` is set twice"),
            Self::Other(message) => formatter.write_str(message),
        }
    }
}

impl std::error::Error for DeError {}
