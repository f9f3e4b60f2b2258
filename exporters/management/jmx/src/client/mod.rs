//! The connector's client. A typed proxy with a JMX URL sends its calls through it.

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
use wirebean_rmi::jrmp::{Cached, CallError, Client};

use self::connection::Connection;

struct JmxAgent {
    client: Client,
    credentials: Option<Credentials>,
    cached: Cached<Connection>,
}

/// Creates the client for the connector at `endpoint`. It does not connect until it is first used.
pub(crate) fn agent(
    endpoint: Endpoint,
    credentials: Option<Credentials>,
) -> Result<Box<dyn Agent>, BoxError> {
    if endpoint.path() == "/" {
        return Err(
            "end the URL with the name of the connector, which is usually `/jmxrmi`".into(),
        );
    }
    let client = Client::new(endpoint)?;
    Ok(Box::new(JmxAgent {
        client,
        credentials,
        cached: Cached::default(),
    }))
}

impl JmxAgent {
    /// Returns the connection, and whether it has just been opened. See [`Cached::get`].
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
    async fn connect_and_check(
        &self,
        bean: &ObjectName,
        members: &[Signature],
    ) -> Result<(), RemoteError> {
        let (connection, _) = self.connection(None).await?;
        let info = match connection.bean_info(bean).await.map_err(RemoteError::from) {
            Ok(info) => info,
            Err(error) if error.kind() == ErrorKind::NotFound => {
                tracing::warn!(
                    "{} has no bean `{bean}` yet, so its proxy is not checked",
                    self.client.endpoint()
                );
                return Ok(());
            }
            Err(error) => return Err(error),
        };

        let mismatches: Vec<String> = members
            .iter()
            .filter_map(|member| info.find_match(member).err())
            .collect();
        if mismatches.is_empty() {
            return Ok(());
        }
        let mismatches = mismatches.join("; ");
        let message = format!("the trait does not match `{bean}`: {mismatches}");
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

            let should_retry = match &outcome {
                // The server may have dropped a session that was in the cache.
                Err(CallError::NotDelivered(_)) => !is_fresh,
                // The call may have run, so only a getter is safe to repeat.
                Err(CallError::Other(error)) => {
                    error.kind() == ErrorKind::ConnectionLost && member.role == Role::Getter
                }
                Ok(_) => false,
            };
            let has_retried = stale.is_some();
            if !should_retry || has_retried {
                return Ok(outcome?);
            }
            stale = Some(connection);
        }
    }
}
