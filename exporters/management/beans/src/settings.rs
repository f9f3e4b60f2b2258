//! The configuration table `management`.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Deserialize;
use serde::de::IgnoredAny;
use wirebean_container::{Definitions, Unread, whole_settings};
use wirebean_remote::{Anonymous, Limits, TableFaults, TlsSettings};

use crate::ObjectName;

/// The name of the JMX connector's listener, which is also its name in `allow_anonymous`.
pub(crate) const JMX: &str = "jmx";

/// The table `management`. The type parameter allows reading it without the tables of its proxies.
#[derive(Deserialize)]
#[serde(default)]
#[cfg_attr(test, derive(Debug))]
pub(crate) struct Settings<Client = ClientSettings> {
    pub(crate) exclude: Vec<ObjectName>,
    pub(crate) on_conflict: OnConflict,
    pub(crate) read_timeout: Duration,
    pub(crate) operation_timeout: Duration,
    pub(crate) listen: Listen,
    pub(crate) advertise: Advertise,
    pub(crate) jmx: JmxSettings,
    pub(crate) clients: BTreeMap<String, Client>,
    pub(crate) limits: Limits,
    pub(crate) tls: TlsSettings,
    pub(crate) allow_anonymous: Anonymous,
    /// The HTTP server reads this key. It is declared here so that it does not count as unknown.
    #[serde(rename = "allowed_origins")]
    _allowed_origins: Option<IgnoredAny>,
}

impl<Client> Default for Settings<Client> {
    fn default() -> Self {
        Self {
            exclude: Vec::new(),
            on_conflict: OnConflict::Fail,
            read_timeout: Duration::from_secs(2),
            operation_timeout: Duration::from_secs(60),
            listen: Listen::default(),
            advertise: Advertise::default(),
            jmx: JmxSettings::default(),
            clients: BTreeMap::new(),
            limits: Limits::default(),
            tls: TlsSettings::default(),
            allow_anonymous: Anonymous::default(),
            _allowed_origins: None,
        }
    }
}

#[derive(Default, Deserialize)]
#[cfg_attr(test, derive(Debug))]
pub(crate) struct Listen {
    pub(crate) http: Option<String>,
    pub(crate) jmx: Option<String>,
    pub(crate) probes: Option<String>,
}

#[derive(Default, Deserialize)]
#[cfg_attr(test, derive(Debug))]
pub(crate) struct Advertise {
    pub(crate) jmx: Option<String>,
}

/// The table `management.jmx`.
#[derive(Debug, Clone, Deserialize)]
#[serde(default)]
pub struct JmxSettings {
    /// The name under which the connector is bound in its RMI registry.
    pub name: String,
    /// How long a client may be idle before it has to connect again.
    pub idle_timeout: Duration,
    /// The maximum number of clients that are connected at once.
    pub clients: usize,
    /// The maximum number of notification listeners for each client.
    pub listeners: usize,
    /// The maximum number of notifications that are queued for each client.
    pub notifications: usize,
}

impl Default for JmxSettings {
    fn default() -> Self {
        Self {
            name: "jmxrmi".to_owned(),
            idle_timeout: Duration::from_mins(2),
            clients: 100,
            listeners: 1000,
            notifications: 1000,
        }
    }
}

impl JmxSettings {
    /// Returns the keys whose value is empty or zero, which is invalid for all of them.
    pub(crate) fn empty_keys(&self) -> impl Iterator<Item = &'static str> {
        let keys = [
            ("name", self.name.is_empty()),
            ("idle_timeout", self.idle_timeout.is_zero()),
            ("clients", self.clients == 0),
            ("listeners", self.listeners == 0),
            ("notifications", self.notifications == 0),
        ];
        keys.into_iter()
            .filter_map(|(key, is_empty)| is_empty.then_some(key))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum OnConflict {
    Fail,
    Ignore,
    Replace,
}

/// A table `management.clients.<Trait>`, which configures one typed proxy.
#[derive(Clone, Deserialize)]
#[serde(default)]
#[cfg_attr(test, derive(Debug))]
pub(crate) struct ClientSettings {
    /// The URL of the remote agent. Without a URL, the proxy uses the beans of this process.
    pub(crate) url: Option<String>,
    pub(crate) object_name: Option<String>,
    pub(crate) timeout: Duration,
    pub(crate) connect_on_startup: bool,
    pub(crate) username: Option<String>,
    pub(crate) password: Option<String>,
    pub(crate) token: Option<String>,
}

impl Default for ClientSettings {
    fn default() -> Self {
        Self {
            url: None,
            object_name: None,
            timeout: Duration::from_secs(30),
            connect_on_startup: false,
            username: None,
            password: None,
            token: None,
        }
    }
}

impl Settings {
    /// Reads the table `management`. Any table that cannot be read gets its defaults. The fault of
    /// a client's table is returned, because it counts only if the roots leave the proxy in.
    pub(crate) fn read(definitions: &mut Definitions) -> (Self, TableFaults) {
        let mut unreadable = TableFaults::default();
        if let Some(settings) = whole_settings(definitions, "management", &[]) {
            return (settings, unreadable);
        }

        let outline: Settings<Unread<ClientSettings>> =
            definitions.settings("management").unwrap_or_default();
        let names = outline.clients.keys();
        let clients = unreadable.read_each("management.clients", names, definitions.config());

        let settings = Self {
            clients,
            exclude: outline.exclude,
            on_conflict: outline.on_conflict,
            read_timeout: outline.read_timeout,
            operation_timeout: outline.operation_timeout,
            listen: outline.listen,
            advertise: outline.advertise,
            jmx: outline.jmx,
            limits: outline.limits,
            tls: outline.tls,
            allow_anonymous: outline.allow_anonymous,
            _allowed_origins: None,
        };
        (settings, unreadable)
    }

    /// Returns whether `interface` is open to anonymous callers. The entry `http` opens every
    /// interface except JMX.
    pub(crate) fn allows_anonymous(&self, interface: &str) -> bool {
        self.allow_anonymous.allows(interface)
            || (interface != JMX && self.allow_anonymous.allows("http"))
    }

    pub(crate) fn excludes(&self, name: &ObjectName) -> bool {
        self.exclude.iter().any(|pattern| pattern.matches(name))
    }
}

#[cfg(test)]
mod tests {
    use key_reference::assert_defaults;

    use super::*;

    #[test]
    fn the_manual_has_the_defaults() {
        assert_defaults!(wirebean_container, Settings, "management", "");
        assert_defaults!(
            wirebean_container,
            ClientSettings,
            "management.clients.<Trait>",
            ""
        );
    }
}
