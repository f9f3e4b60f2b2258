//! The table `remote.tls`, and its twin `management.tls`.

use std::path::PathBuf;

use serde::Deserialize;
use wirebean_container::{Config, Fault};

use super::{ClientTls, ServerTls};

/// The files of a `tls` table, all in PEM.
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
    /// What the listeners need, or `None` if there is no `cert`.
    pub fn server(&self, table: &str, config: &Config) -> Result<Option<ServerTls>, Fault> {
        self.check(table, config)?;
        self.cert
            .as_ref()
            .map(|_| ServerTls::load(self, table, config))
            .transpose()
    }

    /// What the proxies need.
    pub fn client(&self, table: &str, config: &Config) -> Result<ClientTls, Fault> {
        ClientTls::load(self, table, config)
    }

    /// Whether the listener `name` uses TLS.
    pub fn covers(&self, name: &str) -> bool {
        let is_listed = |listeners: &Vec<String>| listeners.iter().any(|listed| listed == name);
        self.cert.is_some() && self.listeners.as_ref().is_none_or(is_listed)
    }

    /// Whether the listener `name` lets in only clients with a certificate.
    pub fn is_mutual(&self, name: &str) -> bool {
        self.covers(name) && self.client_ca.is_some()
    }

    /// The listeners that it names.
    pub fn listeners(&self) -> &[String] {
        self.listeners.as_deref().unwrap_or_default()
    }

    fn check(&self, table: &str, config: &Config) -> Result<(), Fault> {
        if !cfg!(feature = "tls") && *self != Self::default() {
            let fault = config.fault(
                &format!("{table}.tls"),
                "is configured, but wirebean was built without TLS",
            );
            return Err(fault.help("turn on wirebean's feature `tls`"));
        }
        let pairs = [
            ("cert", self.cert.is_some(), "key", self.key.is_some()),
            ("key", self.key.is_some(), "cert", self.cert.is_some()),
            (
                "client_ca",
                self.client_ca.is_some(),
                "cert",
                self.cert.is_some(),
            ),
            (
                "listeners",
                self.listeners.is_some(),
                "cert",
                self.cert.is_some(),
            ),
            (
                "client_cert",
                self.client_cert.is_some(),
                "client_key",
                self.client_key.is_some(),
            ),
            (
                "client_key",
                self.client_key.is_some(),
                "client_cert",
                self.client_cert.is_some(),
            ),
        ];
        match pairs
            .into_iter()
            .find(|&(_, is_set, _, other_is_set)| is_set && !other_is_set)
        {
            Some((key, _, other, _)) => {
                let fault = config.fault(&format!("{table}.tls.{key}"), "does nothing by itself");
                Err(fault.help(format!("set `{table}.tls.{other}` too")))
            }
            None => Ok(()),
        }
    }
}
