//! Keeps the exports listed in the registry of `[remote.discovery]`.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use parking_lot::Mutex;
use tokio::time::Instant;
use tokio_util::task::AbortOnDropHandle;
use wirebean_container::{BoxError, Config, Definition, Definitions, Fault, Listener, Needs};

use super::{Exports, Listeners, ServerPlan, list_exports};
use crate::discovery::{Discoveries, Opened};
use crate::settings::DiscoverySettings;
use crate::{ErrorKind, Export, Location, Record, Registry, read_url, split_address};

const KEY: &str = "remote.discovery.url";
const RETRY_PAUSE: Duration = Duration::from_millis(500);

struct Announcer {
    registry: Arc<dyn Registry>,
    location: Location,
    plan: Arc<ServerPlan>,
    exports: Arc<Exports>,
    listeners: Arc<Listeners>,
    renewing: Mutex<Option<AbortOnDropHandle<()>>>,
}

/// The registry of the table, if there is one.
pub(super) fn registry(
    plan: &ServerPlan,
    definitions: &Definitions,
) -> Result<Option<Opened>, Fault> {
    let (settings, config) = (&plan.settings, definitions.config());
    let Some(own @ DiscoverySettings { url, ttl, .. }) = &settings.discovery else {
        return Ok(None);
    };
    if !(Duration::from_secs(1)..=Duration::from_hours(24)).contains(ttl) {
        return Err(config
            .fault("remote.discovery.ttl", "is out of range")
            .help("give it a time from 1s to 24h"));
    }
    let tls = settings.tls.client("remote", config)?;
    let discoveries = Discoveries::new(
        definitions,
        &plan.protocols,
        Some(own),
        settings.limits,
        tls.clone(),
    );
    match discoveries.open(url, KEY)? {
        // It is no registry's URL, and this says why.
        None => read_url(
            url,
            &discoveries.schemes(),
            settings.limits,
            &tls,
            (config, KEY),
        )
        .map(|_| None),
        opened => Ok(opened),
    }
}

pub(super) fn definition(
    plan: Arc<ServerPlan>,
    (registry, location): (Arc<dyn Registry>, Location),
) -> Definition {
    let mut needs = Needs::new();
    let exports = needs.inject("exports");
    let listeners = needs.inject("listeners");
    let announcer = Definition::from_fn("announcer", needs, move |arguments| {
        Ok(Arc::new(Announcer {
            registry: registry.clone(),
            location: location.clone(),
            plan: plan.clone(),
            exports: arguments.take(exports)?,
            listeners: arguments.take(listeners)?,
            renewing: Mutex::default(),
        }))
    });
    // Last, so that nobody is told of an application whose start can still fail.
    announcer
        .provides::<dyn Listener>(|this| this)
        .order(i32::MAX)
        .internal()
        .into()
}

impl ServerPlan {
    /// The fault of announcing `protocol`, if it listens on a wildcard and nothing is advertised.
    pub(super) fn wildcard_announcement(&self, protocol: &str) -> Option<Fault> {
        let protocol = self
            .protocols
            .named(protocol)
            .filter(|it| self.settings.discovery.is_some() && !it.schemes().is_empty())?;
        let listener = protocol.listener();
        let (host, _) = split_address(self.settings.listen.get(listener)?)?;
        let is_wildcard = host
            .parse()
            .is_ok_and(|address: IpAddr| address.is_unspecified());
        (is_wildcard && !self.settings.advertise.contains_key(listener))
            .then(|| wildcard(listener, &self.config))
    }
}

fn wildcard(listener: &str, config: &Config) -> Fault {
    let fault = config.fault(
        KEY,
        &format!("would announce the wildcard address of the listener `{listener}`"),
    );
    fault.help(format!("set `remote.advertise.{listener}` to the host and port that clients dial, such as \"${{POD_IP}}:7700\""))
}

impl Announcer {
    fn records(&self) -> Result<Vec<Record>, Fault> {
        let (instance, mut records) = (format!("{:016x}", fastrand::u64(..)), Vec::new());
        for (service, _, export) in list_exports(&self.exports) {
            if let Some(url) = self.url_of(&export)? {
                let record = Record::new(service, url).with_instance(&instance);
                records.push(if export.name() == service {
                    record
                } else {
                    record.with_name(export.name())
                });
            }
        }
        Ok(records)
    }

    /// None if its protocol does not listen, or has no client.
    fn url_of(&self, export: &Export) -> Result<Option<String>, Fault> {
        let Some(protocol) = self.plan.protocols.named(export.details.protocol) else {
            return Ok(None);
        };
        let kind = protocol.listener();
        let listener = export.listener();
        let scheme = protocol
            .schemes()
            .into_iter()
            .find(|scheme| scheme.tls == self.listeners.has_tls(kind));
        let Some((scheme, bound)) = scheme.zip(self.listeners.local_addr(listener)) else {
            return Ok(None);
        };
        let authority = match self.exports.advertised(kind) {
            Some((host, port)) => join(host, if listener == kind { port } else { bound.port() }),
            None if bound.ip().is_unspecified() => return Err(wildcard(kind, &self.plan.config)),
            None => bound.to_string(),
        };
        Ok(Some(format!(
            "{}://{authority}{}",
            scheme.name,
            protocol.url_path(export)
        )))
    }
}

fn join(host: &str, port: u16) -> String {
    host.parse().map_or_else(
        |_| format!("{host}:{port}"),
        |address| SocketAddr::new(address, port).to_string(),
    )
}

#[async_trait]
impl Listener for Announcer {
    async fn open(&self) -> Result<(), BoxError> {
        Ok(())
    }

    async fn announce(&self) -> Result<(), BoxError> {
        let (records, registry, location) = (
            self.records()?,
            self.registry.clone(),
            self.location.clone(),
        );
        if records.is_empty() {
            return Ok(());
        }
        let mut outcome = registry.announce(&records).await;
        if let Err(refusal) = &outcome
            && refusal.kind() != ErrorKind::Unavailable
        {
            let fault = self.plan.config.fault(
                KEY,
                &format!("refuses the announcement: {}", refusal.message()),
            );
            return Err(fault
                .help("check the URL, and `remote.discovery.username` and `password`")
                .into());
        }
        let renewing = async move {
            let mut was_listed = None;
            loop {
                match &outcome {
                    _ if was_listed.replace(outcome.is_ok()) == Some(outcome.is_ok()) => {}
                    Ok(_) => tracing::info!("the exports are announced at {location}"),
                    Err(error) => tracing::warn!(
                        "the exports cannot be announced at {location} for now: {error}"
                    ),
                }
                tokio::time::sleep(outcome.unwrap_or(RETRY_PAUSE.mul_f64(0.5 + fastrand::f64())))
                    .await;
                outcome = registry.announce(&records).await;
            }
        };
        *self.renewing.lock() = Some(AbortOnDropHandle::new(tokio::spawn(renewing)));
        Ok(())
    }

    /// If the registry is away, the records expire by themselves; that is no reason to fail.
    async fn withdraw(&self) -> Result<(), BoxError> {
        let Some(renewing) = self.renewing.lock().take() else {
            return Ok(());
        };
        renewing.abort();
        let _ = renewing.await;
        if let Err(error) = self.registry.withdraw().await {
            tracing::warn!(
                "the exports cannot be withdrawn from {}: {error}",
                self.location
            );
        }
        Ok(())
    }

    async fn drain(&self, _: Instant) -> Result<(), BoxError> {
        Ok(())
    }
}
