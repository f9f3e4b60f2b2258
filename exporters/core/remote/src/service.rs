//! The description of a trait that `#[service]` generates.

use crate::value::ErasedData;
use crate::{Annotated, Annotations, ErrorKind, Limits, RemoteError, Value, ValueError, ValueType};

/// The description of a `#[service]` trait.
#[derive(Debug)]
pub struct Service {
    pub(crate) name: &'static str,
    pub(crate) trait_name: &'static str,
    pub(crate) docs: &'static str,
    pub(crate) methods: Vec<Method>,
    pub(crate) annotations: Annotations,
}

impl Service {
    /// Returns the service's name: the value of `#[service(name = "..")]`, or else the trait's
    /// name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Returns the trait's doc comment.
    pub fn docs(&self) -> &'static str {
        self.docs
    }

    /// Returns the methods, in the order in which the trait declares them.
    pub fn methods(&self) -> &[Method] {
        &self.methods
    }
}

/// The description of one method of a [`Service`].
#[derive(Debug)]
pub struct Method {
    pub(crate) name: &'static str,
    pub(crate) foreign_name: &'static str,
    pub(crate) is_overloaded: bool,
    pub(crate) docs: &'static str,
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) output: ValueType,
    pub(crate) error: ValueType,
    /// Converts the failure of a call into the method's own error type.
    pub(crate) error_from_failure: fn(RemoteError) -> Box<ErasedData>,
    pub(crate) idempotent: bool,
    pub(crate) runs_to_completion: bool,
    pub(crate) roles: &'static [&'static str],
    pub(crate) annotations: Annotations,
}

impl Method {
    /// Returns the method's name in Rust.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Returns the name that Java and browser clients use for the method.
    ///
    /// This is the value of `#[java(name)]`, or else the Rust name in camel case. Overloads have
    /// the same foreign name.
    pub fn foreign_name(&self) -> &'static str {
        self.foreign_name
    }

    /// Returns whether another method of the trait has the same [foreign name](Self::foreign_name).
    pub fn is_overloaded(&self) -> bool {
        self.is_overloaded
    }

    /// Returns the method's doc comment.
    pub fn docs(&self) -> &'static str {
        self.docs
    }

    /// Returns the method's parameters, without `&self`.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// Returns the type `T` of the method's `Result<T, E>`.
    pub fn output(&self) -> &ValueType {
        &self.output
    }

    /// Returns the type `E` of the method's `Result<T, E>`.
    pub fn error(&self) -> &ValueType {
        &self.error
    }

    /// Returns whether the method or its trait is marked `#[idempotent]`, and so the method is safe
    /// to run more than once.
    pub fn is_idempotent(&self) -> bool {
        self.idempotent
    }

    /// Returns the roles in the method's `#[roles]` attribute, or else those in its trait's. A
    /// caller needs any one of them.
    ///
    /// The list is empty if neither has such an attribute.
    pub fn roles(&self) -> &'static [&'static str] {
        self.roles
    }

    /// Builds the method's list of arguments from the values that a protocol has decoded.
    ///
    /// `found` yields one item for each parameter, in order. An argument is missing if its item is
    /// `None` or if `found` ends early. A missing argument of an `Option` type becomes `None`.
    /// Surplus items are ignored.
    ///
    /// # Errors
    ///
    /// Returns `InvalidArgument` if an argument is missing and its type is not an `Option`.
    pub fn arguments(
        &'static self,
        found: impl IntoIterator<Item = Option<Value>>,
    ) -> Result<Vec<Value>, RemoteError> {
        let mut found = found.into_iter();
        let argument_for = |parameter: &'static Parameter| {
            let given = found.next().flatten();
            given
                .or_else(|| parameter.value_type.absent())
                .ok_or_else(|| parameter.missing_argument_error())
        };
        self.parameters.iter().map(argument_for).collect()
    }
}

/// One parameter of a [`Method`].
#[derive(Debug)]
pub struct Parameter {
    pub(crate) name: &'static str,
    pub(crate) value_type: ValueType,
    pub(crate) annotations: Annotations,
}

impl Parameter {
    /// Returns the parameter's name in the trait, without leading underscores.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Returns the parameter's type.
    pub fn value_type(&self) -> &ValueType {
        &self.value_type
    }

    fn missing_argument_error(&self) -> RemoteError {
        let type_name = self.value_type.name();
        let message = format!("the argument `{}` ({type_name}) is missing", self.name);
        RemoteError::new(ErrorKind::InvalidArgument, message)
    }
}

impl ValueError {
    /// Converts an error in the argument for `parameter` into the failure of the call.
    ///
    /// The kind is `InvalidArgument` for an invalid value, `TooLarge` for a value that exceeds a
    /// limit, and `Internal` if a serde implementation panicked.
    pub fn to_argument_failure(&self, parameter: &Parameter, limits: &Limits) -> RemoteError {
        self.to_failure(
            ErrorKind::InvalidArgument,
            &format!("the argument `{}`", parameter.name),
            limits,
        )
    }
}

#[doc(hidden)]
impl Annotated for Service {
    fn annotations(&self) -> &Annotations {
        &self.annotations
    }
}

#[doc(hidden)]
impl Annotated for Method {
    fn annotations(&self) -> &Annotations {
        &self.annotations
    }
}

#[doc(hidden)]
impl Annotated for Parameter {
    fn annotations(&self) -> &Annotations {
        &self.annotations
    }
}

/// The methods of a service that one protocol cannot carry, each with the error for calling it.
pub(crate) struct UnsupportedMethods(pub(crate) Vec<(&'static str, RemoteError)>);

impl UnsupportedMethods {
    /// Returns the error for calling `method`, or `None` if the protocol supports the method.
    pub(crate) fn error_for(&self, method: &Method) -> Option<&RemoteError> {
        let found = self.0.iter().find(|(name, _)| *name == method.name);
        found.map(|(_, error)| error)
    }
}
