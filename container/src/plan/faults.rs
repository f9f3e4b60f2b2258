//! The faults that are found before the graph is wired, some of which concern a single component.

use rustc_hash::FxHashSet;

use super::Definitions;
use crate::{Definition, Fault};

struct Entry {
    fault: Fault,
    is_relevant: bool,
    /// A note that names roots as a remedy.
    remedy: Option<String>,
}

/// The faults in the order in which they were reported. A definition has the indexes of its own.
#[derive(Default)]
pub(super) struct EarlyFaults(Vec<Entry>);

impl EarlyFaults {
    /// Adds a fault that holds whatever the roots are.
    pub(super) fn push(&mut self, fault: Fault) {
        self.0.push(Entry {
            fault,
            is_relevant: true,
            remedy: None,
        });
    }

    pub(super) fn extend(&mut self, faults: impl IntoIterator<Item = Fault>) {
        for fault in faults {
            self.push(fault);
        }
    }

    /// Adds a fault that is withdrawn if roots leave `definition` out.
    pub(super) fn push_for(&mut self, definition: &mut Definition, fault: Fault) {
        definition.faults.push(self.0.len());
        self.push(fault);
    }

    pub(super) fn set_relevant(&mut self, definition: &Definition, is_relevant: bool) {
        for &position in &definition.faults {
            self.0[position].is_relevant = is_relevant;
        }
    }

    pub(super) fn set_remedy(&mut self, definition: &Definition, remedy: impl Fn() -> String) {
        for &position in &definition.faults {
            self.0[position].remedy = Some(remedy());
        }
    }

    /// Returns the relevant faults. Several components can have the same fault, and roots are a
    /// remedy for it only if they are one for each of them.
    pub(super) fn into_relevant(mut self) -> Vec<Fault> {
        self.0.retain(|entry| entry.is_relevant);
        let without_remedy = self.0.iter().filter(|entry| entry.remedy.is_none());
        let mut shown = FxHashSet::from_iter(without_remedy.map(|entry| entry.fault.to_string()));

        let mut faults = Vec::new();
        for Entry { fault, remedy, .. } in self.0 {
            if remedy.is_none() || shown.insert(fault.to_string()) {
                faults.push(fault.notes(remedy));
            }
        }
        faults
    }
}

/// Adds `definition` with the `faults` of its configuration. They are reported unless roots leave
/// the component out.
pub fn add_with_faults(
    definitions: &mut Definitions,
    mut definition: Definition,
    faults: impl IntoIterator<Item = Fault>,
) {
    for fault in faults {
        definitions.faults.push_for(&mut definition, fault);
    }
    definitions.add(definition);
}
