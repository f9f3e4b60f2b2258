//! The tables `remote.tls` and `management.tls`, which have the same keys.

use std::path::PathBuf;

use serde::Deserialize;
use wirebean_container::{Config, Fault};

use super::{ClientTls, ServerTls};

/// The settings in a `tls` table. Each path names a PEM file.
#[derive(Debug, Default, Clone, PartialEq, Deserialize)]
#[serde(default)]
pub struct TlsSettings {
    pub(super) cert: Option<PathBuf>,
    pub(super) key: Option<PathBuf>,
    pub(super) client_ca: Option<PathBuf>,
    pub(super) ca: Option<PathBuf>,
    pub(super) client_cert: Option<PathBuf>,
    pub(super) client_key: Option<PathBuf>,
    listeners: Option<Vec<String>>,
}

impl TlsSettings {
    /// Validates the table `<table>.tls`, and loads the listeners' TLS configuration. Returns
    /// `None` if `cert` is not set.
    pub fn server(&self, table: &str, config: &Config) -> Result<Option<ServerTls>, Fault> {
        self.check(table, config)?;
        self.cert
            .as_ref()
            .map(|_| ServerTls::load(self, table, config))
            .transpose()
    }

    /// Loads the proxies' TLS configuration from the table `<table>.tls`.
    pub fn client(&self, table: &str, config: &Config) -> Result<ClientTls, Fault> {
        ClientTls::load(self, table, config)
    }

    /// Returns whether the listener `name` uses TLS.
    pub fn covers(&self, name: &str) -> bool {
        let is_listed = |listeners: &Vec<String>| listeners.iter().any(|listed| listed == name);
        self.cert.is_some() && self.listeners.as_ref().is_none_or(is_listed)
    }

    /// Returns whether the listener `name` requires a client certificate.
    pub fn is_mutual(&self, name: &str) -> bool {
        self.covers(name) && self.client_ca.is_some()
    }

    /// Returns the names in the key `listeners`. The list is empty if the key is not set.
    pub fn listeners(&self) -> &[String] {
        self.listeners.as_deref().unwrap_or_default()
    }

    /// Checks that this build supports TLS if any key is set, and that no key lacks another key
    /// that it needs.
    fn check(&self, table: &str, config: &Config) -> Result<(), Fault> {
        if !cfg!(feature = "tls") && *self != Self::default() {
            let fault = config.fault(
                &format!("{table}.tls"),
                "is configured, but wirebean was built without TLS",
            );
            return Err(fault.help("turn on wirebean's feature `tls`"));
        }

        // Each key's name, and whether the key is set.
        let cert = ("cert", self.cert.is_some());
        let key = ("key", self.key.is_some());
        let client_ca = ("client_ca", self.client_ca.is_some());
        let listeners = ("listeners", self.listeners.is_some());
        let client_cert = ("client_cert", self.client_cert.is_some());
        let client_key = ("client_key", self.client_key.is_some());

        // The first key of each pair needs the second.
        let requirements = [
            (cert, key),
            (key, cert),
            (client_ca, cert),
            (listeners, cert),
            (client_cert, client_key),
            (client_key, client_cert),
        ];
        for ((name, is_set), (needed, needed_is_set)) in requirements {
            if is_set && !needed_is_set {
                let fault = config.fault(&format!("{table}.tls.{name}"), "does nothing by itself");
                return Err(fault.help(format!("set `{table}.tls.{needed}` too")));
            }
        }
        Ok(())
    }
}
