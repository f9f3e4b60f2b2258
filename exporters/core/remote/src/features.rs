//! What to tell a user who configures something that this binary was built without.
//!
//! This is the only file of the crate that names a protocol, and it does so for messages alone.

use wirebean_container::wording::{excerpt, suggest};
use wirebean_container::{Config, Fault};

/// A name in the configuration that stands for something behind a Cargo feature.
pub(crate) struct Optional {
    /// What the name stands for, such as "protocol".
    noun: &'static str,
    /// A scheme counts by what stands before its `+`.
    pub(crate) name: &'static str,
    feature: &'static str,
    /// Keys under `remote` that ask for the feature, and so are no misspellings when it is off.
    pub(crate) keys: &'static [&'static str],
    /// Whether the keys of an export that start with the name and `_` ask for the feature too.
    pub(crate) has_export_keys: bool,
}

const OPTIONAL: &[Optional] = &[
    Optional::protocol("wire", "wire"),
    Optional::protocol("jsonrpc", "jsonrpc"),
    Optional::protocol("hessian", "hessian"),
    Optional::protocol("burlap", "hessian"),
    Optional::protocol("invoker", "rmi"),
    Optional::protocol("rmi", "rmi").with_export_keys(),
    Optional::protocol("dwr", "dwr").with_keys(&["dwr"]),
    Optional::new("listener", "http", "jsonrpc").with_keys(&[
        "allowed_origins",
        "session",
        "static_dir",
    ]),
    Optional::new("registry", "etcd", "etcd"),
    Optional::new("registry", "dns", "wire"),
];

impl Optional {
    const fn new(noun: &'static str, name: &'static str, feature: &'static str) -> Self {
        Self {
            noun,
            name,
            feature,
            keys: &[],
            has_export_keys: false,
        }
    }

    const fn protocol(name: &'static str, feature: &'static str) -> Self {
        Self::new("protocol", name, feature)
    }

    const fn with_keys(self, keys: &'static [&'static str]) -> Self {
        Self { keys, ..self }
    }

    const fn with_export_keys(self) -> Self {
        Self {
            has_export_keys: true,
            ..self
        }
    }

    /// The entries whose names are not among the `linked` ones.
    pub(crate) fn missing_from(linked: Vec<&'static str>) -> impl Iterator<Item = &'static Self> {
        OPTIONAL
            .iter()
            .filter(move |optional| !linked.contains(&optional.name))
    }

    /// The fault of setting `key` without the feature.
    pub(crate) fn fault(&self, config: &Config, key: &str) -> Fault {
        not_in_binary(config, key, self.noun, self.name, &[])
    }
}

/// The remedy for `name`, which is none of the `known` ones.
pub(crate) fn remedy_for_unknown(name: &str, known: &[&str]) -> String {
    fn stem(name: &str) -> &str {
        name.split_once('+').map_or(name, |(stem, _)| stem)
    }
    let is_linked = known.iter().any(|known| stem(known) == stem(name));
    match OPTIONAL.iter().find(|optional| optional.name == stem(name)) {
        Some(Optional { feature, .. }) if !is_linked => {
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
