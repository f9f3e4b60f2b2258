//! Arguments and answers with their types erased, so that a protocol needs no generics.

mod format;
mod json;
mod payload;
mod schemas;
mod value_type;

use std::any::Any;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::{Serialize, Serializer};
use wirebean_container::wording::{excerpt_of, panic_text};

pub use self::format::{Codecs, Format, Formats};
pub use self::json::check_json_nesting;
pub use self::payload::PayloadFormat;
pub use self::schemas::JsonSchemas;
pub(crate) use self::value_type::Data;
use self::value_type::typed;
pub use self::value_type::{SchemaFn, ShapeFn, ValueType, shape_of};
use crate::error::WritingHandlerError;
use crate::{ErrorKind, Limits, RemoteError};

/// One argument, result or error of a call. Write it with any serde format, as it is `Serialize`.
pub struct Value {
    data: Box<Data>,
    of: &'static ValueType,
    /// It is the `Err` that a handler returned.
    from_handler: bool,
}

impl Value {
    /// `data` has to be of the type `of`.
    pub(crate) fn new(data: Box<Data>, of: &'static ValueType) -> Self {
        Self {
            data,
            of,
            from_handler: false,
        }
    }

    pub(crate) fn mark_as_handlers_error(&mut self) {
        self.from_handler = true;
    }

    /// The value, if it is a `T`.
    pub fn downcast_ref<T: Any>(&self) -> Option<&T> {
        self.data.downcast_ref()
    }

    /// The value, to change it, if it is a `T`.
    pub fn downcast_mut<T: Any>(&mut self) -> Option<&mut T> {
        self.data.downcast_mut()
    }

    pub(crate) fn into_inner<T: Any>(self) -> Option<T> {
        self.data.downcast().ok().map(|boxed| *boxed)
    }

    /// Its `Display` text, if it is a method's error.
    pub fn error_text(&self) -> Option<String> {
        let display = self.of.display?;
        Some(catch_unwind(AssertUnwindSafe(|| display(&*self.data))).unwrap_or_default())
    }

    fn write<T>(&self, write: impl FnOnce() -> Result<T, ValueError>) -> Result<T, ValueError> {
        let _marked = self.from_handler.then(WritingHandlerError::begin);
        guarded(write)
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let written = self.write(|| {
            Ok(erased_serde::serialize(
                (self.of.erase)(&*self.data),
                serializer,
            ))
        });
        written.unwrap_or_else(|error| Err(serde::ser::Error::custom(error)))
    }
}

/// Shows the type alone: arguments may be secrets.
impl fmt::Debug for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Value({})", self.of.name())
    }
}

/// A value could not be read or written.
#[derive(Debug, Clone)]
pub struct ValueError(Problem);

#[derive(Debug, Clone)]
enum Problem {
    Invalid(String),
    TooDeep,
    /// With its references written out.
    TooLarge,
    Panicked,
}

impl ValueError {
    /// An error with this text, which is cut short if it is long.
    pub fn invalid(message: impl fmt::Display) -> Self {
        Self(Problem::Invalid(excerpt_of(&message.to_string(), 500)))
    }

    /// The value nests deeper than `remote.limits.nesting`. Its failure is `TooLarge`.
    pub fn too_deep() -> Self {
        Self(Problem::TooDeep)
    }

    /// In a format that can refer to one part several times, the value is larger than
    /// `remote.limits.message_size` once its references are written out. Its failure is `TooLarge`.
    pub fn too_large() -> Self {
        Self(Problem::TooLarge)
    }

    /// The failure of a call whose list of arguments, as a whole, has this error.
    pub fn to_arguments_failure(&self, limits: &Limits) -> RemoteError {
        self.failure(ErrorKind::InvalidArgument, "the list of arguments", limits)
    }

    /// The failure of a call whose answer has this error.
    pub fn to_answer_failure(&self, limits: &Limits) -> RemoteError {
        self.failure(ErrorKind::Internal, "the answer", limits)
    }

    pub(crate) fn failure(&self, kind: ErrorKind, what: &str, limits: &Limits) -> RemoteError {
        match &self.0 {
            Problem::TooDeep => limits.too_deep(what),
            Problem::TooLarge => {
                limits.too_large(&format!("{what}, with its references written out,"))
            }
            Problem::Invalid(_) => RemoteError::new(kind, format!("{what} does not fit: {self}")),
            Problem::Panicked => RemoteError::new(ErrorKind::Internal, format!("{what}: {self}")),
        }
    }
}

impl fmt::Display for ValueError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match &self.0 {
            Problem::Invalid(message) => message,
            Problem::TooDeep => "it is nested too deep",
            Problem::TooLarge => "it is too large",
            Problem::Panicked => "its serde implementation panicked",
        })
    }
}

impl std::error::Error for ValueError {}

/// A hand-written `Serialize` or `Deserialize` is the application's code, and may panic.
fn guarded<T>(work: impl FnOnce() -> Result<T, ValueError>) -> Result<T, ValueError> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        tracing::error!(
            "a serde implementation panicked: {}",
            panic_text(panic.as_ref())
        );
        Err(ValueError(Problem::Panicked))
    })
}
