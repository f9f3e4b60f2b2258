//! The items that generated code uses. None of them is public API.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub use futures_util::future::BoxFuture;
pub use schemars;
pub use serde;
use serde::Serialize;
use serde::de::DeserializeOwned;
/// A type whose schema accepts any value.
pub use serde_json::Value as Anything;
pub use wirebean_container::annotate;
use wirebean_container::macro_support::Registry;
use wirebean_container::{ComponentHandle, Definition, Provider};
pub use wirebean_shape as shape;

pub use crate::client::Client;
pub use crate::discovery::LinkedDiscovery;
use crate::export::Handler;
pub use crate::invocation::{CallArguments, Invocation, Invoked, value};
pub use crate::protocol::LinkedProtocol;
use crate::scan::{ServiceAnnotation, placeholder_definition, proxy_definition};
use crate::server::ExportAnnotation;
use crate::value::ErasedData;
pub use crate::value::{SchemaFn, ShapeFn};
pub use crate::{Annotations, Codecs, Formats};
use crate::{Answer, Method, Parameter, RemoteError, Service, ValueType};

/// Implemented by `#[service]` for `dyn Trait`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a service",
    label = "only a service can be exported",
    note = "put `#[service]` on the trait"
)]
pub trait Contract: Send + Sync + 'static {
    /// Returns the trait's description.
    fn service() -> &'static Service;

    /// Calls the method of `this` that `invocation` names.
    fn invoke(this: Arc<Self>, invocation: Invocation) -> Invoked;

    /// Returns an implementation of the trait that sends each call through `client`.
    fn proxy(client: Client) -> Arc<Self>;
}

impl<C: Contract + ?Sized> Handler for Provider<C> {
    fn handle<'a>(
        &'a self,
        invocation: Invocation,
        has_run: &'a AtomicBool,
    ) -> BoxFuture<'a, Result<Answer, RemoteError>> {
        let invoke = |component| {
            has_run.store(true, Ordering::Relaxed);
            C::invoke(component, invocation)
        };
        match self.get_if_built() {
            Some(component) => invoke(component),
            None => Box::pin(async { invoke(self.get().await?).await }),
        }
    }
}

/// Returns the handler that serves `component` as the service `C`, if it provides that.
fn handler_of<C: Contract + ?Sized>(component: &ComponentHandle) -> Option<Arc<dyn Handler>> {
    Some(Arc::new(component.provider::<C>()?))
}

/// A type that can be an argument or a result.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be sent to another process",
    label = "it has to be an owned serde type that is `Send` and `Sync`",
    note = "put `#[data]` on it, or derive `Serialize` and `Deserialize`"
)]
pub trait Sendable {
    /// Returns the type's description, with codecs for the built-in formats and for `Further`.
    fn value_type<Further: Formats>(schema: Option<SchemaFn>, shape: ShapeFn) -> ValueType;
}

#[diagnostic::do_not_recommend]
impl<T: Serialize + DeserializeOwned + Send + Sync + 'static> Sendable for T {
    fn value_type<Further: Formats>(schema: Option<SchemaFn>, shape: ShapeFn) -> ValueType {
        ValueType::of::<T, Further>(schema, shape)
    }
}

/// The description of a service method's error type.
pub struct ErrorType {
    value_type: ValueType,
    from_failure: fn(RemoteError) -> Box<ErasedData>,
}

/// A type that can be a service method's error.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the error of a service method",
    label = "it has to be a serde type with `Display` and `From<RemoteError>`",
    note = "use `RemoteError`, or give your `#[data]` enum a variant that holds one, and a `From` for it"
)]
pub trait ServiceError {
    /// Returns the type's description, with codecs for the built-in formats and for `Further`.
    fn error_type<Further: Formats>(schema: Option<SchemaFn>, shape: ShapeFn) -> ErrorType;
}

#[diagnostic::do_not_recommend]
impl<E> ServiceError for E
where
    E: Serialize + DeserializeOwned + Display + From<RemoteError> + Send + Sync + 'static,
{
    fn error_type<Further: Formats>(schema: Option<SchemaFn>, shape: ShapeFn) -> ErrorType {
        ErrorType {
            value_type: ValueType::of::<E, Further>(schema, shape).displayed_as::<E>(),
            from_failure: |failure| Box::new(E::from(failure)),
        }
    }
}

/// Names the two halves of a `Result`, even if the method spells it with a type alias.
#[diagnostic::on_unimplemented(
    message = "a service method has to return a `Result`, not `{Self}`",
    label = "any remote call can fail",
    note = "return `Result<{Self}, RemoteError>`"
)]
pub trait Fallible {
    /// The `T` of `Result<T, E>`.
    type Output;
    /// The `E` of `Result<T, E>`.
    type Error;
}

impl<T, E> Fallible for Result<T, E> {
    type Output = T;
    type Error = E;
}

/// The traits with which generated code finds out whether a type has a schema or a shape.
pub mod probes {
    pub use crate::probes::{
        HasNoSchema as _, HasNoShape as _, HasSchema as _, HasShape as _, HasShapeInSchema as _,
    };
}

/// Describes a service.
pub fn service(
    name: &'static str,
    trait_name: &'static str,
    docs: &'static str,
    annotations: Annotations,
    mut methods: Vec<Method>,
) -> Service {
    let foreign_names: Vec<&str> = methods.iter().map(Method::foreign_name).collect();
    for method in &mut methods {
        let with_same_name = foreign_names
            .iter()
            .filter(|name| **name == method.foreign_name);
        method.is_overloaded = with_same_name.count() > 1;
    }
    Service {
        name,
        trait_name,
        docs,
        methods,
        annotations,
    }
}

/// Describes a parameter.
pub fn parameter(name: &'static str, value_type: ValueType, annotations: Annotations) -> Parameter {
    Parameter {
        name,
        value_type,
        annotations,
    }
}

/// The facts about a method that `#[service]` passes to [`method`].
#[allow(missing_docs)]
pub struct MethodParts {
    pub name: &'static str,
    pub foreign_name: &'static str,
    pub docs: &'static str,
    pub parameters: Vec<Parameter>,
    pub output: ValueType,
    pub error: ErrorType,
    pub idempotent: bool,
    pub runs_to_completion: bool,
    pub roles: &'static [&'static str],
    pub annotations: Annotations,
}

/// Describes a method.
pub fn method(parts: MethodParts) -> Method {
    Method {
        name: parts.name,
        foreign_name: parts.foreign_name,
        is_overloaded: false,
        docs: parts.docs,
        parameters: parts.parameters,
        output: parts.output,
        error: parts.error.value_type,
        error_from_failure: parts.error.from_failure,
        idempotent: parts.idempotent,
        runs_to_completion: parts.runs_to_completion,
        roles: parts.roles,
        annotations: parts.annotations,
    }
}

/// Registers a `#[service]` trait.
#[track_caller]
pub fn declare<C: Contract + ?Sized>(registry: &mut Registry, module: &'static str) {
    let annotation = ServiceAnnotation {
        service: C::service,
        define: |plan, precedence| proxy_definition(plan, precedence, C::proxy),
        placeholder: || placeholder_definition::<C>(C::service()),
        is_provided_by: Definition::provides::<C>,
        handler: handler_of::<C>,
    };
    registry.annotate::<C>(module, annotation);
}

/// Registers a `#[remote]` impl of `C` for `T`.
#[track_caller]
pub fn export<T: 'static, C: Contract + ?Sized>(
    registry: &mut Registry,
    module: &'static str,
    cast: fn(Arc<T>) -> Arc<C>,
    name: Option<&'static str>,
    protocols: Option<&'static [&'static str]>,
) {
    registry.add_view(module, cast);
    let annotation = ExportAnnotation {
        service: C::service,
        name,
        protocols,
        is_provided_by: Definition::provides::<C>,
        handler: handler_of::<C>,
    };
    registry.annotate::<T>(module, annotation);
}
