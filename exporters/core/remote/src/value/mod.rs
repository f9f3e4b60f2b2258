//! Arguments and answers with their types erased, so that a protocol needs no generics.

#[cfg(feature = "java")]
mod java;
mod json;
mod value_type;

use std::any::Any;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::{Serialize, Serializer};
use wirebean_container::wording::{excerpt_of, panic_text};
use wirebean_payload::Encoder;

pub use self::json::check_json_nesting;
pub(crate) use self::value_type::Data;
pub use self::value_type::{SchemaFn, ShapeFn, ValueType};
use crate::error::WritingHandlerError;
use crate::{ErrorKind, Limits, Parameter, RemoteError};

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

    /// Appends it as JSON. That is quicker than going through `Serialize`.
    pub fn write_json(&self, out: &mut Vec<u8>) -> Result<(), ValueError> {
        self.write(|| (self.of.to_json)(&*self.data, out).map_err(ValueError::invalid))
    }

    #[doc(hidden)]
    pub fn write_payload(&self, encoder: &mut Encoder<'_>) -> Result<(), ValueError> {
        self.write(|| Ok((self.of.to_payload)(&*self.data, encoder)?))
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
    #[cfg(feature = "java")]
    TooLarge,
    Panicked,
}

impl ValueError {
    /// An error with this text, which is cut short if it is long.
    pub fn invalid(message: impl fmt::Display) -> Self {
        Self(Problem::Invalid(excerpt_of(&message.to_string(), 500)))
    }

    /// The failure of a call whose argument for `parameter` has this error.
    pub fn to_argument_failure(&self, parameter: &Parameter, limits: &Limits) -> RemoteError {
        self.failure(
            ErrorKind::InvalidArgument,
            &format!("the argument `{}`", parameter.name),
            limits,
        )
    }

    /// The failure of a call whose list of arguments, as a whole, has this error.
    pub fn to_arguments_failure(&self, limits: &Limits) -> RemoteError {
        self.failure(ErrorKind::InvalidArgument, "the list of arguments", limits)
    }

    /// The failure of a call whose answer has this error.
    pub fn to_answer_failure(&self, limits: &Limits) -> RemoteError {
        self.failure(ErrorKind::Internal, "the answer", limits)
    }

    fn failure(&self, kind: ErrorKind, what: &str, limits: &Limits) -> RemoteError {
        match &self.0 {
            Problem::TooDeep => limits.too_deep(what),
            #[cfg(feature = "java")]
            Problem::TooLarge => {
                limits.too_large(&format!("{what}, with its references written out,"))
            }
            Problem::Invalid(_) => RemoteError::new(kind, format!("{what} does not fit: {self}")),
            Problem::Panicked => RemoteError::new(ErrorKind::Internal, format!("{what}: {self}")),
        }
    }
}

#[doc(hidden)]
impl From<wirebean_payload::Error> for ValueError {
    fn from(error: wirebean_payload::Error) -> Self {
        if error.is_too_deep() {
            Self(Problem::TooDeep)
        } else {
            Self::invalid(error)
        }
    }
}

impl fmt::Display for ValueError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match &self.0 {
            Problem::Invalid(message) => message,
            Problem::TooDeep => "it is nested too deep",
            #[cfg(feature = "java")]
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
