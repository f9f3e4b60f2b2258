//! Roots: reduces the application to some components and what they need.

mod paths;
mod remedy;

use std::panic::Location;

use rustc_hash::FxHashSet;

use self::paths::RootPaths;
pub(super) use self::remedy::DisplacedNeeds;
pub use self::remedy::suggest_roots;
use super::reach::Reach;
use super::{Bindings, Definitions, Graph, Inactive, InactiveReason};
use crate::definition::FileAndLine;
use crate::type_key::TypeKey;
use crate::{Definition, Fault};

/// One call of `ContainerBuilder::root`.
pub(crate) struct RootType {
    pub(crate) key: TypeKey,
    pub(crate) location: &'static Location<'static>,
}

pub(super) struct Roots {
    types: Vec<RootType>,
    paths: RootPaths,
}

impl Roots {
    pub(super) fn new(types: Vec<RootType>, paths: &[String]) -> Self {
        Self {
            types,
            paths: RootPaths::new(paths),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.types.is_empty() && self.paths.is_empty()
    }

    pub(super) fn type_keys(&self) -> impl Iterator<Item = TypeKey> {
        self.types.iter().map(|root| root.key)
    }

    /// Moves what the roots do not need to the inactive components, and withdraws the faults that
    /// concern only those. Returns the bindings of what remains.
    pub(super) fn select(&mut self, definitions: &mut Definitions) -> Bindings {
        let bindings = Bindings::of(&definitions.active);
        let by_path = self.paths.select(&definitions.active, &bindings);
        self.mark_stand_ins(&mut definitions.active, &by_path);

        let active = &definitions.active;
        let mut reach = Reach::new(active, &bindings);
        reach.add_permanent(&definitions.kept_types);
        for key in self.type_keys() {
            reach.add_providers(key);
        }
        for component in by_path {
            reach.add_component(component);
        }

        let mut reasons = Vec::with_capacity(active.len());
        for (component, definition) in active.iter().enumerate() {
            let reason = if reach.origin_of(component).is_some() {
                None
            } else if bindings.is_displaced(component, definition) {
                let winner = bindings.winner_over(definition, active);
                Some(InactiveReason::Displaced(winner))
            } else {
                Some(InactiveReason::LeftOut)
            };
            definitions
                .faults
                .set_relevant(definition, reason.is_none());
            reasons.push(reason);
        }
        for inactive in &definitions.inactive {
            let is_relevant = self.might_need(inactive, &reach);
            definitions
                .faults
                .set_relevant(&inactive.definition, is_relevant);
        }

        super::bindings::deactivate(&mut definitions.active, &mut definitions.inactive, reasons);
        Bindings::of(&definitions.active)
    }

    /// Returns whether the application might have `inactive`, if its condition could be read.
    fn might_need(&self, inactive: &Inactive, reach: &Reach<'_>) -> bool {
        let definition = &inactive.definition;
        inactive.has_unreadable_condition()
            && (definition.internal
                || reach.origin_asking_for(definition).is_some()
                || !self.paths.covering(definition).is_empty())
    }

    /// Tells each replacement whether it is a root, which decides whether it is exported.
    fn mark_stand_ins(&self, active: &mut [Definition], by_path: &[usize]) {
        let types = FxHashSet::from_iter(self.type_keys().map(|key| key.id));
        for (component, definition) in active.iter_mut().enumerate() {
            let key = definition.key;
            if let Some(stand_in) = &mut definition.stand_in {
                stand_in.is_root_by_its_type = types.contains(&key.id) || self.paths.names(key);
                stand_in.is_root =
                    stand_in.is_root_by_its_type || by_path.binary_search(&component).is_ok();
            }
        }
    }

    /// Returns a fault for each root that has selected no component.
    pub(super) fn faults(&self, graph: &Graph) -> Vec<Fault> {
        let mut faults = Vec::new();
        for RootType { key, location } in &self.types {
            if graph.bindings.all(key.id).is_empty() {
                let needed_by = format!("named as a root ({})", FileAndLine(location));
                faults.push(graph.unresolved(*key, None, vec![needed_by], true));
            }
        }
        faults.extend(self.paths.faults(graph));
        faults
    }
}

/// Returns whether the application has roots, so that some active components may be left out.
pub fn has_roots(definitions: &Definitions) -> bool {
    definitions.has_roots
}

/// Makes every provider of `T` stay, whatever the roots are.
pub fn keep_despite_roots<T: ?Sized + 'static>(definitions: &mut Definitions) {
    definitions.kept_types.push(TypeKey::of::<T>());
}

impl Graph {
    /// Returns the components that would be active if there were no roots.
    pub(super) fn left_out(&self) -> impl Iterator<Item = &Definition> {
        self.inactive
            .iter()
            .filter(|inactive| matches!(inactive.reason, InactiveReason::LeftOut))
            .map(|inactive| &inactive.definition)
    }
}
