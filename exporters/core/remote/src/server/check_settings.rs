//! Checks the server's settings for the faults that do not depend on which components are active.

use wirebean_container::wording::suggest;
use wirebean_container::{Definitions, Fault};

use super::{ExportAnnotation, ServerPlan};
use crate::check_advertised;
use crate::features::check_known_name;
use crate::keys::{is_table_for, member_key};
use crate::scan::ServiceAnnotation;

/// The name in `remote.allow_anonymous` for the application's own HTTP routes.
pub(super) const OWN_ROUTES: &str = "routes";

impl ServerPlan {
    pub(super) fn check_settings(&self, definitions: &Definitions) -> Vec<Fault> {
        let mut faults = self.check_names();
        faults.extend(self.check_names_in_exports());
        for (name, address) in &self.settings.advertise {
            let key = member_key("remote.advertise", name);
            faults.extend(check_advertised(&self.config, &key, address));
        }
        faults.extend(self.check_export_tables(definitions));
        if !self.has_roots {
            for export in self.settings.exports.keys() {
                let table = member_key("remote.exports", export);
                faults.extend_from_slice(self.table_faults.of(&table));
            }
        }
        faults
    }

    /// Returns a fault for each unknown protocol or listener that is named outside the exports'
    /// tables.
    fn check_names(&self) -> Vec<Fault> {
        let settings = &self.settings;
        let protocols = self.protocols.names();
        let listeners = self.protocols.listeners();
        let protocols_and_listeners =
            [protocols.as_slice(), listeners.as_slice(), &[OWN_ROUTES]].concat();

        let mut faults = Vec::new();
        let mut check = |key: &str, noun, name: &String, known: &[&str]| {
            faults.extend(check_known_name(&self.config, key, noun, name, known));
        };
        for name in settings.protocols.iter().flatten() {
            check("remote.protocols", "protocol", name, &protocols);
        }
        for name in settings.allow_anonymous.names() {
            check(
                "remote.allow_anonymous",
                "protocol",
                name,
                &protocols_and_listeners,
            );
        }
        for name in settings.tls.listeners() {
            check("remote.tls.listeners", "listener", name, &listeners);
        }
        for (table, addresses) in [
            ("remote.listen", &settings.listen),
            ("remote.advertise", &settings.advertise),
        ] {
            for name in addresses.keys() {
                check(&member_key(table, name), "listener", name, &listeners);
            }
        }
        faults
    }

    /// Returns a fault for each unknown protocol that a table `[remote.exports.X]` names.
    fn check_names_in_exports(&self) -> Vec<Fault> {
        let protocols = self.protocols.names();
        let check = |key: &str, name: &str| {
            check_known_name(&self.config, key, "protocol", name, &protocols)
        };

        let mut faults = Vec::new();
        for (export, export_settings) in &self.settings.exports {
            let table = member_key("remote.exports", export);
            for name in export_settings.protocols.iter().flatten() {
                faults.extend(check(&format!("{table}.protocols"), name));
            }
            for (field, by_protocol) in [
                ("names", &export_settings.names),
                ("paths", &export_settings.paths),
            ] {
                for name in by_protocol.keys() {
                    faults.extend(check(&format!("{table}.{field}.{name}"), name));
                }
            }
        }
        faults
    }

    /// Checks that each `[remote.exports.X]` names a service, and that its paths are valid.
    ///
    /// The service only has to be linked. It need not be exported by this process, because several
    /// hosts may share a configuration file.
    fn check_export_tables(&self, definitions: &Definitions) -> Vec<Fault> {
        // Listing the services builds their descriptions, which most starts do not need.
        if self.settings.exports.is_empty() {
            return Vec::new();
        }

        let export_names = definitions
            .linked::<ExportAnnotation>()
            .map(|(annotation, _)| annotation.name());
        let service_names = definitions
            .linked::<ServiceAnnotation>()
            .map(|(annotation, _)| annotation.service().name);
        let known: Vec<&str> = export_names.chain(service_names).collect();

        let mut faults = Vec::new();
        for (name, export_settings) in &self.settings.exports {
            let table = member_key("remote.exports", name);
            if !known.iter().any(|known| is_table_for(name, known)) {
                let fault = self.config.fault(&table, "names no service of this binary");
                faults.push(fault.help(suggest(name, &known)));
            }
            for (protocol, path) in &export_settings.paths {
                let key = format!("{table}.paths.{protocol}");
                faults.extend(self.check_path(&key, protocol, path));
            }
        }
        faults
    }

    fn check_path(&self, key: &str, protocol: &str, path: &str) -> Option<Fault> {
        let protocol = self.protocols.by_name(protocol);
        if protocol.is_some_and(|protocol| !protocol.has_paths()) {
            let fault = self
                .config
                .fault(key, "is for a protocol that has no paths");
            return Some(fault.help("rename the service with `names`"));
        }
        let remedy = "start it with `/`, and use letters, digits and - . _ ~ / alone";
        (!is_plain_path(path)).then(|| self.config.fault(key, "is not a path").help(remedy))
    }
}

/// Returns whether `path` starts with `/` and has no character that a URL would have to escape.
pub fn is_plain_path(path: &str) -> bool {
    path.starts_with('/')
        && path
            .chars()
            .all(|character| character.is_ascii_alphanumeric() || "-._~/".contains(character))
}
