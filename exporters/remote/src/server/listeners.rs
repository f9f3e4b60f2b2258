//! Opens what `[remote.listen]` names, last; and closes it, first.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;

use async_trait::async_trait;
use tokio::time::Instant;
use wirebean_container::{BoxError, Container, Definition, DefinitionBuilder, Listener, Needs};

use super::{Exports, ServerPlan};
use crate::{Acceptor, Server};

/// The address that the listener `remote.listen.<name>` is bound to, which tells the port where
/// the configuration said 0. `None` if there is no such listener.
pub fn local_addr(container: &Container, name: &str) -> Option<SocketAddr> {
    container.get::<Listeners>().ok()?.acceptor.local_addr(name)
}

pub(super) struct Listeners {
    plan: Arc<ServerPlan>,
    exports: Arc<Exports>,
    servers: BTreeMap<String, Arc<dyn Server>>,
    acceptor: Acceptor,
}

impl Listeners {
    pub(super) fn definition(plan: Arc<ServerPlan>) -> DefinitionBuilder<Self> {
        let mut needs = Needs::new();
        let (exports, servers, config) = (
            needs.inject("exports"),
            needs.inject("servers"),
            needs.inject("config"),
        );
        Definition::from_fn("remote_listeners", needs, move |arguments| {
            Ok(Arc::new(Self {
                plan: plan.clone(),
                exports: arguments.take(exports)?,
                servers: arguments.take(servers)?,
                acceptor: Acceptor::new("remote", arguments.take(config)?, plan.settings.limits),
            }))
        })
    }
}

#[async_trait]
impl Listener for Listeners {
    async fn open(&self) -> Result<(), BoxError> {
        for (name, address) in &self.plan.settings.listen {
            let server = self
                .servers
                .get(name)
                .ok_or("validation found a server for each listener")?;
            server.prepare()?;
            let exposure = self.plan.exposure(name, self.exports.guard.is_active());
            let tls = self
                .plan
                .tls
                .clone()
                .filter(|_| self.plan.settings.tls.covers(name));
            self.acceptor
                .open(name, address, &exposure, tls, server.clone())
                .await?;
        }
        Ok(())
    }

    async fn drain(&self, deadline: Instant) -> Result<(), BoxError> {
        tokio::join!(self.exports.drain(deadline), self.acceptor.drain(deadline));
        Ok(())
    }
}
