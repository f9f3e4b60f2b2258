//! The server's settings, and what follows from them alone: who listens where, and for whom.

use wirebean_container::{Config, Definitions};

use crate::keys::{KeyKind, is_table_for};
use crate::net::split_address;
use crate::protocols::Protocols;
use crate::settings::{ExportSettings, Settings};
use crate::{Exposure, Protocol, ProtocolSettings, ServerTls};

pub(crate) struct ServerPlan {
    pub(super) config: Config,
    pub(super) settings: Settings,
    pub(super) protocols: Protocols,
    pub(super) tls: Option<ServerTls>,
    pub(super) export_listeners: Vec<ExportListener>,
}

/// A listener that the table of one export asks for, by a key of its protocol.
pub(super) struct ExportListener {
    pub(super) protocol: &'static str,
    /// The protocol's usual listener, whose server, TLS and guards this one has too.
    pub(super) base_listener: &'static str,
    /// The name of the export's table, as it is written.
    export: String,
    /// `<base_listener>.<export>`.
    pub(super) name: String,
    pub(super) key: String,
    pub(super) address: String,
}

impl ServerPlan {
    pub(super) fn new(
        settings: Settings,
        protocols: Protocols,
        definitions: &mut Definitions,
    ) -> Self {
        let config = definitions.config().clone();
        let tls = settings
            .tls
            .server("remote", &config)
            .map_err(|fault| definitions.report(fault));
        let export_listeners = protocols
            .iter()
            .flat_map(|protocol| export_listeners(protocol.as_ref(), &settings, &config))
            .collect();
        Self {
            tls: tls.ok().flatten(),
            export_listeners,
            config,
            settings,
            protocols,
        }
    }

    /// The name, as it is written, and the settings of the table for the export `name`.
    pub(super) fn export_table(&self, name: &str) -> Option<(&String, &ExportSettings)> {
        let mut tables = self.settings.exports.iter();
        tables.find(|(written, _)| is_table_for(written, name))
    }

    /// The listener at which `protocol` serves the export whose table is `export`.
    pub(super) fn listener_for(&self, protocol: &dyn Protocol, export: &str) -> &str {
        let usual = protocol.listener();
        let mut listeners = self
            .export_listeners
            .iter()
            .filter(|it| it.protocol == protocol.name());
        let Some(own) = listeners.clone().find(|it| it.export == export) else {
            return usual;
        };
        if split_address(&own.address).is_none_or(|(_, port)| port == 0) {
            return &own.name;
        }
        // Exports with the same fixed address share the first listener that has the address.
        if self.settings.listen.get(usual) == Some(&own.address) {
            return usual;
        }
        &listeners
            .find(|it| it.address == own.address)
            .unwrap_or(own)
            .name
    }

    /// Whether any listener serves `protocol`.
    pub(super) fn can_be_reached(&self, protocol: &str) -> bool {
        let listener = self.protocols.named(protocol).map(|it| it.listener());
        listener.is_some_and(|listener| self.settings.listen.contains_key(listener))
            || self
                .export_listeners
                .iter()
                .any(|it| it.protocol == protocol)
    }

    pub(super) fn allows_anonymous(&self, protocol: &str) -> bool {
        let anonymous = &self.settings.allow_anonymous;
        let listener = self.protocols.named(protocol).map(|it| it.listener());
        anonymous.allows(protocol) || listener.is_some_and(|listener| anonymous.allows(listener))
    }

    pub(super) fn exposure(&self, listener: &str, is_guarded: bool) -> Exposure {
        let is_enabled = |name: &str| {
            self.default_protocols().contains(&name)
                || self
                    .settings
                    .exports
                    .values()
                    .any(|own| own.protocols.iter().flatten().any(|it| it == name))
        };
        let on_listener = self
            .protocols
            .iter()
            .filter(|it| it.listener() == listener && is_enabled(it.name()));
        let allowed: Vec<bool> = on_listener
            .map(|protocol| self.allows_anonymous(protocol.name()))
            .collect();
        let is_allowed = self.settings.allow_anonymous.allows(listener)
            || (!allowed.is_empty() && !allowed.contains(&false));
        if is_guarded || is_allowed || self.settings.tls.is_mutual(listener) {
            Exposure::Anywhere
        } else {
            Exposure::LoopbackOnly("remote.allow_anonymous")
        }
    }

    pub(super) fn default_protocols(&self) -> Vec<&str> {
        match &self.settings.protocols {
            Some(protocols) => protocols.iter().map(String::as_str).collect(),
            None => {
                let defaults = self
                    .protocols
                    .iter()
                    .filter(|protocol| protocol.is_default());
                defaults.map(|protocol| protocol.name()).collect()
            }
        }
    }
}

fn export_listeners(
    protocol: &dyn Protocol,
    settings: &Settings,
    config: &Config,
) -> Vec<ExportListener> {
    let mut keys = protocol.keys().into_iter();
    let Some(key) = keys.find(|key| key.kind == KeyKind::ExportListener) else {
        return Vec::new();
    };
    let listener = |export: &String| {
        let table = ProtocolSettings::of_export(config, export);
        Some(ExportListener {
            // A value of the wrong type has been reported already.
            address: table.get(key.name).ok()??,
            protocol: protocol.name(),
            base_listener: protocol.listener(),
            export: export.clone(),
            name: format!("{}.{export}", protocol.listener()),
            key: table.key(key.name),
        })
    };
    settings.exports.keys().filter_map(listener).collect()
}
