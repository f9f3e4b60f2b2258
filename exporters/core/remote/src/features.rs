//! The faults for configuration that needs a Cargo feature which this binary was built without.
//!
//! This is the only file of the crate that names a protocol. Nothing here affects a protocol that
//! is linked, because a linked protocol describes itself.

use wirebean_container::wording::{excerpt, suggest};
use wirebean_container::{Config, Fault};

/// A name in the configuration that stands for something behind a Cargo feature.
pub(crate) struct FeatureGate {
    /// What the name stands for, such as "protocol".
    noun: &'static str,
    /// The name in the configuration. For a URL's scheme, this is the part before the first `+`.
    pub(crate) name: &'static str,
    feature: &'static str,
    /// The keys under `remote` that need the feature. If the feature is off, their fault names the
    /// feature instead of calling the key unknown.
    pub(crate) keys: &'static [&'static str],
    /// Like `keys`, for the keys under `[remote.exports.X]`.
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

    /// Returns the gates whose names are not in `linked`.
    pub(crate) fn missing_from(linked: Vec<&'static str>) -> impl Iterator<Item = &'static Self> {
        FEATURE_GATES
            .iter()
            .filter(move |gate| !linked.contains(&gate.name))
    }

    /// Returns the fault for setting `key` without the feature.
    pub(crate) fn fault(&self, config: &Config, key: &str) -> Fault {
        not_in_binary(config, key, self.noun, self.name, &[])
    }
}

/// Returns the help line for a `name` that is not in `known`: the Cargo feature to turn on, or else
/// a suggestion from `known`.
pub(crate) fn remedy_for_unknown(name: &str, known: &[&str]) -> String {
    feature_to_turn_on(name, known).unwrap_or_else(|| suggest(name, known))
}

/// Returns the help line that names the Cargo feature of `name`, unless `known` shows that the
/// feature is on.
pub(crate) fn feature_to_turn_on(name: &str, known: &[&str]) -> Option<String> {
    fn stem(name: &str) -> &str {
        name.split_once('+').map_or(name, |(stem, _)| stem)
    }

    let gate = FEATURE_GATES.iter().find(|gate| gate.name == stem(name))?;
    let is_linked = known.iter().any(|known| stem(known) == gate.name);
    (!is_linked).then(|| format!("turn on wirebean's feature `{}`", gate.feature))
}

/// Returns a fault for `key` if its value `name` is not in `known`.
///
/// `noun` says what the name stands for, such as "protocol".
pub(crate) fn check_known_name(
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
