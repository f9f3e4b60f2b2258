//! The description of a bean's type, as `#[managed]` records it.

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
use crate::schema::TypeSchema;

/// A type with a `#[managed]` impl. The attribute is the only way to implement this trait.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a management bean",
    note = "put `#[managed]` on an `impl {Self}` with its attributes and operations"
)]
pub trait Managed: Send + Sync + 'static {
    #[doc(hidden)]
    fn class() -> &'static Class;
}

/// The object behind a bean, with its type erased.
pub type Instance = Arc<dyn Any + Send + Sync>;

/// Supplies the object behind a bean: a component of the container, or an object given at run time.
pub(crate) trait InstanceSource: Send + Sync {
    /// Returns the object if it exists already.
    fn get_if_built(&self) -> Option<Instance>;

    /// Returns the object, and builds it first if necessary.
    fn get_or_build(&self) -> BoxFuture<'_, Result<Instance, wirebean_container::Error>>;
}

impl<T: Managed> InstanceSource for Provider<T> {
    fn get_if_built(&self) -> Option<Instance> {
        Some(Provider::get_if_built(self)?)
    }

    fn get_or_build(&self) -> BoxFuture<'_, Result<Instance, wirebean_container::Error>> {
        async { Ok(self.get().await? as Instance) }.boxed()
    }
}

impl InstanceSource for Instance {
    fn get_if_built(&self) -> Option<Instance> {
        Some(self.clone())
    }

    fn get_or_build(&self) -> BoxFuture<'_, Result<Instance, wirebean_container::Error>> {
        std::future::ready(Ok(self.clone())).boxed()
    }
}

/// A function that calls one method of a bean.
#[derive(Debug, Clone, Copy)]
pub enum Call {
    /// A synchronous method. It may block, so it runs on a blocking thread.
    Sync(fn(Instance, Arguments) -> Result<Value, BeanError>),
    /// An asynchronous method.
    Async(fn(Instance, Arguments) -> BoxFuture<'static, Result<Value, BeanError>>),
}

/// Whether a method reads an attribute, writes an attribute, or is an operation.
#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(missing_docs)]
pub enum Role {
    Getter,
    Setter,
    Operation,
}

/// The name, documentation and types of a method, as `#[managed]` records them.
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

/// The name that generated code uses for [`BeanInfo`].
pub type Class = BeanInfo;

/// The description of one attribute of a bean.
pub struct AttributeInfo {
    pub(crate) name: &'static str,
    pub(crate) docs: &'static str,
    pub(crate) is_counter: bool,
    pub(crate) schema: TypeSchema,
    pub(crate) getter: Option<Call>,
    pub(crate) setter: Option<Call>,
}

/// The description of one operation of a bean.
pub struct OperationInfo {
    pub(crate) signature: Signature,
    pub(crate) parameter_schemas: Vec<TypeSchema>,
    pub(crate) output_schema: TypeSchema,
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
                parameter_schemas: signature
                    .parameters
                    .iter()
                    .map(|(_, schema)| TypeSchema::of(*schema))
                    .collect(),
                output_schema: TypeSchema::of(signature.output),
                signature,
                call,
            }),
            Role::Getter | Role::Setter => info.add_accessor(&signature, call),
        }
    }
    info
}

impl BeanInfo {
    /// Adds a getter or a setter to its attribute, and creates the attribute if it is new.
    ///
    /// If an attribute has both, the getter's type and description take precedence.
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
                schema: TypeSchema::of(
                    signature.parameters.first().and_then(|(_, schema)| *schema),
                ),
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
            attribute.schema = TypeSchema::of(signature.output);
            attribute.is_counter = signature.is_counter;
        } else {
            attribute.setter = Some(call);
        }
    }

    /// Returns the full name of the bean's Rust type.
    pub fn type_name(&self) -> &'static str {
        self.type_name
    }

    /// Returns the kinds of notification that the bean declares.
    pub fn notifications(&self) -> &'static [&'static str] {
        self.notifications
    }

    /// Returns the doc comment of the bean's `#[managed]` impl.
    pub fn description(&self) -> &'static str {
        self.docs
    }

    /// Returns the bean's attributes, in source order.
    pub fn attributes(&self) -> &[AttributeInfo] {
        &self.attributes
    }

    /// Returns the bean's operations, in source order.
    pub fn operations(&self) -> &[OperationInfo] {
        &self.operations
    }
}

impl AttributeInfo {
    /// Returns the attribute's name, such as `MaxSize`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Returns the doc comment of the getter, or that of the setter if the getter has none.
    pub fn description(&self) -> &'static str {
        self.docs
    }

    /// Returns whether the attribute has a getter.
    pub fn is_readable(&self) -> bool {
        self.getter.is_some()
    }

    /// Returns whether the attribute has a setter.
    pub fn is_writable(&self) -> bool {
        self.setter.is_some()
    }

    /// Returns whether the attribute is marked as a counter, which is a number that only increases.
    pub fn is_counter(&self) -> bool {
        self.is_counter
    }
}

impl OperationInfo {
    /// Returns the operation's name, such as `evictOlder`.
    pub fn name(&self) -> &'static str {
        self.signature.name
    }

    /// Returns the doc comment of the operation's method.
    pub fn description(&self) -> &'static str {
        self.signature.docs
    }

    /// Returns the names of the operation's parameters.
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
