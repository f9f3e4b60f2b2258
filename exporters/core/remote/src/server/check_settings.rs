//! The faults that the server's settings have by themselves, whichever components are active.

use wirebean_container::wording::suggest;
use wirebean_container::{Definitions, Fault};

use super::{Exported, ServerPlan};
use crate::check_advertised;
use crate::features::unknown_name;
use crate::keys::{is_table_for, member_key};
use crate::scan::Declared;

/// What `remote.allow_anonymous` calls the requests that the application answers by itself.
pub(super) const OWN_ROUTES: &str = "routes";

impl ServerPlan {
    pub(super) fn check_settings(&self, definitions: &Definitions) -> Vec<Fault> {
        let mut faults = self.unknown_names();
        for (name, address) in &self.settings.advertise {
            let key = member_key("remote.advertise", name);
            faults.extend(check_advertised(&self.config, &key, address));
        }
        faults.extend(self.bad_export_tables(definitions));
        faults
    }

    fn unknown_names(&self) -> Vec<Fault> {
        let settings = &self.settings;
        let protocols = self.protocols.names();
        let listeners = self.protocols.listeners();
        let either = [protocols.as_slice(), listeners.as_slice(), &[OWN_ROUTES]].concat();

        let mut faults = Vec::new();
        let mut check = |key: &str, noun, name: &String, known: &[&str]| {
            faults.extend(unknown_name(&self.config, key, noun, name, known))
        };
        for name in settings.protocols.iter().flatten() {
            check("remote.protocols", "protocol", name, &protocols);
        }
        for name in settings.allow_anonymous.names() {
            check("remote.allow_anonymous", "protocol", name, &either);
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
        for (export, own) in &settings.exports {
            let table = member_key("remote.exports", export);
            for name in own.protocols.iter().flatten() {
                check(&format!("{table}.protocols"), "protocol", name, &protocols);
            }
            for (field, by_protocol) in [("names", &own.names), ("paths", &own.paths)] {
                for name in by_protocol.keys() {
                    check(
                        &format!("{table}.{field}.{name}"),
                        "protocol",
                        name,
                        &protocols,
                    );
                }
            }
        }
        faults
    }

    /// A table may be for an export that is not active here, since hosts share their files.
    fn bad_export_tables(&self, definitions: &Definitions) -> Vec<Fault> {
        let mut faults = Vec::new();
        for (name, own) in &self.settings.exports {
            let exported = definitions
                .linked::<Exported>()
                .map(|(exported, _)| exported.name());
            let declared = definitions
                .linked::<Declared>()
                .map(|(declared, _)| declared.service().name);
            let known: Vec<&str> = exported.chain(declared).collect();
            let table = member_key("remote.exports", name);
            if !known.iter().any(|known| is_table_for(name, known)) {
                let fault = self.config.fault(&table, "names no service of this binary");
                faults.push(fault.help(suggest(name, &known)));
            }
            for (protocol, path) in &own.paths {
                faults.extend(self.bad_path(&format!("{table}.paths.{protocol}"), protocol, path));
            }
        }
        faults
    }

    fn bad_path(&self, key: &str, protocol: &str, path: &str) -> Option<Fault> {
        let protocol = self.protocols.named(protocol);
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

/// Whether `path` can be a route, with nothing in it that has to be escaped.
pub fn is_plain_path(path: &str) -> bool {
    path.starts_with('/')
        && path
            .chars()
            .all(|character| character.is_ascii_alphanumeric() || "-._~/".contains(character))
}
