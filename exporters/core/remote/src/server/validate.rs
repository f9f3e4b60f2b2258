//! Validates the server's plan, once the container has decided which components are active.

use std::collections::{BTreeMap, BTreeSet};

use wirebean_container::{Definition, Fault, Graph, suggest_roots};

use super::ServerPlan;
use super::placement::Placement;
use super::plan::ExportListener;
use super::selection::Selection;
use crate::keys::member_key;
use crate::{Guard, ProtocolSettings, Server, check_address};

/// The component that has taken each name or path, keyed by the [claim](ServerPlan::claims).
type ClaimOwners<'a> = BTreeMap<String, &'a Definition>;

impl ServerPlan {
    /// Returns the faults of the exports' keys, of the listeners and of the exports, in that order.
    pub(crate) fn validate(&self, graph: &Graph) -> Vec<Fault> {
        let is_guarded = Guard::will_be_active(graph);
        let selection = self.select(graph);
        let tables = self.tables_to_check(&selection);
        let mut faults = self.check_export_keys(&tables);
        for listener in &self.export_listeners {
            if tables.contains(listener.export.as_str()) {
                faults.extend(self.check_export_listener(listener, graph, is_guarded));
            }
        }
        faults.extend(self.check_base_listeners(graph, is_guarded));
        faults.extend(self.check_exports(graph, &selection));
        faults
    }

    /// Returns the names of the tables `[remote.exports.X]` that have to be valid. With roots,
    /// those are the tables of the exports that remain, because other processes use the rest.
    fn tables_to_check(&self, selection: &Selection) -> BTreeSet<&str> {
        if !self.has_roots {
            return self.settings.exports.keys().map(String::as_str).collect();
        }
        selection
            .annotations()
            .filter_map(|annotation| self.export_table(annotation.name()))
            .map(|(table, _)| table.as_str())
            .collect()
    }

    /// Checks the keys that belong to protocols, in each of the exports' `tables`.
    fn check_export_keys(&self, tables: &BTreeSet<&str>) -> Vec<Fault> {
        let mut faults = Vec::new();
        for export in tables {
            let table = ProtocolSettings::for_export(&self.config, export);
            // Without roots, `check_settings` has reported these.
            if self.has_roots {
                faults.extend_from_slice(self.table_faults.of(table.table()));
            }
            faults.extend(self.check_keys_of_missing_protocols(&table));
            for protocol in self.protocols.iter() {
                faults.extend(protocol.check_export_keys(&table).err());
            }
        }
        faults
    }

    /// Returns one fault for each protocol that has keys in `table` and is not linked.
    ///
    /// A process that serves nothing skips this check, so it can share a configuration file with
    /// servers that have the protocol.
    fn check_keys_of_missing_protocols(&self, table: &ProtocolSettings) -> Vec<Fault> {
        let is_set = |name: &str| match table.get::<String>(name) {
            // A shared file leaves such a key out by making it empty, as `${STYLE:}` does.
            Ok(Some(text)) => !text.is_empty(),
            Ok(None) => false,
            Err(_) => true,
        };

        let mut faults = Vec::new();
        for gate in self.protocols.missing_features() {
            if let Some(name) = gate.export_keys.iter().find(|name| is_set(name)) {
                faults.push(gate.fault(&self.config, &table.key(name)));
            }
        }
        faults
    }

    /// Checks the address and the server of a listener that one export asks for.
    fn check_export_listener(
        &self,
        listener: &ExportListener,
        graph: &Graph,
        is_guarded: bool,
    ) -> Vec<Fault> {
        let ExportListener {
            base_listener,
            key,
            address,
            ..
        } = listener;
        let exposure = self.exposure(base_listener, is_guarded);
        let mut faults = Vec::from_iter(check_address(&self.config, key, address, &exposure));

        if self.protocols.shared_listener(base_listener).is_some() {
            let problem = format!(
                "asks for a listener for one export, which is not possible with \
                 `{base_listener}`, since protocols share it"
            );
            let remedy =
                "remove it; only a protocol with a `Server` of its own can have such a key";
            faults.push(self.config.fault(key, &problem).help(remedy));
        } else {
            faults.extend(self.check_has_server(graph, base_listener, key));
        }
        faults
    }

    /// Checks the address and the server of each listener in `[remote.listen]`.
    fn check_base_listeners(&self, graph: &Graph, is_guarded: bool) -> Vec<Fault> {
        let known = self.protocols.listeners();
        let mut faults = Vec::new();
        for (name, address) in &self.settings.listen {
            // `check_settings` has reported the unknown names.
            if !known.contains(&name.as_str()) {
                continue;
            }
            let key = member_key("remote.listen", name);
            let exposure = self.exposure(name, is_guarded);
            faults.extend(check_address(&self.config, &key, address, &exposure));
            faults.extend(self.check_has_server(graph, name, &key));
        }
        faults
    }

    /// Returns a fault for the address at `key` if no component serves the listener `name`.
    fn check_has_server(&self, graph: &Graph, name: &str, key: &str) -> Option<Fault> {
        let has_server = graph
            .definitions()
            .iter()
            .any(|definition| definition.provides::<dyn Server>() && definition.name() == name);
        if has_server {
            return None;
        }

        let remedy = match self.protocols.shared_listener(name) {
            Some(shared) => shared.how_to_join.to_owned(),
            None => format!(
                "its protocol needs a component that provides `dyn Server` with the name \"{name}\""
            ),
        };
        let fault = self
            .config
            .fault(key, "is set, but no server uses this listener");
        Some(fault.help(remedy))
    }

    /// Plans every export, and returns the faults.
    fn check_exports(&self, graph: &Graph, selection: &Selection) -> Vec<Fault> {
        let mut faults = Vec::new();
        let mut owners = ClaimOwners::new();
        let mut placements = Vec::new();
        for export in &selection.exports {
            let definition = &graph.definitions()[export.component];
            let plan = self.plan_export(definition, &export.annotation);
            for fault in plan.faults {
                faults.push(suggest_roots(graph, export.component, fault));
            }
            faults.extend(self.record_claims(definition, &plan.placements, &mut owners));
            placements.extend(plan.placements);
        }

        // Only the first wildcard address is reported, since many exports share one listener.
        let wildcard_fault = placements
            .iter()
            .find_map(|placement| self.check_announced_address(placement.protocol));
        faults.extend(wildcard_fault);
        faults
    }

    /// Records the names and paths of one export in `owners`. Returns a fault for the first that
    /// another export has already taken.
    fn record_claims<'a>(
        &self,
        definition: &'a Definition,
        placements: &[Placement],
        owners: &mut ClaimOwners<'a>,
    ) -> Option<Fault> {
        let mut first_clash = None;
        for placement in placements {
            // Names can clash only in a protocol that has a listener.
            if !self.has_listener(placement.protocol) {
                continue;
            }
            for claim in self.claims(placement) {
                if let Some(earlier) = owners.insert(claim.clone(), definition) {
                    first_clash.get_or_insert_with(|| clash_fault(&claim, earlier, definition));
                }
            }
        }
        first_clash
    }

    /// Returns what `placement` must not share with another export: its name within its protocol or
    /// its own listener, and its path.
    ///
    /// Each claim is worded to complete the sentence "two services are exported …".
    fn claims(&self, placement: &Placement) -> Vec<String> {
        let has_own_listener = self
            .export_listeners
            .iter()
            .any(|listener| listener.name == placement.listener);
        let namespace = if has_own_listener {
            &placement.listener
        } else {
            placement.protocol
        };

        let mut claims = vec![format!("as `{}` over `{namespace}`", placement.name)];
        if let Some(path) = &placement.path {
            claims.push(format!("at the path {path}"));
        }
        claims
    }
}

fn clash_fault(claim: &str, first: &Definition, second: &Definition) -> Fault {
    let remedy = "rename one with `#[remote(name = \"..\")]`, \
                  or give it its own `names` or `paths` in `[remote.exports]`";
    Fault::new(format!("two services are exported {claim}"))
        .note(first.to_string())
        .note(second.to_string())
        .help(remedy)
}
