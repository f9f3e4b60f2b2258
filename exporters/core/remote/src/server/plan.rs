//! The server's settings, and what follows from them alone: which listeners there are, and which
//! protocols are on by default.

use std::collections::BTreeSet;

use wirebean_container::{Config, Definitions, has_roots};

use super::ExportAnnotation;
use crate::keys::{KeyKind, is_table_for};
use crate::net::split_address;
use crate::protocols::Protocols;
use crate::scan::ServiceAnnotation;
use crate::settings::{ExportSettings, Settings};
use crate::tables::TableFaults;
use crate::{Protocol, ProtocolSettings, ServerTls};

pub(crate) struct ServerPlan {
    pub(super) config: Config,
    pub(super) settings: Settings,
    pub(super) protocols: Protocols,
    pub(super) tls: Option<ServerTls>,
    pub(super) export_listeners: Vec<ExportListener>,
    /// The protocols that `#[remote(protocols(..))]` enables, if `remote.protocols` is not set.
    pub(super) attribute_protocols: BTreeSet<&'static str>,
    /// Every `#[service]` trait of the binary.
    pub(super) services: Vec<ServiceAnnotation>,
    pub(super) table_faults: TableFaults,
    pub(super) has_roots: bool,
    /// The names of the exports that the application has before its roots are applied. This is
    /// empty without roots.
    pub(super) names_before_roots: Vec<&'static str>,
}

/// A listener that one export's table asks for, with a [key of its
/// protocol](crate::ProtocolKey::export_listener).
pub(super) struct ExportListener {
    pub(super) protocol: &'static str,
    /// The protocol's usual listener, whose server, TLS settings and authentication this listener
    /// shares.
    pub(super) base_listener: &'static str,
    /// The name of the export's table, as the configuration spells it.
    pub(super) export: String,
    /// The listener's name, which is `<base_listener>.<export>`.
    pub(super) name: String,
    /// The full configuration key of `address`.
    pub(super) key: String,
    pub(super) address: String,
}

impl ServerPlan {
    pub(super) fn new(
        settings: Settings,
        protocols: Protocols,
        table_faults: TableFaults,
        definitions: &mut Definitions,
    ) -> Self {
        let config = definitions.config().clone();
        let tls = settings
            .tls
            .server("remote", &config)
            .unwrap_or_else(|fault| {
                definitions.report(fault);
                None
            });
        let export_listeners = protocols
            .iter()
            .flat_map(|protocol| export_listeners(protocol.as_ref(), &settings, &config))
            .collect();
        let services = definitions.linked::<ServiceAnnotation>();
        Self {
            services: services.map(|(service, _)| *service).collect(),
            table_faults,
            has_roots: has_roots(definitions),
            names_before_roots: names_before_roots(definitions),
            attribute_protocols: attribute_protocols(&settings, definitions),
            tls,
            export_listeners,
            config,
            settings,
            protocols,
        }
    }

    /// Returns the table of the export `name`: its name as the configuration spells it, and its
    /// settings.
    pub(super) fn export_table(&self, name: &str) -> Option<(&String, &ExportSettings)> {
        let mut tables = self.settings.exports.iter();
        tables.find(|(written, _)| is_table_for(written, name))
    }

    /// Returns the name of the listener on which `protocol` serves the export whose table is named
    /// `export`.
    pub(super) fn listener_for(&self, protocol: &dyn Protocol, export: &str) -> &str {
        let base_listener = protocol.listener();
        let mut listeners = self
            .export_listeners
            .iter()
            .filter(|listener| listener.protocol == protocol.name());
        let Some(own) = listeners.clone().find(|listener| listener.export == export) else {
            return base_listener;
        };
        let has_fixed_port = split_address(&own.address).is_some_and(|(_, port)| port != 0);
        if !has_fixed_port {
            return &own.name;
        }

        // Exports with the same fixed address share the first listener that has the address.
        if self.settings.listen.get(base_listener) == Some(&own.address) {
            return base_listener;
        }
        let first = listeners.find(|listener| listener.address == own.address);
        &first.unwrap_or(own).name
    }

    /// Returns whether any listener is configured for `protocol`.
    pub(super) fn has_listener(&self, protocol: &str) -> bool {
        let has_base_listener = self
            .base_listener_of(protocol)
            .is_some_and(|listener| self.settings.listen.contains_key(listener));
        has_base_listener
            || self
                .export_listeners
                .iter()
                .any(|listener| listener.protocol == protocol)
    }

    pub(super) fn base_listener_of(&self, protocol: &str) -> Option<&'static str> {
        Some(self.protocols.by_name(protocol)?.listener())
    }

    /// Returns the protocols of an export that names none: `remote.protocols` if it is set, or else
    /// the linked protocols that are on by default.
    pub(super) fn default_protocols(&self) -> Vec<&str> {
        if let Some(configured) = &self.settings.protocols {
            return configured.iter().map(String::as_str).collect();
        }
        self.protocols
            .iter()
            .filter(|protocol| protocol.is_default())
            .map(|protocol| protocol.name())
            .collect()
    }
}

fn names_before_roots(definitions: &Definitions) -> Vec<&'static str> {
    if !has_roots(definitions) {
        return Vec::new();
    }
    definitions
        .iter()
        .flat_map(|definition| definition.annotations::<ExportAnnotation>())
        .map(ExportAnnotation::name)
        .collect()
}

fn attribute_protocols(settings: &Settings, definitions: &Definitions) -> BTreeSet<&'static str> {
    if settings.protocols.is_some() {
        return BTreeSet::new();
    }
    definitions
        .iter()
        .flat_map(|definition| definition.annotations::<ExportAnnotation>())
        .flat_map(|annotation| annotation.protocols.unwrap_or_default())
        .copied()
        .collect()
}

/// Returns the listeners that the exports' tables ask `protocol` for.
fn export_listeners(
    protocol: &dyn Protocol,
    settings: &Settings,
    config: &Config,
) -> Vec<ExportListener> {
    let mut keys = protocol.keys().into_iter();
    let Some(key) = keys.find(|key| key.kind == KeyKind::ExportListener) else {
        return Vec::new();
    };

    let mut listeners = Vec::new();
    for export in settings.exports.keys() {
        let table = ProtocolSettings::for_export(config, export);
        // An error is ignored, because a value of the wrong type has been reported already.
        if let Ok(Some(address)) = table.get(key.name) {
            listeners.push(ExportListener {
                address,
                protocol: protocol.name(),
                base_listener: protocol.listener(),
                export: export.clone(),
                name: format!("{}.{export}", protocol.listener()),
                key: table.key(key.name),
            });
        }
    }
    listeners
}
