//! Turns the table `remote` and the marked components into definitions.

use std::sync::{Arc, OnceLock};

use wirebean_container::wording::suggest;
use wirebean_container::{
    Config, Definition, DefinitionProcessor, Definitions, Fault, Graph, Needs,
};

use crate::protocol::LinkedProtocol;
use crate::server::ServerPlan;
use crate::settings::Settings;
use crate::{Guard, Metrics, Protocol, client, server};

/// Names in configuration that stand for something behind a feature, each with that feature.
/// A scheme counts by what stands before its `+`.
const FEATURES: &[(&str, &str)] = &[
    ("wire", "wire"),
    ("http", "jsonrpc"),
    ("jsonrpc", "jsonrpc"),
    ("hessian", "hessian"),
    ("burlap", "hessian"),
    ("invoker", "rmi"),
    ("rmi", "rmi"),
    ("dwr", "dwr"),
    ("etcd", "etcd"),
    ("dns", "wire"),
];

/// The protocols that are linked, by name.
#[derive(Clone)]
pub(crate) struct Protocols(Vec<Arc<dyn Protocol>>);

impl Protocols {
    fn linked(definitions: &Definitions) -> Self {
        let linked = definitions.linked::<LinkedProtocol>();
        let mut protocols: Vec<_> = linked.map(|(protocol, _)| protocol.0.clone()).collect();
        protocols.sort_by_key(|protocol| protocol.name());
        Self(protocols)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Arc<dyn Protocol>> {
        self.0.iter()
    }

    pub(crate) fn named(&self, name: &str) -> Option<&Arc<dyn Protocol>> {
        self.iter().find(|protocol| protocol.name() == name)
    }

    pub(crate) fn names(&self) -> Vec<&'static str> {
        self.iter().map(|protocol| protocol.name()).collect()
    }

    pub(crate) fn listeners(&self) -> Vec<&'static str> {
        let mut listeners: Vec<_> = self.iter().map(|protocol| protocol.listener()).collect();
        listeners.sort_unstable();
        listeners.dedup();
        listeners
    }
}

/// The remedy for `name`, which is none of the `known` ones.
pub(crate) fn remedy_for_unknown(name: &str, known: &[&str]) -> String {
    fn stem(name: &str) -> &str {
        name.split_once('+').map_or(name, |(stem, _)| stem)
    }
    let is_linked = known.iter().any(|known| stem(known) == stem(name));
    match FEATURES
        .iter()
        .find(|(behind_feature, _)| *behind_feature == stem(name))
    {
        Some((_, feature)) if !is_linked => format!("turn on wirebean's feature `{feature}`"),
        _ => suggest(name, known),
    }
}

/// The fault of `key` naming a `noun` that is none of the `known` ones, if it does.
pub(crate) fn unknown_name(
    config: &Config,
    key: &str,
    noun: &str,
    name: &str,
    known: &[&str],
) -> Option<Fault> {
    (!known.contains(&name)).then(|| {
        let name = wirebean_container::wording::excerpt(name);
        let problem = format!("names the {noun} `{name}`, which this binary does not have");
        config
            .fault(key, &problem)
            .help(remedy_for_unknown(&name, known))
    })
}

#[derive(Default)]
struct RemoteProcessor {
    server: OnceLock<Arc<ServerPlan>>,
}

wirebean_container::definition_processor!(RemoteProcessor::default());

impl DefinitionProcessor for RemoteProcessor {
    fn process(&self, definitions: &mut Definitions) {
        Guard::define(definitions);
        let Some(mut settings) = definitions.settings::<Settings>("remote") else {
            return client::define_stand_ins(definitions);
        };
        settings.limits = settings.limits.validated("remote", definitions);
        let protocols = Protocols::linked(definitions);
        check_http_keys(&settings, &protocols, definitions);

        let has_clients = client::define(&settings, &protocols, definitions);
        let server = server::define(settings, protocols, definitions);
        if has_clients || server.is_some() {
            definitions.add(
                Definition::from_fn("metrics", Needs::new(), |_| {
                    Ok(Arc::new(Metrics::default()))
                })
                .internal(),
            );
        }
        if let Some(server) = server {
            self.server.get_or_init(|| server);
        }
    }

    fn validate(&self, graph: &Graph) -> Vec<Fault> {
        self.server
            .get()
            .map(|server| server.validate(graph))
            .unwrap_or_default()
    }

    /// After the application's own processors, so that what they add can be exported.
    fn order(&self) -> i32 {
        1000
    }
}

fn check_http_keys(settings: &Settings, protocols: &Protocols, definitions: &mut Definitions) {
    if settings.dwr.is_some()
        && let Some(fault) = unknown_name(
            definitions.config(),
            "remote.dwr",
            "protocol",
            "dwr",
            &protocols.names(),
        )
    {
        definitions.report(fault);
    }
    let keys = [
        ("remote.allowed_origins", &settings.allowed_origins),
        ("remote.session", &settings.session),
        ("remote.static_dir", &settings.static_dir),
    ];
    for (key, _) in keys.into_iter().filter(|(_, value)| value.is_some()) {
        if let Some(fault) = unknown_name(
            definitions.config(),
            key,
            "listener",
            "http",
            &protocols.listeners(),
        ) {
            definitions.report(fault);
        }
    }
}
