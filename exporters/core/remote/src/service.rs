//! What `#[service]` records of a trait.

use crate::value::Data;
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
    /// The trait's name, or what `#[service(name = "..")]` gives.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The trait's doc comment.
    pub fn docs(&self) -> &'static str {
        self.docs
    }

    /// Its methods, in the order of the trait.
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
    pub(crate) error_from_failure: fn(RemoteError) -> Box<Data>,
    pub(crate) idempotent: bool,
    pub(crate) runs_to_completion: bool,
    pub(crate) roles: &'static [&'static str],
    pub(crate) annotations: Annotations,
}

impl Method {
    /// Its name in Rust.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its name toward Java and browsers: in camel case, or what `#[java(name)]` gives. Overloads
    /// share one.
    pub fn foreign_name(&self) -> &'static str {
        self.foreign_name
    }

    /// Whether another method of the trait has the same [foreign name](Self::foreign_name).
    pub fn is_overloaded(&self) -> bool {
        self.is_overloaded
    }

    /// Its doc comment.
    pub fn docs(&self) -> &'static str {
        self.docs
    }

    /// Its parameters after `&self`.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The `T` of its `Result<T, E>`.
    pub fn output(&self) -> &ValueType {
        &self.output
    }

    /// The `E` of its `Result<T, E>`.
    pub fn error(&self) -> &ValueType {
        &self.error
    }

    /// Whether it is marked `#[idempotent]`.
    pub fn is_idempotent(&self) -> bool {
        self.idempotent
    }

    /// The roles of which a caller needs one; empty if it has no `#[roles]`.
    pub fn roles(&self) -> &'static [&'static str] {
        self.roles
    }

    /// The arguments, from what a protocol found for each parameter. One that was left out is
    /// `None` if its type is an `Option`, and otherwise an error.
    pub fn arguments(
        &'static self,
        found: impl IntoIterator<Item = Option<Value>>,
    ) -> Result<Vec<Value>, RemoteError> {
        let mut found = found.into_iter();
        let argument = |parameter: &'static Parameter| {
            found
                .next()
                .flatten()
                .or_else(|| parameter.of.absent())
                .ok_or_else(|| {
                    let (name, of) = (parameter.name, parameter.of.name());
                    RemoteError::new(
                        ErrorKind::InvalidArgument,
                        format!("the argument `{name}` ({of}) is missing"),
                    )
                })
        };
        self.parameters.iter().map(argument).collect()
    }
}

/// One parameter of a [`Method`].
#[derive(Debug)]
pub struct Parameter {
    pub(crate) name: &'static str,
    pub(crate) of: ValueType,
    pub(crate) annotations: Annotations,
}

impl Parameter {
    /// Its name in the trait, without leading underscores.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its type.
    pub fn value_type(&self) -> &ValueType {
        &self.of
    }
}

impl ValueError {
    /// The failure of a call whose argument for `parameter` has this error.
    pub fn to_argument_failure(&self, parameter: &Parameter, limits: &Limits) -> RemoteError {
        self.failure(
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

/// The methods of a service that one protocol cannot carry, each with the failure of calling it.
pub(crate) struct LeftOut(pub(crate) Vec<(&'static str, RemoteError)>);

impl LeftOut {
    pub(crate) fn refusal(&self, method: &Method) -> Option<&RemoteError> {
        let found = self.0.iter().find(|(name, _)| *name == method.name);
        found.map(|(_, refusal)| refusal)
    }
}
