//! What to tell a user who configures something that this binary was built without.
//!
//! This is the only file of the crate that names a protocol. Nothing here affects a protocol that
//! is linked, since such a protocol describes itself.

use wirebean_container::wording::{excerpt, suggest};
use wirebean_container::{Config, Fault};

/// A name in the configuration that stands for something behind a Cargo feature.
pub(crate) struct FeatureGate {
    /// What the name stands for, such as "protocol".
    noun: &'static str,
    /// For a scheme, the part before the first `+`.
    pub(crate) name: &'static str,
    feature: &'static str,
    /// Keys under `remote` that need the feature. Without the feature, they are reported as needing
    /// it rather than as unknown.
    pub(crate) keys: &'static [&'static str],
    /// The same for the keys of an export.
    pub(crate) export_keys: &'static [&'static str],
}

const FEATURE_GATES: &[FeatureGate] = &[
    FeatureGate::protocol("wire", "wire"),
    FeatureGate::protocol("jsonrpc", "jsonrpc"),
    FeatureGate::protocol("hessian", "hessian"),
    FeatureGate::protocol("burlap", "hessian"),
    FeatureGate::protocol("invoker", "rmi"),
    FeatureGate::protocol("rmi", "rmi").with_export_keys(&[
        "rmi_listen",
        "rmi_style",
        "rmi_registry",
    ]),
    FeatureGate::protocol("dwr", "dwr").with_keys(&["dwr"]),
    FeatureGate::new("listener", "http", "jsonrpc").with_keys(&[
        "allowed_origins",
        "session",
        "static_dir",
    ]),
    FeatureGate::new("registry", "etcd", "etcd"),
];

impl FeatureGate {
    const fn new(noun: &'static str, name: &'static str, feature: &'static str) -> Self {
        Self {
            noun,
            name,
            feature,
            keys: &[],
            export_keys: &[],
        }
    }

    const fn protocol(name: &'static str, feature: &'static str) -> Self {
        Self::new("protocol", name, feature)
    }

    const fn with_keys(self, keys: &'static [&'static str]) -> Self {
        Self { keys, ..self }
    }

    const fn with_export_keys(self, export_keys: &'static [&'static str]) -> Self {
        Self {
            export_keys,
            ..self
        }
    }

    /// The entries whose names are not among the `linked` ones.
    pub(crate) fn missing_from(linked: Vec<&'static str>) -> impl Iterator<Item = &'static Self> {
        FEATURE_GATES
            .iter()
            .filter(move |gate| !linked.contains(&gate.name))
    }

    /// The fault of setting `key` without the feature.
    pub(crate) fn fault(&self, config: &Config, key: &str) -> Fault {
        not_in_binary(config, key, self.noun, self.name, &[])
    }
}

/// The remedy for `name`, which is none of the `known` ones.
pub(crate) fn remedy_for_unknown(name: &str, known: &[&str]) -> String {
    fn stem(name: &str) -> &str {
        let name = name.strip_prefix("dns+").unwrap_or(name);
        name.split_once('+').map_or(name, |(stem, _)| stem)
    }
    let is_linked = known.iter().any(|known| stem(known) == stem(name));
    match FEATURE_GATES.iter().find(|gate| gate.name == stem(name)) {
        Some(FeatureGate { feature, .. }) if !is_linked => {
            format!("turn on wirebean's feature `{feature}`")
        }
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
    (!known.contains(&name)).then(|| not_in_binary(config, key, noun, name, known))
}

fn not_in_binary(config: &Config, key: &str, noun: &str, name: &str, known: &[&str]) -> Fault {
    let name = excerpt(name);
    let problem = format!("names the {noun} `{name}`, which this binary does not have");
    config
        .fault(key, &problem)
        .help(remedy_for_unknown(&name, known))
}
