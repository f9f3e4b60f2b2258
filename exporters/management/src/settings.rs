//! The table `management`, as it is written.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Deserialize;
use serde::de::IgnoredAny;
use wirebean_remote::{Anonymous, Limits, TlsSettings};

use crate::ObjectName;

#[derive(Deserialize)]
#[serde(default)]
pub(crate) struct Settings {
    pub(crate) exclude: Vec<ObjectName>,
    pub(crate) on_conflict: OnConflict,
    pub(crate) read_timeout: Duration,
    pub(crate) operation_timeout: Duration,
    pub(crate) listen: Listen,
    pub(crate) clients: BTreeMap<String, ClientSettings>,
    pub(crate) limits: Limits,
    pub(crate) tls: TlsSettings,
    pub(crate) allow_anonymous: Anonymous,
    /// The HTTP server reads it.
    #[serde(rename = "allowed_origins")]
    _allowed_origins: Option<IgnoredAny>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            exclude: Vec::new(),
            on_conflict: OnConflict::Fail,
            read_timeout: Duration::from_secs(2),
            operation_timeout: Duration::from_secs(60),
            listen: Listen::default(),
            clients: BTreeMap::new(),
            limits: Limits::default(),
            tls: TlsSettings::default(),
            allow_anonymous: Anonymous::default(),
            _allowed_origins: None,
        }
    }
}

#[derive(Default, Deserialize)]
pub(crate) struct Listen {
    pub(crate) http: Option<String>,
    pub(crate) probes: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum OnConflict {
    Fail,
    Ignore,
    Replace,
}

/// A `[management.clients.X]`.
#[derive(Default, Clone, Deserialize)]
pub(crate) struct ClientSettings {
    /// Without one, the proxy uses this process's beans.
    pub(crate) url: Option<String>,
    pub(crate) object_name: Option<String>,
    pub(crate) timeout: Option<Duration>,
    #[serde(default)]
    pub(crate) connect_on_startup: bool,
    pub(crate) username: Option<String>,
    pub(crate) password: Option<String>,
    pub(crate) token: Option<String>,
}

impl Settings {
    pub(crate) fn excludes(&self, name: &ObjectName) -> bool {
        self.exclude.iter().any(|pattern| pattern.matches(name))
    }
}
