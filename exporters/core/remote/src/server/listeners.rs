//! Opens what `[remote.listen]` names, last; and closes it, first.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::sync::Arc;

use async_trait::async_trait;
use parking_lot::Mutex;
use tokio::time::Instant;
use wirebean_container::{BoxError, Container, Definition, DefinitionBuilder, Listener, Needs};

use super::plan::ExportListener;
use super::{Exports, ServerPlan};
use crate::net::Place;
use crate::{Acceptor, Server};

/// The address that the listener `remote.listen.<name>` is bound to, which tells the port where
/// the configuration said 0. `None` if there is no such listener. A listener that an export has to
/// itself is called `<name>.<export>`.
pub fn local_addr(container: &Container, name: &str) -> Option<SocketAddr> {
    container.get::<Listeners>().ok()?.local_addr(name)
}

/// The listeners of the table `remote`.
pub struct Listeners {
    plan: Arc<ServerPlan>,
    exports: Arc<Exports>,
    servers: BTreeMap<String, Arc<dyn Server>>,
    prepared: Mutex<BTreeSet<String>>,
    acceptor: Acceptor,
}

impl Listeners {
    pub(super) fn definition(plan: Arc<ServerPlan>) -> DefinitionBuilder<Self> {
        let mut needs = Needs::new();
        let exports = needs.inject("exports");
        let servers = needs.inject("servers");
        Definition::from_fn("remote_listeners", needs, move |arguments| {
            Ok(Arc::new(Self {
                plan: plan.clone(),
                exports: arguments.take(exports)?,
                servers: arguments.take(servers)?,
                prepared: Mutex::default(),
                acceptor: Acceptor::new("remote", plan.config.clone(), plan.settings.limits),
            }))
        })
    }

    /// The address that the listener `name` is bound to.
    pub fn local_addr(&self, name: &str) -> Option<SocketAddr> {
        self.acceptor.local_addr(name)
    }

    /// Whether the listener `name` uses TLS.
    pub fn has_tls(&self, name: &str) -> bool {
        self.plan.settings.tls.covers(name)
    }

    /// Opens a listener that is like `remote.listen.<kind>` in all but its name and address.
    async fn open_one(&self, kind: &str, place: Place<'_>) -> Result<(), BoxError> {
        let server = self.servers.get(kind);
        let server = server.ok_or("validation found a server for each listener")?;
        if self.prepared.lock().insert(kind.to_owned()) {
            server.prepare()?;
        }
        let exposure = self.plan.exposure(kind, self.exports.guard.is_active());
        let tls = self.plan.tls.clone().filter(|_| self.has_tls(kind));
        Ok(self
            .acceptor
            .open_at(place, &exposure, tls, server.clone())
            .await?)
    }
}

#[async_trait]
impl Listener for Listeners {
    async fn open(&self) -> Result<(), BoxError> {
        for (name, address) in &self.plan.settings.listen {
            let key = &format!("remote.listen.{name}");
            self.open_one(name, Place { name, key, address }).await?;
        }
        for listener in &self.plan.export_listeners {
            let ExportListener {
                name, key, address, ..
            } = listener;
            let dispatcher = self.exports.dispatcher(listener.protocol);
            if dispatcher.exports().any(|export| export.listener() == name) {
                self.open_one(listener.base_listener, Place { name, key, address })
                    .await?;
            }
        }
        Ok(())
    }

    async fn drain(&self, deadline: Instant) -> Result<(), BoxError> {
        tokio::join!(self.exports.drain(deadline), self.acceptor.drain(deadline));
        Ok(())
    }
}
