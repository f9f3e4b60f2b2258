//! Matches the paths in `container.roots` to components.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::plan::{Bindings, Graph, Inactive, empty_package_help};
use crate::type_key::TypeKey;
use crate::wording::{abridge, excerpt};
use crate::{Definition, Fault};

const KEY: &str = "container.roots";

/// How many paths that select nothing get a diagnosis. Each diagnosis searches all components.
const MAX_DIAGNOSED: usize = 20;

pub(super) struct RootPaths {
    /// The distinct paths, in the order in which they are written.
    paths: Vec<String>,
    /// The index of each path. A component looks up its own few paths here, so the time does not
    /// grow with the product of components and paths.
    positions: FxHashMap<String, usize>,
    /// For each path, whether it has selected a component.
    has_selected: Vec<bool>,
}

impl RootPaths {
    pub(super) fn new(written: &[String]) -> Self {
        let mut paths = Vec::new();
        let mut positions = FxHashMap::default();
        for path in written.iter().map(|path| path.trim()) {
            if !positions.contains_key(path) {
                positions.insert(path.to_owned(), paths.len());
                paths.push(path.to_owned());
            }
        }
        Self {
            has_selected: vec![false; paths.len()],
            paths,
            positions,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.paths.is_empty()
    }

    /// Returns whether one of the paths is that of the type `key`.
    pub(super) fn names(&self, key: TypeKey) -> bool {
        self.position(key.path()).is_some()
    }

    /// Returns the components that the paths select, in ascending order.
    pub(super) fn select(&mut self, active: &[Definition], bindings: &Bindings) -> Vec<usize> {
        let mut selected = Vec::new();
        if self.is_empty() {
            return selected;
        }
        for (component, definition) in active.iter().enumerate() {
            let selecting = self.selecting(component, definition, bindings);
            if !selecting.is_empty() {
                selected.push(component);
            }
            for position in selecting {
                self.has_selected[position] = true;
            }
        }
        selected
    }

    /// Returns the paths that make a root of an active component.
    fn selecting(
        &self,
        component: usize,
        definition: &Definition,
        bindings: &Bindings,
    ) -> Vec<usize> {
        let Definition {
            key, module, item, ..
        } = *definition;
        let mut positions = Vec::new();
        if !bindings.is_displaced(component, definition) {
            positions.extend(self.naming_module(module));
            positions.extend(self.naming_item(key, module, item));
        } else if definition.replaced.is_empty() {
            // To name a component is to hold it by its own type. So the process that serves a trait
            // can share the client entry with which the other processes call it.
            positions.extend(self.naming_item(key, module, item));
        }

        let provided = definition.view_types();
        let provided = provided.filter(|&view| bindings.is_provider(component, view));
        let traits = provided.filter(|view| view.is_trait());
        positions.extend(traits.filter_map(|view| self.position(view.path())));

        // A replacement is a root in place of its originals. A module selects no inactive one, and
        // so does not cause its replacement to be exported.
        for original in definition.stand_in.iter().flat_map(|own| &own.originals) {
            if original.was_active {
                positions.extend(self.naming_module(original.module));
            }
            positions.extend(self.naming_item(original.key, original.module, original.item));
        }
        positions
    }

    /// Returns the paths that match `definition`, whether or not it is active.
    pub(super) fn covering(&self, definition: &Definition) -> BTreeSet<usize> {
        let mut positions = BTreeSet::from_iter(self.naming_module(definition.module));
        positions.extend(self.naming_item(definition.key, definition.module, definition.item));
        let views = definition.view_types();
        positions.extend(views.filter_map(|view| self.position(view.path())));
        positions
    }

    /// Returns the paths that name `module`, or a module above it.
    fn naming_module(&self, module: &str) -> impl Iterator<Item = usize> {
        let parents = module.match_indices("::").map(|(end, _)| &module[..end]);
        parents
            .chain([module])
            .filter_map(|path| self.position(path))
    }

    /// Returns the paths that name a component's declaring item, or its own type.
    fn naming_item(&self, key: TypeKey, module: &str, item: &str) -> impl Iterator<Item = usize> {
        let as_item = self.position(&format!("{module}::{item}"));
        let as_item = as_item.filter(|_| !item.is_empty());
        let as_type = self.position(key.path()).filter(|_| !key.is_trait());
        as_item.into_iter().chain(as_type)
    }

    fn position(&self, path: &str) -> Option<usize> {
        // A definition that was built in code has an empty module, which no path names.
        let position = self.positions.get(path).copied();
        position.filter(|_| !path.is_empty())
    }

    /// Returns a fault for each path that has selected no component.
    pub(super) fn faults(&self, graph: &Graph) -> Vec<Fault> {
        let idle = (0..self.paths.len()).filter(|&position| !self.has_selected[position]);
        let mut faults = Vec::new();
        for position in idle {
            let fault = if faults.len() < MAX_DIAGNOSED {
                self.diagnose(position, graph)
            } else {
                self.fault(position, "matches no active component", graph)
            };
            faults.push(fault);
        }
        faults
    }

    fn diagnose(&self, position: usize, graph: &Graph) -> Fault {
        let is_covered =
            |inactive: &&Inactive| self.covering(&inactive.definition).contains(&position);
        let inactive = Vec::from_iter(graph.inactive.iter().filter(is_covered));
        if inactive.is_empty() {
            let help = empty_package_help(&excerpt(&self.paths[position]), known_paths(graph));
            return self
                .fault(position, "matches no component", graph)
                .help(help);
        }

        let notes = inactive.iter().map(|Inactive { definition, reason }| {
            format!("it matches {definition}, but {reason}")
        });
        let remedy = inactive.iter().find_map(|inactive| inactive.remedy());
        let remedy = remedy.unwrap_or_else(|| "name a component or a trait itself".to_owned());
        self.fault(position, "matches no active component", graph)
            .notes(abridge(notes.collect()))
            .help(format!("{remedy}, or remove the path"))
    }

    fn fault(&self, position: usize, problem: &str, graph: &Graph) -> Fault {
        let path = excerpt(&self.paths[position]);
        Fault::new(format!("the root path `{path}` {problem}"))
            .note(format!("named by {}", graph.config.subject(KEY)))
    }
}

/// Returns the path of every component of the application, and of every type that one provides.
fn known_paths(graph: &Graph) -> impl Iterator<Item = String> {
    let inactive = graph.inactive.iter().map(|inactive| &inactive.definition);
    let all = graph.definitions.iter().chain(inactive);
    all.filter(|definition| !definition.internal)
        .flat_map(|definition| {
            let Definition { module, item, .. } = definition;
            let declared = (!item.is_empty()).then(|| format!("{module}::{item}"));
            let provided = definition.view_types().map(|view| view.path().to_owned());
            provided.chain(declared)
        })
}
