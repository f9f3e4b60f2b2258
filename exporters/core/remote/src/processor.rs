//! The definition processor that turns the table `remote` and the `#[remote]` components into the
//! definitions of proxies and servers.

use std::sync::{Arc, OnceLock};

use wirebean_container::{
    Definition, DefinitionProcessor, Definitions, Fault, Graph, Needs, Warning, keep_despite_roots,
};

use crate::keys::KeyKind;
use crate::protocols::Protocols;
use crate::server::ServerPlan;
use crate::settings::Settings;
use crate::tables::TableFaults;
use crate::{
    Account, Authenticator, Guard, Interceptor, Limits, Metrics, ProtocolKey, ProtocolSettings,
    Server, scan, server, tables, validate_limits,
};

#[derive(Default)]
struct RemoteProcessor {
    /// Set by `process` if there is a server, and read by `validate` and `warnings`.
    server: OnceLock<Arc<ServerPlan>>,
}

wirebean_container::definition_processor!(RemoteProcessor::default());

impl DefinitionProcessor for RemoteProcessor {
    fn process(&self, definitions: &mut Definitions) {
        // Roots never remove a guard, nor the server that a protocol needs for its listener.
        keep_despite_roots::<dyn Authenticator>(definitions);
        keep_despite_roots::<dyn Interceptor>(definitions);
        keep_despite_roots::<dyn Server>(definitions);

        Guard::define(definitions);
        let protocols = Protocols::linked(definitions);
        let read = tables::read(definitions, &protocols.key_patterns());
        let Some((mut settings, mut table_faults)) = read else {
            define_budget(Limits::default(), definitions);
            scan::define_placeholders(definitions);
            return;
        };
        validate_limits(&mut settings.limits, "remote", definitions);
        define_budget(settings.limits, definitions);
        check_protocol_keys(&settings, &protocols, &mut table_faults, definitions);

        let has_clients = scan::define(&settings, &protocols, &table_faults, definitions);
        let server = server::define(settings, protocols, table_faults, definitions);
        if has_clients || server.is_some() {
            let metrics = Definition::from_fn("metrics", Needs::new(), |_| {
                Ok(Arc::new(Metrics::default()))
            });
            definitions.add(metrics.internal());
        }
        if let Some(server) = server {
            self.server.get_or_init(|| server);
        }
    }

    fn validate(&self, graph: &Graph) -> Vec<Fault> {
        self.server
            .get()
            .map(|server| server.validate(graph))
            .unwrap_or_default()
    }

    fn warnings(&self, graph: &Graph) -> Vec<Warning> {
        self.server
            .get()
            .map(|server| server.warnings(graph))
            .unwrap_or_default()
    }

    /// Runs after the application's own processors, so that the components they add can be
    /// exported.
    fn order(&self) -> i32 {
        1000
    }
}

/// Adds the memory budget. It is lazy, so an application that serves nothing never builds it.
fn define_budget(limits: Limits, definitions: &mut Definitions) {
    let budget = Definition::from_fn("memory_budget", Needs::new(), move |_| {
        Ok(Arc::new(Account::with_new_budget(limits)))
    });
    definitions.add(budget.lazy().internal());
}

/// Adds each protocol key whose value has the wrong type to `table_faults`. Reports each key under
/// `remote` whose protocol is not linked.
fn check_protocol_keys(
    settings: &Settings,
    protocols: &Protocols,
    table_faults: &mut TableFaults,
    definitions: &mut Definitions,
) {
    let config = definitions.config().clone();
    let exports = settings.exports.keys();
    let exports = Vec::from_iter(exports.map(|name| ProtocolSettings::for_export(&config, name)));
    let clients = settings.client_tables();
    let clients = Vec::from_iter(clients.map(|table| ProtocolSettings::new(&config, table)));

    for key in protocols.iter().flat_map(|protocol| protocol.keys()) {
        let tables = match key.kind {
            KeyKind::Remote => continue,
            KeyKind::Export | KeyKind::ExportListener => &exports,
            KeyKind::Client => &clients,
        };
        for table in tables {
            if let Some(fault) = key.fault_in(table) {
                table_faults.add(table.table(), fault);
            }
        }
    }

    let remote = ProtocolSettings::new(&config, "remote");
    for gate in protocols.missing_features() {
        for name in gate.keys {
            if ProtocolKey::remote(name).is_set_in(&remote) {
                definitions.report(gate.fault(&config, &remote.key(name)));
            }
        }
    }
}
