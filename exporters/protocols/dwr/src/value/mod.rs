//! Values as a page has them, on their way from and to serde.

mod convert;
mod de;
mod render;
mod ser;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::fmt;

use wirebean_remote::{Limits, RemoteError};

pub(crate) use self::convert::{Shaping, is_bytes};
pub(crate) use self::render::{Syntax, is_identifier, quoted};

/// What one value counts for against the limit of size.
pub(crate) const VALUE_WEIGHT: usize = 16;

/// A value of JavaScript.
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
    /// Its place among the files of its call.
    File(usize),
    /// The id of a file that waits to be fetched.
    Download(String),
    Array(Vec<Js>),
    Object(Vec<(String, Js)>),
}

impl Js {
    pub(crate) fn object<const COUNT: usize>(members: [(&str, Js); COUNT]) -> Self {
        Self::Object(members.map(|(name, value)| (name.to_owned(), value)).into())
    }

    pub(crate) fn of_number(text: &str) -> Option<Self> {
        let text = text.trim();
        text.parse()
            .map(Self::Integer)
            .or(text.parse().map(Self::Float))
            .ok()
    }

    /// As DWR does, it takes text for the number that it spells, and none for zero.
    fn into_number(self) -> Self {
        match self {
            Self::Text(text) if text.trim().is_empty() => Self::Integer(0),
            Self::Text(text) => Self::of_number(&text).unwrap_or(Self::Text(text)),
            Self::Date(millis) => Self::Integer(millis.into()),
            other => other,
        }
    }

    fn into_integer(self) -> Self {
        match self.into_number() {
            Self::Float(whole) if whole.fract() == 0.0 && whole.abs() < 1e38 => {
                Self::Integer(whole as i128)
            }
            other => other,
        }
    }

    fn into_bool(self) -> Self {
        match self.text().as_deref().map(str::trim) {
            Some("") => Self::Bool(false),
            Some(text) => wirebean_container::parse_bool(text).map_or(self, Self::Bool),
            None => self,
        }
    }

    fn into_text(self) -> Self {
        match self {
            Self::Text(_) => self,
            _ => self.text().map(Cow::into_owned).map_or(self, Self::Text),
        }
    }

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

    /// Calls `visit` with each value in it that holds no others.
    pub(crate) fn each_leaf<Error>(
        &mut self,
        visit: &mut impl FnMut(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        match self {
            Self::Array(elements) => elements
                .iter_mut()
                .try_for_each(|element| element.each_leaf(visit)),
            Self::Object(members) => members
                .iter_mut()
                .try_for_each(|(_, member)| member.each_leaf(visit)),
            leaf => visit(leaf),
        }
    }
}

impl From<&str> for Js {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

/// Why a value cannot be had.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Error {
    Invalid(String),
    TooDeep,
    TooLarge,
}

impl Error {
    /// `what` is such as "the answer".
    pub(crate) fn failure(
        &self,
        kind: wirebean_remote::ErrorKind,
        what: &str,
        limits: &Limits,
    ) -> RemoteError {
        match self {
            Self::Invalid(reason) => {
                RemoteError::new(kind, format!("{what} does not fit: {reason}"))
            }
            Self::TooDeep => limits.too_deep(what),
            Self::TooLarge => limits.too_large(&format!("{what}, written out,")),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Invalid(reason) => reason,
            Self::TooDeep => "it is nested too deep",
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

/// What is left of the limit of size for one batch, whose references can make it far larger than
/// its bytes.
#[derive(Debug)]
pub(crate) struct Budget(pub(crate) usize);

impl Budget {
    pub(crate) fn spend(&mut self, size: usize) -> Result<(), Error> {
        self.0 = self.0.checked_sub(size).ok_or(Error::TooLarge)?;
        Ok(())
    }
}
