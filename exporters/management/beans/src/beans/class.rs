//! What `#[managed]` records of a type.

use std::any::{Any, type_name};
use std::fmt;
use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use serde_json::Value;
use wirebean_container::Provider;
use wirebean_remote::macro_support::SchemaFn;

use super::Arguments;
use crate::BeanError;
use crate::schema::Shape;

/// A type with a `#[managed]` impl, which is the only way to implement this.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a management bean",
    note = "put `#[managed]` on an `impl {Self}` with its attributes and operations"
)]
pub trait Managed: Send + Sync + 'static {
    #[doc(hidden)]
    fn class() -> &'static Class;
}

/// A bean's object.
pub type Instance = Arc<dyn Any + Send + Sync>;

/// Where a bean's object comes from.
pub(crate) trait Source: Send + Sync {
    /// The object, if nothing has to be built to have it.
    fn built(&self) -> Option<Instance>;

    fn obtain(&self) -> BoxFuture<'_, Result<Instance, wirebean_container::Error>>;
}

impl<T: Managed> Source for Provider<T> {
    fn built(&self) -> Option<Instance> {
        Some(self.get_if_built()?)
    }

    fn obtain(&self) -> BoxFuture<'_, Result<Instance, wirebean_container::Error>> {
        async { Ok(self.get().await? as Instance) }.boxed()
    }
}

impl Source for Instance {
    fn built(&self) -> Option<Instance> {
        Some(self.clone())
    }

    fn obtain(&self) -> BoxFuture<'_, Result<Instance, wirebean_container::Error>> {
        std::future::ready(Ok(self.clone())).boxed()
    }
}

/// Calls one method of a bean.
#[derive(Debug, Clone, Copy)]
pub enum Call {
    /// It may block.
    Sync(fn(Instance, Arguments) -> Result<Value, BeanError>),
    /// It may wait.
    Async(fn(Instance, Arguments) -> BoxFuture<'static, Result<Value, BeanError>>),
}

/// What a marked method is to an operator.
#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(missing_docs)]
pub enum Role {
    Getter,
    Setter,
    Operation,
}

/// What `#[managed]` knows of a method.
#[derive(Debug)]
#[allow(missing_docs)]
pub struct Signature {
    pub role: Role,
    pub name: &'static str,
    pub docs: &'static str,
    pub is_counter: bool,
    pub parameters: Vec<(&'static str, Option<SchemaFn>)>,
    pub output: Option<SchemaFn>,
}

/// The description of a bean: its attributes, operations and notifications.
#[derive(Debug)]
pub struct BeanInfo {
    pub(crate) type_name: &'static str,
    pub(crate) docs: &'static str,
    pub(crate) attributes: Vec<AttributeInfo>,
    pub(crate) operations: Vec<OperationInfo>,
    pub(crate) notifications: &'static [&'static str],
}

/// The name under which generated code knows it.
pub type Class = BeanInfo;

/// The description of one attribute of a bean.
pub struct AttributeInfo {
    pub(crate) name: &'static str,
    pub(crate) docs: &'static str,
    pub(crate) is_counter: bool,
    pub(crate) shape: Shape,
    pub(crate) getter: Option<Call>,
    pub(crate) setter: Option<Call>,
}

/// The description of one operation of a bean.
pub struct OperationInfo {
    pub(crate) signature: Signature,
    pub(crate) parameter_shapes: Vec<Shape>,
    pub(crate) output_shape: Shape,
    pub(crate) call: Call,
}

/// Describes the beans of the type `T`.
pub fn describe_class<T>(
    docs: &'static str,
    notifications: &'static [&'static str],
    members: Vec<(Signature, Call)>,
) -> BeanInfo {
    let mut info = BeanInfo {
        type_name: type_name::<T>(),
        docs,
        attributes: Vec::new(),
        operations: Vec::new(),
        notifications,
    };
    for (signature, call) in members {
        match signature.role {
            Role::Operation => info.operations.push(OperationInfo {
                parameter_shapes: signature
                    .parameters
                    .iter()
                    .map(|(_, schema)| Shape::of(*schema))
                    .collect(),
                output_shape: Shape::of(signature.output),
                signature,
                call,
            }),
            Role::Getter | Role::Setter => info.add_accessor(&signature, call),
        }
    }
    info
}

impl BeanInfo {
    /// The getter has the last word on the type and the description.
    fn add_accessor(&mut self, signature: &Signature, call: Call) {
        let known = self
            .attributes
            .iter()
            .position(|attribute| attribute.name == signature.name);
        let position = known.unwrap_or_else(|| {
            self.attributes.push(AttributeInfo {
                name: signature.name,
                docs: "",
                is_counter: false,
                shape: Shape::of(signature.parameters.first().and_then(|(_, schema)| *schema)),
                getter: None,
                setter: None,
            });
            self.attributes.len() - 1
        });
        let attribute = &mut self.attributes[position];
        if attribute.docs.is_empty()
            || (signature.role == Role::Getter && !signature.docs.is_empty())
        {
            attribute.docs = signature.docs;
        }
        if signature.role == Role::Getter {
            attribute.getter = Some(call);
            attribute.shape = Shape::of(signature.output);
            attribute.is_counter = signature.is_counter;
        } else {
            attribute.setter = Some(call);
        }
    }

    /// The full name of its Rust type.
    pub fn type_name(&self) -> &'static str {
        self.type_name
    }

    /// The kinds of notification that it declares.
    pub fn notifications(&self) -> &'static [&'static str] {
        self.notifications
    }

    /// The doc comment of its `#[managed]` impl.
    pub fn description(&self) -> &'static str {
        self.docs
    }

    /// Its attributes, in the order of the source.
    pub fn attributes(&self) -> &[AttributeInfo] {
        &self.attributes
    }

    /// Its operations, in the order of the source.
    pub fn operations(&self) -> &[OperationInfo] {
        &self.operations
    }
}

impl AttributeInfo {
    /// Its name, such as `MaxSize`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its doc comment.
    pub fn description(&self) -> &'static str {
        self.docs
    }

    /// Whether it has a getter.
    pub fn is_readable(&self) -> bool {
        self.getter.is_some()
    }

    /// Whether it has a setter.
    pub fn is_writable(&self) -> bool {
        self.setter.is_some()
    }

    /// Whether it is marked as a number that only rises.
    pub fn is_counter(&self) -> bool {
        self.is_counter
    }
}

impl OperationInfo {
    /// Its name, such as `evictOlder`.
    pub fn name(&self) -> &'static str {
        self.signature.name
    }

    /// Its doc comment.
    pub fn description(&self) -> &'static str {
        self.signature.docs
    }

    /// The names of its parameters.
    pub fn parameters(&self) -> impl Iterator<Item = &'static str> {
        self.signature.parameters.iter().map(|(name, _)| *name)
    }
}

impl fmt::Debug for AttributeInfo {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_tuple("AttributeInfo")
            .field(&self.name)
            .finish()
    }
}

impl fmt::Debug for OperationInfo {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_tuple("OperationInfo")
            .field(&self.name())
            .finish()
    }
}
