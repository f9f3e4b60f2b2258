//! The keys that a protocol adds to the table `remote`, and how keys are spelled.

use std::fmt;

use serde::de::{DeserializeOwned, IgnoredAny};
use wirebean_container::{Config, ConfigError, Fault};

/// A configuration key that belongs to a protocol. [`Protocol::keys`](crate::Protocol::keys) lists them.
///
/// Start each name with the name of the protocol, as in `line_mode`, so that it cannot clash with
/// the key of another protocol or of a later release.
#[derive(Debug, Clone, Copy)]
pub struct ProtocolKey {
    pub(crate) name: &'static str,
    pub(crate) kind: KeyKind,
    /// Reads the value as the key's type, and tells whether there is one.
    is_set: fn(&ProtocolSettings, &str) -> Result<bool, ConfigError>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum KeyKind {
    Remote,
    Export,
    ExportListener,
    Client,
}

impl ProtocolKey {
    /// The key or the table `remote.<name>`. The protocol checks and reads it, such as with
    /// [`Definitions::settings`](wirebean_container::Definitions::settings) in its `define`.
    pub fn remote(name: &'static str) -> Self {
        Self::new::<IgnoredAny>(name, KeyKind::Remote)
    }

    /// An optional key of each `[remote.exports.X]`. A value that is no `T` is a fault at start.
    ///
    /// Read it from [`Export::settings`](crate::Export::settings).
    pub fn export<T: DeserializeOwned>(name: &'static str) -> Self {
        Self::new::<T>(name, KeyKind::Export)
    }

    /// An optional key of each `[remote.exports.X]` that holds the address of a listener for that
    /// export alone. Only the first such key of a protocol is used. It is for a protocol with a
    /// [`Server`](crate::Server) of its own; on the shared `http` listener, setting it is a fault.
    ///
    /// The listener is called `<listener>.<X>`, and has the server, the TLS and the guards of
    /// `remote.listen.<listener>`. Exports with the same address, unless its port is 0, share it. The
    /// server compares [`Connection::listener_name`](crate::Connection::listener_name) with
    /// [`Export::listener`](crate::Export::listener) to serve each export only where it belongs.
    pub fn export_listener(name: &'static str) -> Self {
        Self::new::<String>(name, KeyKind::ExportListener)
    }

    /// An optional key of each `[remote.clients.X]` and each `[[remote.scan]]`. A value that is no
    /// `T` is a fault at start.
    ///
    /// Read it from [`Endpoint::settings`](crate::Endpoint::settings). A table that sets such a key
    /// gets transports of its own.
    pub fn client<T: DeserializeOwned>(name: &'static str) -> Self {
        Self::new::<T>(name, KeyKind::Client)
    }

    fn new<T: DeserializeOwned>(name: &'static str, kind: KeyKind) -> Self {
        Self {
            name,
            kind,
            is_set: |settings, name| Ok(settings.get::<T>(name)?.is_some()),
        }
    }

    pub(crate) fn is_for_exports(&self) -> bool {
        matches!(self.kind, KeyKind::Export | KeyKind::ExportListener)
    }

    pub(crate) fn is_for_clients(&self) -> bool {
        self.kind == KeyKind::Client
    }

    /// A value of the wrong type counts as set.
    pub(crate) fn is_set_in(&self, settings: &ProtocolSettings) -> bool {
        (self.is_set)(settings, self.name).unwrap_or(true)
    }

    /// The fault of its value in `settings`, if the value has the wrong type.
    pub(crate) fn fault_in(&self, settings: &ProtocolSettings) -> Option<Fault> {
        (self.is_set)(settings, self.name).err().map(Fault::from)
    }

    /// The key patterns to pass to `shared_settings`.
    pub(crate) fn patterns(&self) -> Vec<String> {
        let tables: &[&str] = match self.kind {
            KeyKind::Remote => &["remote"],
            KeyKind::Export | KeyKind::ExportListener => &["remote.exports.*"],
            KeyKind::Client => &["remote.clients.*", "remote.scan.*"],
        };
        let patterns = tables.iter().map(|table| format!("{table}.{}", self.name));
        patterns.collect()
    }
}

/// The table of one export, client or scan, from which a protocol reads its [keys](ProtocolKey).
#[derive(Clone)]
pub struct ProtocolSettings {
    config: Config,
    table: String,
}

impl ProtocolSettings {
    pub(crate) fn new(config: &Config, table: impl Into<String>) -> Self {
        Self {
            config: config.clone(),
            table: table.into(),
        }
    }

    /// The table `[remote.exports.<name>]`, which need not be written.
    pub(crate) fn of_export(config: &Config, name: &str) -> Self {
        Self::new(config, member_key("remote.exports", name))
    }

    pub(crate) fn table(&self) -> &str {
        &self.table
    }

    /// The value of the key `name`, or `None` if the table does not set it.
    ///
    /// # Errors
    ///
    /// If the value is no `T`. Such a value keeps the application from starting if `T` is the type
    /// that the key was declared with.
    pub fn get<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, ConfigError> {
        self.config.get(&self.key(name))
    }

    /// The whole key for `name`, such as `remote.exports.Stock.line_mode`, for
    /// [`Config::fault`](wirebean_container::Config::fault).
    pub fn key(&self, name: &str) -> String {
        member_key(&self.table, name)
    }

    /// The application's configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }
}

impl fmt::Debug for ProtocolSettings {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "ProtocolSettings({})", self.table)
    }
}

/// Whether the table `written` is the one for `name`. A table that only variables set has its name
/// in lower case, and with `_` for `-` and `.`.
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
