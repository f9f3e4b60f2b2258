//! The bean server, and what it holds.

mod access;
mod arguments;
mod bulk;
mod class;
mod notification;
mod server;

pub use self::arguments::Arguments;
pub(crate) use self::arguments::convert;
pub(crate) use self::class::Source;
pub use self::class::{
    AttributeInfo, BeanInfo, Call, Class, Instance, Managed, OperationInfo, Role, Signature,
    describe_class,
};
pub use self::notification::{Notification, Subscription};
pub(crate) use self::server::Bean;
pub use self::server::BeanServer;

/// The bean from which the notifications of registration come.
pub const DELEGATE: &str = "JMImplementation:type=MBeanServerDelegate";
