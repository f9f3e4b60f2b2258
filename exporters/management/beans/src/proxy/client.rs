//! What stands behind a typed proxy.

use std::sync::Arc;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde_json::Value;
use wirebean_remote::{CallContext, ErrorKind, RemoteError};

use crate::beans::{Role, Signature};
use crate::connector::Agent;
use crate::{BeanServer, ObjectName};

/// Reads, writes and invokes one bean.
pub struct BeanClient {
    pub(super) bean: ObjectName,
    pub(super) timeout: Duration,
    pub(super) backend: Backend,
}

pub(super) enum Backend {
    Local(Arc<BeanServer>),
    Remote(Box<dyn Agent>),
}

impl BeanClient {
    /// Calls one method of the trait.
    pub async fn call<T: DeserializeOwned>(
        &self,
        member: Signature,
        arguments: Vec<serde_json::Result<Value>>,
    ) -> Result<T, RemoteError> {
        let arguments = arguments.into_iter().collect::<Result<Vec<_>, _>>();
        let arguments = arguments
            .map_err(|error| RemoteError::new(ErrorKind::InvalidArgument, error.to_string()))?;
        let value = match &self.backend {
            Backend::Local(server) => {
                self.in_time(self.call_local(server, &member, arguments))
                    .await?
            }
            Backend::Remote(agent) => {
                self.in_time(agent.call(&self.bean, &member, arguments))
                    .await?
            }
        };
        // A write gives the old value, and an operation may give something that the trait ignores.
        let ignored = std::any::type_name::<T>() == "()";
        T::deserialize(if ignored { Value::Null } else { value }).map_err(|error| {
            let reason = wirebean_container::wording::excerpt_of(&error.to_string(), 300);
            RemoteError::new(
                ErrorKind::Internal,
                format!(
                    "`{}` of `{}` does not fit the trait: {reason}",
                    member.name, self.bean
                ),
            )
        })
    }

    pub(super) async fn connect(&self, members: &[Signature]) -> Result<(), RemoteError> {
        match &self.backend {
            Backend::Local(_) => Ok(()),
            Backend::Remote(agent) => self.in_time(agent.greet(&self.bean, members)).await,
        }
    }

    async fn call_local(
        &self,
        server: &BeanServer,
        member: &Signature,
        mut arguments: Vec<Value>,
    ) -> Result<Value, RemoteError> {
        let bean = server.bean(&self.bean)?;
        Ok(match member.role {
            Role::Getter => server.read(&bean, member.name).await?,
            Role::Setter => {
                server
                    .write(&bean, member.name, arguments.pop().unwrap_or_default())
                    .await?
            }
            Role::Operation => server.execute(&bean, member.name, arguments).await?,
        })
    }

    async fn in_time<T>(
        &self,
        work: impl Future<Output = Result<T, RemoteError>>,
    ) -> Result<T, RemoteError> {
        let timeout = CallContext::current()
            .remaining()
            .map_or(self.timeout, |left| left.min(self.timeout));
        tokio::time::timeout(timeout, work)
            .await
            .unwrap_or_else(|_| {
                let message = format!(
                    "`{}` gave no answer within the proxy's `timeout`, or the call's deadline",
                    self.bean
                );
                Err(RemoteError::new(ErrorKind::DeadlineExceeded, message))
            })
    }
}
