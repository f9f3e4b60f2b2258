//! The faults that show only once it is settled which components are active.

use std::collections::BTreeMap;

use wirebean_container::{Definition, Fault, Graph};

use super::placement::Placement;
use super::plan::ExportListener;
use super::{Exported, ServerPlan};
use crate::keys::member_key;
use crate::{Guard, ProtocolSettings, Server, check_address};

impl ServerPlan {
    pub(crate) fn validate(&self, graph: &Graph) -> Vec<Fault> {
        [
            self.bad_export_keys(),
            self.bad_listeners(graph),
            self.bad_exports(graph),
        ]
        .concat()
    }

    fn bad_export_keys(&self) -> Vec<Fault> {
        let mut faults = Vec::new();
        for export in self.settings.exports.keys() {
            let table = ProtocolSettings::of_export(&self.config, export);
            faults.extend(self.keys_of_missing_protocols(&table));
            for protocol in self.protocols.iter() {
                faults.extend(protocol.check_export_keys(&table).err());
            }
        }
        faults
    }

    /// One fault for each protocol that has keys in `table` and is not linked. A process that serves
    /// nothing never gets here, so it can share a file with the servers that have the protocol.
    fn keys_of_missing_protocols(&self, table: &ProtocolSettings) -> Vec<Fault> {
        // Empty text, as `${STYLE:}` gives, is how a shared file leaves such a key out.
        let is_set = |name: &&&str| {
            let text = table.get::<String>(name);
            !text.is_ok_and(|text| text.unwrap_or_default().is_empty())
        };
        let faults = self.protocols.missing().filter_map(|gate| {
            let name = gate.export_keys.iter().find(is_set)?;
            Some(gate.fault(&self.config, &table.key(name)))
        });
        faults.collect()
    }

    fn bad_listeners(&self, graph: &Graph) -> Vec<Fault> {
        let is_guarded = Guard::will_be_active(graph);
        let check = |listener: &str, key: &str, address: &str| {
            check_address(
                &self.config,
                key,
                address,
                &self.exposure(listener, is_guarded),
            )
        };
        let mut faults = Vec::new();
        for ExportListener {
            base_listener,
            key,
            address,
            ..
        } in &self.export_listeners
        {
            faults.extend(check(base_listener, key, address));
            if self.protocols.shared_listener(base_listener).is_some() {
                let problem = format!(
                    "asks for a listener for one export, which `{base_listener}` cannot be, since protocols share it"
                );
                let remedy =
                    "remove it; only a protocol with a `Server` of its own can have such a key";
                faults.push(self.config.fault(key, &problem).help(remedy));
            } else {
                faults.extend(self.missing_server(graph, base_listener, key));
            }
        }

        let known = self.protocols.listeners();
        let listeners = self.settings.listen.iter();
        for (name, address) in listeners.filter(|(name, _)| known.contains(&name.as_str())) {
            let key = member_key("remote.listen", name);
            faults.extend(check(name, &key, address));
            faults.extend(self.missing_server(graph, name, &key));
        }
        faults
    }

    /// The fault of the address at `key`, if no component serves the listener `name`.
    fn missing_server(&self, graph: &Graph, name: &str, key: &str) -> Option<Fault> {
        let is_its_server = |it: &Definition| it.provides::<dyn Server>() && it.name() == name;
        if graph.definitions().iter().any(is_its_server) {
            return None;
        }
        let remedy = match self.protocols.shared_listener(name) {
            Some(shared) => shared.how_to_join.to_owned(),
            None => format!(
                "its protocol needs a component that provides `dyn Server` with the name \"{name}\""
            ),
        };
        Some(
            self.config
                .fault(key, "has nothing to serve it")
                .help(remedy),
        )
    }

    fn bad_exports(&self, graph: &Graph) -> Vec<Fault> {
        let mut faults = Vec::new();
        let mut wildcard = None;
        let mut owners = BTreeMap::new();
        for definition in graph.definitions() {
            for exported in definition.annotations::<Exported>() {
                let plan = self.export(definition, exported);
                for warning in &plan.warnings {
                    tracing::warn!("{warning}");
                }
                faults.extend(plan.faults);
                faults.extend(self.first_clash(definition, &plan.placements, &mut owners));
                let announced =
                    |placement: &Placement| self.wildcard_announcement(placement.protocol);
                wildcard = wildcard.or_else(|| plan.placements.iter().find_map(announced));
            }
        }
        faults.extend(wildcard);
        faults
    }

    /// Records this definition's names and paths, and reports the first that is already taken.
    fn first_clash<'a>(
        &self,
        definition: &'a Definition,
        placements: &[Placement],
        owners: &mut BTreeMap<String, &'a Definition>,
    ) -> Option<Fault> {
        // Names clash only on a protocol that has a listener.
        let served = placements
            .iter()
            .filter(|it| self.can_be_reached(it.protocol));
        let mut first = None;
        for claim in served.flat_map(|placement| self.claims(placement)) {
            if let Some(earlier) = owners.insert(claim.clone(), definition) {
                first.get_or_insert_with(|| clash(&claim, earlier, definition));
            }
        }
        first
    }

    /// What no other export may have too: its name where it is served, and its path.
    fn claims(&self, placement: &Placement) -> Vec<String> {
        let has_own_listener = self
            .export_listeners
            .iter()
            .any(|it| it.name == placement.listener);
        let over = if has_own_listener {
            &placement.listener
        } else {
            placement.protocol
        };
        let mut claims = vec![format!("as `{}` over `{over}`", placement.name)];
        claims.extend(
            placement
                .path
                .iter()
                .map(|path| format!("at the path {path}")),
        );
        claims
    }
}

fn clash(claim: &str, first: &Definition, second: &Definition) -> Fault {
    Fault::new(format!("two services are exported {claim}"))
        .note(first.to_string())
        .note(second.to_string())
        .help("rename one with `#[remote(name = \"..\")]`, or give it its own `names` or `paths` in `[remote.exports]`")
}
