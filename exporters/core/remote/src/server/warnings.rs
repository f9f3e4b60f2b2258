//! Finds what is legal in the server's plan, and probably a mistake.

use std::collections::BTreeMap;

use wirebean_container::{Fault, Graph, Warning};

use super::selection::Selected;
use super::{ExportAnnotation, ServerPlan};
use crate::Guard;
use crate::keys::{is_table_for, member_key};

impl ServerPlan {
    pub(crate) fn warnings(&self, graph: &Graph) -> Vec<Warning> {
        let mut warnings = Vec::new();
        let selection = self.select(graph);
        let mut exports_by_protocol: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        for export in &selection.exports {
            let definition = &graph.definitions()[export.component];
            let plan = self.plan_export(definition, &export.annotation);
            warnings.extend(plan.warnings);
            for placement in plan.placements {
                let exports = exports_by_protocol.entry(placement.protocol).or_default();
                exports.push(format!("the export `{}` of {definition}", placement.name));
            }
        }
        if exports_by_protocol.is_empty() {
            for unasked in &selection.unasked {
                warnings.extend(self.unexported_replacement_warning(unasked, graph));
            }
        }

        let is_guarded = Guard::will_be_active(graph);
        for (protocol, exports) in exports_by_protocol {
            warnings.extend(self.refused_protocol_warning(protocol, exports, is_guarded));
        }
        warnings.extend(self.refused_routes_warnings(graph));
        let annotations = Vec::from_iter(selection.annotations());
        for table in self.settings.exports.keys() {
            warnings.extend(self.ignored_table_warning(table, &annotations));
        }
        warnings
    }

    /// Warns of a replacement that a listener could serve, in a process that exports nothing. That
    /// looks like a stub server whose author expects the replacement to be exported.
    fn unexported_replacement_warning(&self, unasked: &Selected, graph: &Graph) -> Option<Warning> {
        let definition = &graph.definitions()[unasked.component];
        let plan = self.plan_export(definition, &unasked.annotation);
        let mut placements = plan.placements.iter();
        if !placements.any(|placement| self.has_listener(placement.protocol)) {
            return None;
        }

        let name = unasked.annotation.name();
        let table = member_key("remote.exports", name);
        let headline = format!("{definition} is not exported, so the listeners serve no service");
        let remedy = format!(
            "to export it as `{name}`, add `.root::<dyn {}>()` or set `{table}.enabled` to true",
            unasked.annotation.service().trait_name
        );
        let fault = Fault::new(headline).help(remedy);
        Some(Warning::new("unexported-replacement", name, fault))
    }

    /// Warns if `[remote.exports.<table>]` seems meant for one of `exports`, and applies to none.
    /// Its `roles` would then guard nothing.
    ///
    /// Either the table has the trait's name although the attribute renames the export, or another
    /// table spells the same name differently and is used instead.
    fn ignored_table_warning(&self, table: &str, exports: &[&ExportAnnotation]) -> Option<Warning> {
        let table_of = |export: &ExportAnnotation| {
            let (used, _) = self.export_table(export.name())?;
            Some(used.as_str())
        };
        if exports.iter().any(|export| table_of(export) == Some(table)) {
            return None;
        }
        let is_for_left_out = |name: &&str| {
            let used = self.export_table(name);
            used.is_some_and(|(used, _)| used == table)
        };
        if self.names_before_roots.iter().any(is_for_left_out) {
            return None;
        }

        let meant = exports.iter().find(|export| {
            is_table_for(table, export.name()) || is_table_for(table, export.service().name)
        })?;
        let key = member_key("remote.exports", table);
        let right_key = member_key("remote.exports", table_of(meant).unwrap_or(meant.name()));
        let fault = self.config.fault(&key, "applies to no export");
        let fault = fault.help(format!("did you mean `{right_key}`?"));
        Some(Warning::new(Warning::UNUSED_KEY, key, fault))
    }
}
