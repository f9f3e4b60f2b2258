//! The table `remote`, without the keys that belong to protocols.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::time::Duration;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::keys::member_key;
use crate::{Anonymous, Limits, TlsSettings};

/// The table `remote`. The type parameters allow reading it without the tables of single
/// components.
#[derive(Default, Deserialize)]
#[serde(default)]
#[cfg_attr(test, derive(Debug))]
pub(crate) struct Settings<Export = ExportSettings, Client = ClientSettings> {
    pub(crate) protocols: Option<Vec<String>>,
    pub(crate) listen: BTreeMap<String, String>,
    pub(crate) advertise: BTreeMap<String, String>,
    pub(crate) exports: BTreeMap<String, Export>,
    pub(crate) scan: Vec<Client>,
    pub(crate) clients: BTreeMap<String, Client>,
    pub(crate) discovery: Option<DiscoverySettings>,
    pub(crate) limits: Limits,
    pub(crate) tls: TlsSettings,
    pub(crate) allow_anonymous: Anonymous,
    /// The table `remote.ext`, which is reserved for extensions and not read here.
    #[serde(rename = "ext")]
    _extensions: Option<IgnoredAny>,
}

impl<Export, Client> Settings<Export, Client> {
    /// Returns the same settings with other tables for the exports, the clients and the scans.
    pub(crate) fn with_tables(
        self,
        exports: BTreeMap<String, ExportSettings>,
        clients: BTreeMap<String, ClientSettings>,
        scan: Vec<ClientSettings>,
    ) -> Settings {
        Settings {
            exports,
            scan,
            clients,
            protocols: self.protocols,
            listen: self.listen,
            advertise: self.advertise,
            discovery: self.discovery,
            limits: self.limits,
            tls: self.tls,
            allow_anonymous: self.allow_anonymous,
            _extensions: None,
        }
    }

    /// Returns the key of each table that asks for proxies: the client entries, then the scans.
    pub(crate) fn client_tables(&self) -> impl Iterator<Item = String> {
        let clients = self
            .clients
            .keys()
            .map(|name| member_key("remote.clients", name));
        let scans = (0..self.scan.len()).map(|position| format!("remote.scan[{position}]"));
        clients.chain(scans)
    }
}

/// A table `[remote.exports.X]`.
#[derive(Debug, Clone, Deserialize)]
#[serde(default)]
pub(crate) struct ExportSettings {
    pub(crate) enabled: bool,
    pub(crate) protocols: Option<Vec<String>>,
    pub(crate) roles: Vec<String>,
    /// The export's name in each protocol that renames it, by protocol.
    pub(crate) names: BTreeMap<String, String>,
    /// The export's path, by protocol.
    pub(crate) paths: BTreeMap<String, String>,
}

impl Default for ExportSettings {
    fn default() -> Self {
        Self {
            enabled: true,
            protocols: None,
            roles: Vec::new(),
            names: BTreeMap::new(),
            paths: BTreeMap::new(),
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

/// A table `[[remote.scan]]` or `[remote.clients.X]`.
#[derive(Clone, Deserialize)]
#[cfg_attr(test, derive(Debug))]
pub(crate) struct ClientSettings {
    /// The module path to scan. Only a scan may set this.
    pub(crate) package: Option<String>,
    /// The service's name on the server. Only a client entry may set this.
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
    /// The only protocol to use among those that a registry lists.
    pub(crate) protocol: Option<String>,
    pub(crate) username: Option<String>,
    pub(crate) password: Option<String>,
    pub(crate) token: Option<String>,
}

/// The settings in place of a table that cannot be read. They have no URL.
impl Default for ClientSettings {
    fn default() -> Self {
        Self {
            package: None,
            service: None,
            url: Vec::new(),
            timeout: default_timeout(),
            connect_on_startup: false,
            balance: Balance::default(),
            retries: default_retries(),
            fanout: default_fanout(),
            protocol: None,
            username: None,
            password: None,
            token: None,
        }
    }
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

/// How a proxy chooses among the servers that are up.
#[derive(Debug, Default, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Balance {
    #[default]
    LeastLoaded,
    RoundRobin,
    Random,
    First,
}

#[cfg(test)]
mod tests {
    use key_reference::assert_defaults;

    use super::*;

    #[test]
    fn the_manual_has_the_defaults() {
        // The default of `protocols` comes from the protocols themselves, and the suite tests it.
        let mut listed = key_reference::defaults("remote").into_iter();
        let (_, protocols) = listed.find(|(key, _)| *key == "protocols").unwrap();
        let given = format!("protocols = '{protocols}'\ndiscovery.url = 'x'");
        assert_defaults!(wirebean_container, Settings, "remote", given);
        assert_defaults!(
            wirebean_container,
            ClientSettings,
            "remote.clients.<Service>",
            "url = 'x'"
        );
        assert_defaults!(
            wirebean_container,
            ExportSettings,
            "remote.exports.<Service>",
            ""
        );
    }
}
