//! The table `remote`, as it is written.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::{Anonymous, Limits, TlsSettings};

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Settings {
    pub(crate) protocols: Option<Vec<String>>,
    pub(crate) listen: BTreeMap<String, String>,
    pub(crate) advertise: BTreeMap<String, String>,
    pub(crate) exports: BTreeMap<String, ExportSettings>,
    pub(crate) scan: Vec<ClientSettings>,
    pub(crate) clients: BTreeMap<String, ClientSettings>,
    pub(crate) limits: Limits,
    pub(crate) tls: TlsSettings,
    pub(crate) allow_anonymous: Anonymous,
    // The HTTP server reads these.
    pub(crate) allowed_origins: Option<IgnoredAny>,
    pub(crate) session: Option<IgnoredAny>,
    pub(crate) static_dir: Option<IgnoredAny>,
    /// Belongs to extensions.
    #[serde(rename = "ext")]
    _extensions: Option<IgnoredAny>,
}

#[derive(Default, Clone, Deserialize)]
#[serde(default)]
pub(crate) struct ExportSettings {
    pub(crate) enabled: Option<bool>,
    pub(crate) protocols: Option<Vec<String>>,
    pub(crate) roles: Vec<String>,
    pub(crate) names: BTreeMap<String, String>,
    pub(crate) paths: BTreeMap<String, String>,
}

/// A `[[remote.scan]]` or a `[remote.clients.X]`.
#[derive(Clone, Deserialize)]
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
    pub(crate) username: Option<String>,
    pub(crate) password: Option<String>,
    pub(crate) token: Option<String>,
}

fn default_timeout() -> Duration {
    Duration::from_secs(30)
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
