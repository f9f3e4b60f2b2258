//! Binds exports into registries that already run: `rmi_registry`.

use std::sync::Arc;

use async_trait::async_trait;
use parking_lot::Mutex;
use tokio::time::Instant;
use wirebean_container::{BoxError, Config, Definition, Fault, Listener, Needs};
use wirebean_remote::{Exports, Listeners, Protocol, TlsSettings, read_url};

use super::server::{advertised, binding_of};
use super::{NAME, Rmi, keys};
use crate::jrmp::{Address, Client, Stub};

struct Binder {
    exports: Arc<Exports>,
    listeners: Arc<Listeners>,
    config: Config,
    bound: Mutex<Vec<(Client, String, Stub)>>,
}

pub(super) fn definition() -> Definition {
    let mut needs = Needs::new();
    let (exports, listeners, config) = (
        needs.inject("exports"),
        needs.inject("listeners"),
        needs.inject("config"),
    );
    let binder = Definition::from_fn("rmi_binder", needs, move |arguments| {
        Ok(Arc::new(Binder {
            exports: arguments.take(exports)?,
            listeners: arguments.take(listeners)?,
            config: arguments.take(config)?,
            bound: Mutex::default(),
        }))
    });
    binder
        .provides::<dyn Listener>(|this| this)
        .internal()
        .into()
}

impl Binder {
    fn address_of(&self, listener: &str, key: &str) -> Result<Address, Fault> {
        let bound = self.listeners.local_addr(listener);
        let specific = bound.map(|it| it.ip()).filter(|ip| !ip.is_unspecified());
        let (host, port) = advertised(&self.exports, listener);
        let host = host
            .map(str::to_owned)
            .or(specific.map(|ip| ip.to_string()));
        let (host, port) = host
            .zip(port.or(bound.map(|it| it.port())))
            .ok_or_else(|| {
                let fault = self
                    .config
                    .fault(key, "would bind a stub with a wildcard address");
                fault.help("set `remote.advertise.rmi` to the host and port that clients dial")
            })?;
        Ok(Address {
            host,
            port,
            is_tls: self.listeners.has_tls(NAME),
        })
    }

    fn client_of(&self, registry: &str, key: &str) -> Result<Client, BoxError> {
        let tls = TlsSettings::default().client("remote", &self.config)?;
        let (url, limits) = (format!("{NAME}://{registry}"), *self.exports.limits());
        let (endpoint, _) = read_url(&url, &Rmi.schemes(), limits, &tls, (&self.config, key))?;
        Ok(Client::new(endpoint)?)
    }
}

#[async_trait]
impl Listener for Binder {
    async fn open(&self) -> Result<(), BoxError> {
        Ok(())
    }

    async fn announce(&self) -> Result<(), BoxError> {
        let dispatcher = self.exports.dispatcher(NAME);
        for export in dispatcher.exports() {
            let Some((key, registry)) = &keys::registry(export.settings()) else {
                continue;
            };
            let stub = binding_of(export).stub(self.address_of(export.listener(), key)?);
            let client = self.client_of(registry, key)?;
            client.rebind(export.name(), &stub).await.map_err(|error| {
                let problem = format!("did not take `{}`: {}", export.name(), error.message());
                self.config.fault(key, &problem).help(format!(
                    "the registry has to run on this machine, with `{}` on its class path",
                    stub.interfaces[0]
                ))
            })?;
            client.disconnect();
            self.bound
                .lock()
                .push((client, export.name().to_owned(), stub));
        }
        Ok(())
    }

    async fn withdraw(&self) -> Result<(), BoxError> {
        let bound = std::mem::take(&mut *self.bound.lock());
        for (client, name, stub) in bound {
            if let Err(error) = client.unbind(&name, &stub).await {
                tracing::warn!("`{name}` is left in its registry: {}", error.message());
            }
        }
        Ok(())
    }

    async fn drain(&self, _: Instant) -> Result<(), BoxError> {
        // A start that fails halfway through the announcements has not withdrawn them.
        self.withdraw().await
    }
}
