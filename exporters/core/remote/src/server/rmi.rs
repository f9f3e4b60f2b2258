//! The keys of `[remote.exports.X]` that start with `rmi_`.

use serde::Deserialize;
use wirebean_container::{Config, Fault};

use super::ServerPlan;
use crate::net::split_address;
use crate::processor::unknown_name;
use crate::settings::{ExportSettings, member_key};
use crate::{Service, check_address};

/// The name of the protocol, and of its listener.
pub(super) const RMI: &str = "rmi";

/// What a Java client gets when it looks an export up.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RmiStyle {
    /// Spring's `RmiInvocationHandler`.
    #[default]
    Spring,
    /// The service's own interface, which extends `Remote`.
    Plain,
}

/// How one export is served over RMI.
#[derive(Debug, Clone)]
pub struct RmiPlacement {
    /// The name of its listener: `rmi`, or `rmi.<export>` for that of an `rmi_listen`.
    pub listener: String,
    /// Its `rmi_style`.
    pub style: RmiStyle,
    /// The key and the value of its `rmi_registry`.
    pub registry: Option<(String, String)>,
}

/// The listener of an `rmi_listen`.
pub(super) struct OwnListener<'a> {
    pub(super) name: String,
    pub(super) key: String,
    pub(super) address: &'a str,
}

impl ServerPlan {
    pub(super) fn own_listeners(&self) -> impl Iterator<Item = OwnListener<'_>> {
        self.settings.exports.iter().filter_map(|(export, own)| {
            Some(OwnListener {
                name: format!("{RMI}.{export}"),
                key: key_of(export, "rmi_listen"),
                address: own.rmi_listen.as_deref()?,
            })
        })
    }

    /// Exports that name one port share its listener.
    pub(super) fn rmi_placement(&self, export: &str, own: &ExportSettings) -> RmiPlacement {
        let is_fixed = |address: &&str| split_address(address).is_some_and(|(_, port)| port != 0);
        let listener = match own.rmi_listen.as_deref() {
            None => RMI.to_owned(),
            Some(address) if !is_fixed(&address) => format!("{RMI}.{export}"),
            Some(address) => {
                let is_shared = self
                    .settings
                    .listen
                    .get(RMI)
                    .is_some_and(|it| it == address);
                let first = self
                    .own_listeners()
                    .find(|it| it.address == address && !is_shared);
                first.map_or_else(|| RMI.to_owned(), |first| first.name)
            }
        };
        RmiPlacement {
            listener,
            style: own.rmi_style.unwrap_or_default(),
            registry: (own.rmi_registry.clone()).map(|at| (key_of(export, "rmi_registry"), at)),
        }
    }

    pub(super) fn bad_rmi_keys(&self, config: &Config, is_guarded: bool) -> Vec<Fault> {
        let mut faults = Vec::new();
        for (export, own) in &self.settings.exports {
            let unknown = |key| {
                unknown_name(
                    config,
                    &key_of(export, key),
                    "protocol",
                    RMI,
                    &self.protocols.names(),
                )
            };
            if let Some(fault) = own.first_rmi_key().and_then(unknown) {
                faults.push(fault);
            } else if let Some(registry) = &own.rmi_registry {
                let key = key_of(export, "rmi_registry");
                if split_address(registry).is_none_or(|(_, port)| port == 0) {
                    faults.push(
                        config
                            .fault(&key, "is not an address")
                            .help("write host:port, such as \"127.0.0.1:1099\""),
                    );
                } else if own.rmi_listen.is_none() && !self.settings.listen.contains_key(RMI) {
                    let fault = config.fault(&key, "would bind a service that listens nowhere");
                    faults.push(fault.help("set `remote.listen.rmi` too; its port may be 0"));
                }
            }
        }
        let exposure = self.exposure(RMI, is_guarded);
        let listeners = self.own_listeners();
        faults.extend(
            listeners.filter_map(|own| check_address(config, &own.key, own.address, &exposure)),
        );
        faults
    }
}

impl ExportSettings {
    pub(super) fn first_rmi_key(&self) -> Option<&'static str> {
        let keys = [
            ("rmi_listen", self.rmi_listen.is_some()),
            ("rmi_style", self.rmi_style.is_some()),
            ("rmi_registry", self.rmi_registry.is_some()),
        ];
        keys.into_iter()
            .find_map(|(key, is_set)| is_set.then_some(key))
    }
}

impl RmiPlacement {
    /// Why `service` cannot be served so.
    pub(super) fn obstacle(&self, service: &Service) -> Option<String> {
        (self.style == RmiStyle::Plain && service.java_interface.is_none()).then(|| {
            let name = service.name;
            format!("`rmi_style = \"plain\"` needs the name of its interface; give it `#[service(java = \"com.example.{name}\")]`")
        })
    }
}

fn key_of(export: &str, key: &str) -> String {
    format!("{}.{key}", member_key("remote.exports", export))
}
