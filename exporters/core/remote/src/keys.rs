//! The keys that a protocol adds to the table `remote`, and helpers for spelling keys.

use std::fmt;

use serde::de::{DeserializeOwned, IgnoredAny};
use wirebean_container::{Config, ConfigError, Fault};

/// The declaration of a configuration key that belongs to a protocol.
///
/// A protocol returns its keys from [`Protocol::keys`](crate::Protocol::keys). A key that no
/// protocol declares is reported as unknown at start.
///
/// Start each name with the name of the protocol, as in `line_mode`, so that it cannot clash with a
/// key of another protocol or of a later release.
///
/// # Examples
///
/// ```
/// use wirebean::remote::ProtocolKey;
///
/// fn keys() -> Vec<ProtocolKey> {
///     vec![
///         // remote.exports.<Service>.line_mode
///         ProtocolKey::export::<String>("line_mode"),
///         // remote.clients.<Service>.line_width
///         ProtocolKey::client::<u16>("line_width"),
///     ]
/// }
/// ```
#[derive(Debug, Clone, Copy)]
pub struct ProtocolKey {
    pub(crate) name: &'static str,
    pub(crate) kind: KeyKind,
    /// Returns whether the key is set, or an error if its value is not of the declared type.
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
    /// Declares the key or table `remote.<name>`.
    ///
    /// The protocol validates and reads the value itself, for example with
    /// [`Definitions::settings`](wirebean_container::Definitions::settings) in
    /// [`Protocol::define`](crate::Protocol::define).
    pub fn remote(name: &'static str) -> Self {
        Self::new::<IgnoredAny>(name, KeyKind::Remote)
    }

    /// Declares an optional key of each `[remote.exports.X]` table.
    ///
    /// The application fails to start if the value is not a `T`. Read the value from
    /// [`Export::settings`](crate::Export::settings).
    pub fn export<T: DeserializeOwned>(name: &'static str) -> Self {
        Self::new::<T>(name, KeyKind::Export)
    }

    /// Declares an optional key of each `[remote.exports.X]` table that gives the export a listener
    /// of its own. The key's value is the address to listen on.
    ///
    /// This is for a protocol that has its own [`Server`](crate::Server). If the protocol uses the
    /// shared `http` listener, setting the key is a fault. If a protocol declares several such
    /// keys, only the first is used.
    ///
    /// The new listener is called `<listener>.<X>`. It has the same server, TLS settings and
    /// authentication as `remote.listen.<listener>`. Exports with the same address share one
    /// listener, unless the port is 0.
    ///
    /// To serve each export only on its own listener, the server must compare
    /// [`Connection::listener_name`](crate::Connection::listener_name) with
    /// [`Export::listener`](crate::Export::listener).
    pub fn export_listener(name: &'static str) -> Self {
        Self::new::<String>(name, KeyKind::ExportListener)
    }

    /// Declares an optional key of each `[remote.clients.X]` and `[[remote.scan]]` table.
    ///
    /// The application fails to start if the value is not a `T`. Read the value from
    /// [`Endpoint::settings`](crate::Endpoint::settings).
    ///
    /// The proxies of a table that sets such a key do not share their transports with the proxies
    /// of other tables.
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

    /// Returns whether `settings` sets this key. A value of the wrong type counts as set.
    pub(crate) fn is_set_in(&self, settings: &ProtocolSettings) -> bool {
        (self.is_set)(settings, self.name).unwrap_or(true)
    }

    /// Returns a fault if the key's value in `settings` has the wrong type.
    pub(crate) fn fault_in(&self, settings: &ProtocolSettings) -> Option<Fault> {
        (self.is_set)(settings, self.name).err().map(Fault::from)
    }

    /// Returns the key patterns to pass to `shared_settings`.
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

/// The configuration table of one export, client or scan.
///
/// A protocol reads the values of its [keys](ProtocolKey) from this table.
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

    /// Returns the table `[remote.exports.<name>]`, which need not exist in the configuration.
    pub(crate) fn for_export(config: &Config, name: &str) -> Self {
        Self::new(config, member_key("remote.exports", name))
    }

    pub(crate) fn table(&self) -> &str {
        &self.table
    }

    /// Returns the value of the key `name`, or `None` if the table does not set it.
    ///
    /// # Errors
    ///
    /// Returns an error if the value is not a `T`. If the key was declared with the type `T`, such
    /// a value is already reported at start, and the application does not run.
    pub fn get<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, ConfigError> {
        self.config.get(&self.key(name))
    }

    /// Returns the full key for `name`, such as `remote.exports.Stock.line_mode`.
    ///
    /// Pass the full key to [`Config::fault`](wirebean_container::Config::fault) to report a bad
    /// value.
    pub fn key(&self, name: &str) -> String {
        member_key(&self.table, name)
    }

    /// Returns the whole configuration of the application.
    pub fn config(&self) -> &Config {
        &self.config
    }
}

impl fmt::Debug for ProtocolSettings {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "ProtocolSettings({})", self.table)
    }
}

/// Returns whether the table whose name is `written` in the configuration belongs to `name`.
///
/// If only environment variables set a table, its name is in lower case and has `_` in place of `-`
/// and `.`. That spelling matches too.
pub fn is_table_for(written: &str, name: &str) -> bool {
    written == name || written == name.to_lowercase().replace(['-', '.'], "_")
}

/// Returns the key `<table>.<name>`, with `name` in quotes if it contains `.` or `[`.
pub fn member_key(table: &str, name: &str) -> String {
    if name.contains(['.', '[']) {
        format!("{table}.\"{name}\"")
    } else {
        format!("{table}.{name}")
    }
}
