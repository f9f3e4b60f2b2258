//! Reads the table `remote`, and sets aside the faults in the table of each export and proxy.
//!
//! Such a fault counts only if the roots leave the export or the proxy in the application.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use wirebean_container::{Config, Definitions, Fault, Unread, shared_settings, whole_settings};

use crate::keys::member_key;
use crate::settings::{ClientSettings, ExportSettings, Settings};

type Outline = Settings<Unread<ExportSettings>, Unread<ClientSettings>>;

/// Faults that have not been reported yet, by the key of the table that they are in.
#[derive(Debug, Default)]
pub struct TableFaults(BTreeMap<String, Vec<Fault>>);

impl TableFaults {
    pub(crate) fn add(&mut self, table: &str, fault: Fault) {
        self.0.entry(table.to_owned()).or_default().push(fault);
    }

    /// Returns the faults of the table that has the key `table`.
    pub fn of(&self, table: &str) -> &[Fault] {
        self.0.get(table).map_or(&[], Vec::as_slice)
    }

    /// Reads `table`. If that fails, records the fault and returns the defaults.
    fn read<T: DeserializeOwned + Default>(&mut self, table: &str, config: &Config) -> T {
        config.get(table).unwrap_or_else(|error| {
            self.add(table, error.into());
            T::default()
        })
    }

    /// Reads each table under `parent` that has one of the `names`. One that cannot be read gets
    /// its defaults, and its fault is recorded.
    pub fn read_each<'a, T: DeserializeOwned + Default>(
        &mut self,
        parent: &str,
        names: impl Iterator<Item = &'a String>,
        config: &Config,
    ) -> BTreeMap<String, T> {
        let read = |name: &String| (name.clone(), self.read(&member_key(parent, name), config));
        names.map(read).collect()
    }
}

/// Reads the table `remote`. Returns `None` if it has a fault that concerns the whole process.
pub(crate) fn read(
    definitions: &mut Definitions,
    foreign_keys: &[String],
) -> Option<(Settings, TableFaults)> {
    let mut faults = TableFaults::default();
    if let Some(settings) = whole_settings(definitions, "remote", foreign_keys) {
        return Some((settings, faults));
    }

    let outline: Outline = shared_settings(definitions, "remote", foreign_keys)?;
    let config = definitions.config().clone();
    let exports = faults.read_each("remote.exports", outline.exports.keys(), &config);
    let clients = faults.read_each("remote.clients", outline.clients.keys(), &config);

    let mut scans = Vec::new();
    for position in 0..outline.scan.len() {
        let table = format!("remote.scan[{position}]");
        let mut scan: ClientSettings = faults.read(&table, &config);
        // Without its package, nobody knows which proxies a scan is for.
        match config.get(&format!("{table}.package")) {
            Ok(package) => scan.package = package,
            Err(error) => {
                definitions.report(error);
                return None;
            }
        }
        scans.push(scan);
    }
    Some((outline.with_tables(exports, clients, scans), faults))
}
