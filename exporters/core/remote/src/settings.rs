//! The table `remote`, as it is written.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::time::Duration;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::{Anonymous, Limits, RmiStyle, TlsSettings};

pub(crate) const DEFAULT_PROTOCOLS: [&str; 2] = ["wire", "jsonrpc"];

#[derive(Default, Deserialize)]
#[serde(default)]
#[cfg_attr(test, derive(Debug))]
pub(crate) struct Settings {
    pub(crate) protocols: Option<Vec<String>>,
    pub(crate) listen: BTreeMap<String, String>,
    pub(crate) advertise: BTreeMap<String, String>,
    pub(crate) exports: BTreeMap<String, ExportSettings>,
    pub(crate) scan: Vec<ClientSettings>,
    pub(crate) clients: BTreeMap<String, ClientSettings>,
    pub(crate) discovery: Option<DiscoverySettings>,
    pub(crate) limits: Limits,
    pub(crate) tls: TlsSettings,
    pub(crate) allow_anonymous: Anonymous,
    // The HTTP server reads these.
    pub(crate) allowed_origins: Option<IgnoredAny>,
    pub(crate) session: Option<IgnoredAny>,
    pub(crate) static_dir: Option<IgnoredAny>,
    pub(crate) dwr: Option<IgnoredAny>,
    /// Belongs to extensions.
    #[serde(rename = "ext")]
    _extensions: Option<IgnoredAny>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(default)]
pub(crate) struct ExportSettings {
    pub(crate) enabled: bool,
    pub(crate) protocols: Option<Vec<String>>,
    pub(crate) roles: Vec<String>,
    pub(crate) names: BTreeMap<String, String>,
    pub(crate) paths: BTreeMap<String, String>,
    pub(crate) rmi_listen: Option<String>,
    pub(crate) rmi_style: Option<RmiStyle>,
    pub(crate) rmi_registry: Option<String>,
}

impl Default for ExportSettings {
    fn default() -> Self {
        Self {
            enabled: true,
            protocols: None,
            roles: Vec::new(),
            names: BTreeMap::new(),
            paths: BTreeMap::new(),
            rmi_listen: None,
            rmi_style: None,
            rmi_registry: None,
        }
    }
}

/// The table `remote.discovery`.
#[derive(Clone, Deserialize)]
#[cfg_attr(test, derive(Debug))]
pub(crate) struct DiscoverySettings {
    pub(crate) url: String,
    #[serde(default = "DiscoverySettings::default_ttl")]
    pub(crate) ttl: Duration,
    pub(crate) username: Option<String>,
    pub(crate) password: Option<String>,
    pub(crate) token: Option<String>,
}

impl DiscoverySettings {
    pub(crate) fn default_ttl() -> Duration {
        Duration::from_secs(10)
    }
}

/// A `[[remote.scan]]` or a `[remote.clients.X]`.
#[derive(Clone, Deserialize)]
#[cfg_attr(test, derive(Debug))]
pub(crate) struct ClientSettings {
    /// For a scan alone.
    pub(crate) package: Option<String>,
    /// For a client entry alone.
    pub(crate) service: Option<String>,
    pub(crate) url: Vec<String>,
    #[serde(default = "default_timeout")]
    pub(crate) timeout: Duration,
    #[serde(default)]
    pub(crate) connect_on_startup: bool,
    #[serde(default)]
    pub(crate) balance: Balance,
    #[serde(default = "default_retries")]
    pub(crate) retries: u8,
    #[serde(default = "default_fanout")]
    pub(crate) fanout: NonZeroUsize,
    /// Of those that a registry lists, the only one to use.
    pub(crate) protocol: Option<String>,
    pub(crate) username: Option<String>,
    pub(crate) password: Option<String>,
    pub(crate) token: Option<String>,
}

fn default_timeout() -> Duration {
    Duration::from_secs(30)
}

fn default_fanout() -> NonZeroUsize {
    const { NonZeroUsize::new(32).unwrap() }
}

fn default_retries() -> u8 {
    2
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Balance {
    #[default]
    LeastLoaded,
    RoundRobin,
    Random,
    First,
}

/// Whether the table `written` is the one for `name`. A table that only variables set has its name
/// in lower case, and with `_` for `-`.
pub fn is_table_for(written: &str, name: &str) -> bool {
    written == name || written == name.to_lowercase().replace(['-', '.'], "_")
}

/// The key of the member `name` of `table`.
pub(crate) fn member_key(table: &str, name: &str) -> String {
    if name.contains(['.', '[']) {
        format!("{table}.\"{name}\"")
    } else {
        format!("{table}.{name}")
    }
}

#[cfg(test)]
mod tests {
    use key_reference::assert_defaults;

    use super::*;

    #[test]
    fn the_manual_has_the_defaults() {
        let protocols = format!(
            "protocols = {DEFAULT_PROTOCOLS:?}\ndiscovery.url = 'x'\nsession = {{}}\ndwr = {{}}"
        );
        assert_defaults!(wirebean_container, Settings, "remote", protocols);
        assert_defaults!(
            wirebean_container,
            ClientSettings,
            "remote.clients.<Service>",
            "url = 'x'"
        );
        let style = format!("rmi_style = '{:?}'", RmiStyle::default());
        assert_defaults!(
            wirebean_container,
            ExportSettings,
            "remote.exports.<Service>",
            style
        );
    }
}
