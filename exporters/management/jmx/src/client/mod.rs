//! The connector's client, which stands behind a typed proxy.

mod arguments;
mod connection;
mod failure;
mod info;

use std::sync::Arc;

use async_trait::async_trait;
use serde_json::Value;
use wirebean_container::BoxError;
use wirebean_management::ObjectName;
use wirebean_management::connector::{Agent, Role, Signature};
use wirebean_remote::{Credentials, Endpoint, ErrorKind, RemoteError};
use wirebean_rmi::jrmp::{Cached, Client, Failure};

use self::connection::Connection;

struct JmxAgent {
    client: Client,
    credentials: Option<Credentials>,
    cached: Cached<Connection>,
}

pub(crate) fn agent(
    endpoint: Endpoint,
    credentials: Option<Credentials>,
) -> Result<Box<dyn Agent>, BoxError> {
    if endpoint.path() == "/" {
        return Err("end it with the name of the connector, which is usually `/jmxrmi`".into());
    }
    let client = Client::new(endpoint)?;
    Ok(Box::new(JmxAgent {
        client,
        credentials,
        cached: Cached::default(),
    }))
}

impl JmxAgent {
    async fn connection(
        &self,
        stale: Option<&Arc<Connection>>,
    ) -> Result<(Arc<Connection>, bool), RemoteError> {
        let open = || Connection::open(&self.client, self.credentials.as_ref());
        self.cached.get(stale, open).await
    }
}

#[async_trait]
impl Agent for JmxAgent {
    async fn greet(&self, bean: &ObjectName, members: &[Signature]) -> Result<(), RemoteError> {
        let (connection, _) = self.connection(None).await?;
        let info = match connection.describe(bean).await.map_err(RemoteError::from) {
            Err(absent) if absent.kind() == ErrorKind::NotFound => {
                tracing::warn!(
                    "{} has no bean `{bean}` yet, so its proxy is not checked",
                    self.client.endpoint()
                );
                return Ok(());
            }
            described => described?,
        };
        let differences = Vec::from_iter(
            members
                .iter()
                .filter_map(|member| info.matching(member).err()),
        );
        if differences.is_empty() {
            return Ok(());
        }
        let message = format!(
            "the trait does not match `{bean}`: {}",
            differences.join("; ")
        );
        Err(RemoteError::new(ErrorKind::InvalidArgument, message))
    }

    async fn call(
        &self,
        bean: &ObjectName,
        member: &Signature,
        arguments: Vec<Value>,
    ) -> Result<Value, RemoteError> {
        let mut stale = None;
        loop {
            let (connection, is_fresh) = self.connection(stale.as_ref()).await?;
            let outcome = connection.call(bean, member, &arguments).await;
            let is_worth_repeating = match &outcome {
                Err(Failure::Unsent(_)) => !is_fresh,
                Err(Failure::Other(error)) => {
                    error.kind() == ErrorKind::ConnectionLost && member.role == Role::Getter
                }
                Ok(_) => false,
            };
            if !is_worth_repeating || stale.replace(connection).is_some() {
                return Ok(outcome?);
            }
        }
    }
}
