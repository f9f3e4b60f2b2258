//! What the JMX connector, which is a crate of its own, plugs into.

use std::sync::Arc;

use async_trait::async_trait;
use serde_json::Value;
use tokio::sync::SemaphorePermit;
use wirebean_container::{BoxError, Definitions};
use wirebean_remote::{Caller, Credentials, Endpoint, Limits, RemoteError, Server, split_address};

use crate::access::Faces;
pub use crate::access::Operator;
pub use crate::beans::{DELEGATE, Role, Signature};
use crate::health::mask_texts;
pub use crate::open_type::{OpenItem, OpenType, Simple};
use crate::schema::Shape;
use crate::settings::JMX;
pub use crate::settings::JmxSettings;
use crate::{AttributeInfo, BeanError, BeanServer, ObjectName, OperationInfo};

pub(crate) const TURN_ON_JMX: &str = "turn on wirebean's feature `jmx`";

/// Makes the client side for the endpoint of a registry.
pub type MakeAgent = fn(Endpoint, Option<Credentials>) -> Result<Box<dyn Agent>, BoxError>;

/// How the connector stands in the link-time table.
#[derive(Clone, Copy)]
pub struct Connector {
    /// Makes the server side.
    pub server: fn(Face) -> Result<Arc<dyn Server>, BoxError>,
    /// Makes the client side.
    pub agent: MakeAgent,
}

impl Connector {
    pub(crate) fn linked(definitions: &Definitions) -> Option<Self> {
        definitions
            .linked::<Self>()
            .map(|(connector, _)| *connector)
            .next()
    }
}

/// The beans of another process, as a typed proxy uses them.
#[async_trait]
pub trait Agent: Send + Sync {
    /// Makes sure that it can be reached and, where it can tell, that `bean` has these `members`.
    async fn greet(&self, bean: &ObjectName, members: &[Signature]) -> Result<(), RemoteError>;

    /// Reads, writes or invokes.
    async fn call(
        &self,
        bean: &ObjectName,
        member: &Signature,
        arguments: Vec<Value>,
    ) -> Result<Value, RemoteError>;
}

/// This process's beans and guards, as the connector's server uses them.
pub struct Face(pub(crate) Arc<Faces>);

impl Face {
    /// The beans.
    pub fn beans(&self) -> &BeanServer {
        &self.0.server
    }

    /// The table `management.jmx`.
    pub fn settings(&self) -> &JmxSettings {
        &self.0.settings.jmx
    }

    /// The table `management.limits`.
    pub fn limits(&self) -> &Limits {
        &self.0.settings.limits
    }

    /// The host and the port of `management.advertise.jmx`.
    pub fn advertised(&self) -> Option<(&str, u16)> {
        split_address(self.0.settings.advertise.jmx.as_deref()?)
    }

    /// Lets in whoever may read.
    pub async fn admit(&self, caller: &Caller) -> Result<Operator, RemoteError> {
        self.0.admit_caller(JMX, caller).await
    }

    /// Counts one call against `management.limits.calls_in_flight`.
    pub fn take_place(&self) -> Result<SemaphorePermit<'_>, RemoteError> {
        self.0.take_place()
    }

    /// Completes when the listeners begin to close.
    pub async fn closing(&self) {
        self.0.closing.cancelled().await;
    }

    /// Reads many attributes of one bean.
    pub async fn read(
        &self,
        name: &ObjectName,
        attributes: &[&str],
    ) -> Result<Vec<Result<Value, BeanError>>, BeanError> {
        let bean = self.beans().bean(name)?;
        let wanted = attributes.iter().map(|attribute| (&bean, *attribute));
        Ok(self.beans().read_all(wanted.collect()).await)
    }

    /// `value` without the configuration's secrets.
    pub fn masked(&self, mut value: Value) -> Value {
        mask_texts(&mut value, self.beans().config());
        value
    }
}

impl OpenType {
    /// That of an attribute.
    pub fn of_attribute(attribute: &AttributeInfo) -> Self {
        attribute.shape.open_type()
    }

    /// Those of the parameters of a bean's operation or a proxy's method, and that of its result.
    pub fn of_method(method: &Signature) -> (Vec<Self>, Self) {
        let parameters = method
            .parameters
            .iter()
            .map(|(_, schema)| Shape::of(*schema).open_type());
        (parameters.collect(), Shape::of(method.output).open_type())
    }

    /// Likewise.
    pub fn of_operation(operation: &OperationInfo) -> (Vec<Self>, Self) {
        let parameters = operation.parameter_shapes.iter().map(Shape::open_type);
        (parameters.collect(), operation.output_shape.open_type())
    }
}
