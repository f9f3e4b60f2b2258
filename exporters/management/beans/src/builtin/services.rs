//! Each export and each proxy.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};

use schemars::JsonSchema;
use serde::Serialize;
use wirebean_derive::managed;
use wirebean_remote::{
    Clients, EndpointState, Exports, MethodStats, Metrics, Service, Side, list_exports,
};

pub(super) struct Remote {
    pub(super) name: String,
    side: Side,
    service: &'static Service,
    metrics: Arc<Metrics>,
    protocols: Vec<&'static str>,
    clients: Weak<Clients>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Method {
    name: &'static str,
    signature: String,
    description: &'static str,
    idempotent: bool,
    roles: &'static [&'static str],
    calls: u64,
    errors: u64,
    failures: u64,
    mean_seconds: Option<f64>,
}

/// A remote service, as it is exported or called here.
#[managed]
impl Remote {
    pub(super) fn exports(exports: &Exports, metrics: &Arc<Metrics>) -> Vec<Self> {
        let mut by_name = BTreeMap::new();
        for (name, protocol, export) in list_exports(exports) {
            let remote = by_name
                .entry(name)
                .or_insert_with(|| Self::new(name, Side::Server, export.service(), metrics));
            remote.protocols.push(protocol);
        }
        by_name.into_values().collect()
    }

    pub(super) fn proxies(clients: &Arc<Clients>, metrics: &Arc<Metrics>) -> Vec<Self> {
        let remote = |service: &'static Service| Self {
            clients: Arc::downgrade(clients),
            ..Self::new(service.name(), Side::Client, service, metrics)
        };
        clients
            .proxies()
            .iter()
            .map(|proxy| remote(proxy.service))
            .collect()
    }

    fn new(name: &str, side: Side, service: &'static Service, metrics: &Arc<Metrics>) -> Self {
        Self {
            name: name.to_owned(),
            side,
            service,
            metrics: metrics.clone(),
            protocols: Vec::new(),
            clients: Weak::new(),
        }
    }

    /// The doc comment of its trait.
    #[attribute]
    fn description(&self) -> &'static str {
        self.service.docs()
    }

    /// Calls that have ended.
    #[attribute(counter)]
    fn calls(&self) -> u64 {
        self.stats().iter().map(MethodStats::calls).sum()
    }

    /// Calls that the handler answered with an error.
    #[attribute(counter)]
    fn errors(&self) -> u64 {
        self.stats().iter().map(MethodStats::errors).sum()
    }

    /// Calls that got no answer from a handler.
    #[attribute(counter)]
    fn failures(&self) -> u64 {
        self.stats().iter().map(MethodStats::failures).sum()
    }

    /// Calls that have begun and not ended.
    #[attribute]
    fn in_flight(&self) -> u64 {
        self.stats().iter().map(MethodStats::in_flight).sum()
    }

    /// The mean time of all calls so far.
    #[attribute]
    fn mean_seconds(&self) -> Option<f64> {
        mean(&self.stats())
    }

    /// For an export, the protocols that carry it.
    #[attribute]
    fn protocols(&self) -> Vec<&'static str> {
        self.protocols.clone()
    }

    /// For a proxy, where it calls.
    #[attribute]
    fn endpoints(&self) -> Vec<EndpointState> {
        let proxies = self
            .clients
            .upgrade()
            .into_iter()
            .flat_map(|clients| clients.proxies());
        proxies
            .filter(|proxy| proxy.service.name() == self.name)
            .flat_map(|proxy| proxy.endpoints)
            .collect()
    }

    /// Each method, with its documentation and its figures.
    #[attribute]
    fn methods(&self) -> Vec<Method> {
        let all = self.stats();
        let describe = |method: &'static wirebean_remote::Method| {
            let own: Vec<_> = all
                .iter()
                .filter(|stats| stats.method() == method.name())
                .cloned()
                .collect();
            let parameters: Vec<_> = method
                .parameters()
                .iter()
                .map(|it| format!("{}: {}", it.name(), it.value_type().name()))
                .collect();
            Method {
                name: method.name(),
                signature: format!(
                    "({}) -> Result<{}, {}>",
                    parameters.join(", "),
                    method.output().name(),
                    method.error().name()
                ),
                description: method.docs(),
                idempotent: method.is_idempotent(),
                roles: method.roles(),
                calls: own.iter().map(MethodStats::calls).sum(),
                errors: own.iter().map(MethodStats::errors).sum(),
                failures: own.iter().map(MethodStats::failures).sum(),
                mean_seconds: mean(&own),
            }
        };
        self.service.methods().iter().map(describe).collect()
    }

    fn stats(&self) -> Vec<MethodStats> {
        self.metrics
            .snapshot_of(|side, name| side == self.side && name == self.name)
    }
}

fn mean(stats: &[MethodStats]) -> Option<f64> {
    let calls: u64 = stats.iter().map(MethodStats::calls).sum();
    let seconds: f64 = stats
        .iter()
        .map(|stats| stats.total_time().as_secs_f64())
        .sum();
    (calls > 0).then(|| seconds / calls as f64)
}
