//! JavaScript values, which are the intermediate form between a page's text and Rust's types.
//!
//! An argument is parsed into a [`Js`], adjusted by `convert`, and deserialised by `de`. A result
//! is serialised into a `Js` by `ser`, adjusted by `convert`, and written as text by `render`.

mod convert;
mod de;
mod render;
mod ser;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::fmt;

use wirebean_remote::{ErrorKind, Limits, RemoteError};

pub(crate) use self::convert::{Converter, is_bytes};
pub(crate) use self::render::{Syntax, is_identifier, quoted};

/// How many bytes each value counts against the size limit, in addition to its text.
pub(crate) const VALUE_COST: usize = 16;

/// A JavaScript value.
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) enum Js {
    #[default]
    Null,
    Bool(bool),
    /// A `u8`. A sequence of these becomes `Bytes`.
    Byte(u8),
    Integer(i128),
    Float(f64),
    Text(String),
    /// Milliseconds since 1970.
    Date(i64),
    Bytes(Vec<u8>),
    /// A file, identified by its position among the files of the current call.
    File(usize),
    /// A file that is waiting to be downloaded, identified by the id of the download.
    Download(String),
    Array(Vec<Js>),
    Object(Vec<(String, Js)>),
}

impl Js {
    pub(crate) fn object<const COUNT: usize>(members: [(&str, Js); COUNT]) -> Self {
        Self::Object(members.map(|(name, value)| (name.to_owned(), value)).into())
    }

    /// Parses `text` as an integer if possible, and otherwise as a float.
    pub(crate) fn parse_number(text: &str) -> Option<Self> {
        let text = text.trim();
        if let Ok(integer) = text.parse() {
            return Some(Self::Integer(integer));
        }
        text.parse().ok().map(Self::Float)
    }

    /// Coerces the value to a number. As in DWR, text is parsed, and blank text counts as zero.
    ///
    /// Like the other coercions, this returns the value unchanged if it cannot be coerced. serde
    /// then reports the mismatch.
    fn into_number(self) -> Self {
        match self {
            Self::Text(text) if text.trim().is_empty() => Self::Integer(0),
            Self::Text(text) => Self::parse_number(&text).unwrap_or(Self::Text(text)),
            Self::Date(millis) => Self::Integer(millis.into()),
            other => other,
        }
    }

    /// Coerces the value to a number, and then to an integer if it is whole and fits in an `i128`.
    fn into_integer(self) -> Self {
        match self.into_number() {
            Self::Float(whole) if whole.fract() == 0.0 && whole.abs() < 1e38 => {
                Self::Integer(whole as i128)
            }
            other => other,
        }
    }

    /// Coerces the value to a boolean. Blank text counts as `false`.
    fn into_bool(self) -> Self {
        match self.text().as_deref().map(str::trim) {
            Some("") => Self::Bool(false),
            Some(text) => wirebean_container::parse_bool(text).map_or(self, Self::Bool),
            None => self,
        }
    }

    /// Coerces a boolean or a number to text.
    fn into_text(self) -> Self {
        // Only a value that is not text yet yields an owned string.
        if let Some(Cow::Owned(text)) = self.text() {
            return Self::Text(text);
        }
        self
    }

    /// Returns the value as text, if it is text, a boolean or a number.
    fn text(&self) -> Option<Cow<'_, str>> {
        Some(match self {
            Self::Text(text) => text.into(),
            Self::Bool(value) => value.to_string().into(),
            Self::Byte(number) => number.to_string().into(),
            Self::Integer(number) => number.to_string().into(),
            Self::Float(number) => number.to_string().into(),
            _ => return None,
        })
    }

    /// Calls `visit` with each value, at any depth, that is neither an array nor an object. Stops
    /// at the first error.
    pub(crate) fn visit_leaves<Failure>(
        &mut self,
        visit: &mut impl FnMut(&mut Self) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        match self {
            Self::Array(elements) => {
                for element in elements {
                    element.visit_leaves(visit)?;
                }
            }
            Self::Object(members) => {
                for (_, member) in members {
                    member.visit_leaves(visit)?;
                }
            }
            leaf => visit(leaf)?,
        }
        Ok(())
    }
}

impl From<&str> for Js {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

/// The reason why a value could not be parsed or converted.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Error {
    Invalid(String),
    TooDeep,
    TooLarge,
}

impl Error {
    /// Converts the error to the failure of a call. `subject` names the value in the message, as in
    /// "the answer". `kind` applies only to an invalid value, and not to an exceeded limit.
    pub(crate) fn to_failure(
        &self,
        kind: ErrorKind,
        subject: &str,
        limits: &Limits,
    ) -> RemoteError {
        match self {
            Self::Invalid(reason) => {
                RemoteError::new(kind, format!("{subject} does not fit: {reason}"))
            }
            Self::TooDeep => limits.too_deep(subject),
            Self::TooLarge => limits.too_large(&format!("{subject}, once decoded,")),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Invalid(reason) => reason,
            Self::TooDeep => "it is nested too deeply",
            Self::TooLarge => "it is too large",
        })
    }
}

impl std::error::Error for Error {}

impl serde::ser::Error for Error {
    fn custom<Message: fmt::Display>(message: Message) -> Self {
        Self::Invalid(message.to_string())
    }
}

impl serde::de::Error for Error {
    fn custom<Message: fmt::Display>(message: Message) -> Self {
        Self::Invalid(message.to_string())
    }
}

/// The number of bytes that the values of one batch may still take up.
///
/// Limiting the size of the request is not enough. Each reference is expanded into a copy, so the
/// values can be far larger than the request.
#[derive(Debug)]
pub(crate) struct Budget(pub(crate) usize);

impl Budget {
    /// Subtracts `size` from the budget, or fails if the budget is too small.
    pub(crate) fn spend(&mut self, size: usize) -> Result<(), Error> {
        self.0 = self.0.checked_sub(size).ok_or(Error::TooLarge)?;
        Ok(())
    }
}
