//! Finds what some components need, directly or indirectly, before the graph is wired.

use std::any::TypeId;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Binding, Bindings};
use crate::Definition;
use crate::definition::{Cardinality, ComponentQuery, DependencyKind, InjectionMode};
use crate::type_key::TypeKey;

/// A search along the dependencies. It takes time in proportion to the wires that it follows.
pub(super) struct Reach<'a> {
    definitions: &'a [Definition],
    bindings: &'a Bindings,
    /// The caller's label for whatever is reached from now on.
    pub(super) origin: usize,
    /// For each component that has been reached, the origin that reached it first.
    reached: Vec<Option<usize>>,
    pending: Vec<usize>,
    /// Each type and name that has been asked for, with the origin that asked first.
    requests: FxHashMap<(TypeId, Option<&'a str>), usize>,
    /// The types of which every provider has been reached.
    exhausted: FxHashSet<TypeId>,
}

impl<'a> Reach<'a> {
    pub(super) fn new(definitions: &'a [Definition], bindings: &'a Bindings) -> Self {
        Self {
            definitions,
            bindings,
            origin: 0,
            reached: vec![None; definitions.len()],
            pending: Vec::new(),
            requests: FxHashMap::default(),
            exhausted: FxHashSet::default(),
        }
    }

    /// Returns the origin that reached `component`, if any did.
    pub(super) fn origin_of(&self, component: usize) -> Option<usize> {
        self.reached[component]
    }

    /// Returns an origin whose requests the inactive `definition` could answer if it were active.
    pub(super) fn origin_asking_for(&self, definition: &Definition) -> Option<usize> {
        definition.view_types().find_map(|key| {
            let by_type = self.requests.get(&(key.id, None));
            let by_name = || self.requests.get(&(key.id, Some(definition.name())));
            by_type.or_else(by_name).copied()
        })
    }

    /// Reaches `component`, and all that it needs.
    pub(super) fn add_component(&mut self, component: usize) {
        self.mark(component);
        self.follow_pending();
    }

    /// Reaches every provider of `key`, and all that they need.
    pub(super) fn add_providers(&mut self, key: TypeKey) {
        self.requests.entry((key.id, None)).or_insert(self.origin);
        self.mark_all(key.id);
        self.follow_pending();
    }

    /// Reaches all that `holder` needs. The holder need not be active.
    pub(super) fn add_dependencies_of(&mut self, holder: &'a Definition) {
        self.follow(holder);
        self.follow_pending();
    }

    /// Reaches what no roots leave out: the library's own components, and the providers of
    /// `kept_types`.
    pub(super) fn add_permanent(&mut self, kept_types: &[TypeKey]) {
        for (component, definition) in self.definitions.iter().enumerate() {
            if definition.internal && !self.bindings.is_displaced(component, definition) {
                self.add_component(component);
            }
        }
        for &key in kept_types {
            self.add_providers(key);
        }
    }

    fn follow_pending(&mut self) {
        while let Some(component) = self.pending.pop() {
            self.follow(&self.definitions[component]);
        }
    }

    fn follow(&mut self, holder: &'a Definition) {
        for dependency in &holder.dependencies {
            let DependencyKind::Component(query) = dependency.kind else {
                continue;
            };
            let name = dependency.selector.as_deref();
            // The library collects routers, health checks and the like. It gets those that remain,
            // and is no reason for one to remain.
            if holder.internal && name.is_none() && query.is_collection() {
                continue;
            }
            self.requests
                .entry((query.key.id, name))
                .or_insert(self.origin);
            self.mark_answers(query, name);
        }
    }

    /// Marks the providers that `query` is wired to. If it is ambiguous, marks every candidate, so
    /// that leaving some out cannot hide the fault.
    fn mark_answers(&mut self, query: ComponentQuery, name: Option<&str>) {
        let id = query.key.id;
        if let Some(name) = name {
            self.mark_each(self.bindings.all_named(id, name, self.definitions));
        } else if query.mode == InjectionMode::After {
            // `after(T)` only orders, so it does not bring back a component that has given way.
            for &Binding { component, .. } in self.bindings.all(id) {
                let definition = &self.definitions[component];
                if !self.bindings.is_displaced(component, definition) {
                    self.mark(component);
                }
            }
        } else if query.cardinality != Cardinality::All
            && let Some(chosen) = self.bindings.chosen(id)
        {
            self.mark(chosen.component);
        } else {
            self.mark_all(id);
        }
    }

    fn mark_all(&mut self, id: TypeId) {
        if self.exhausted.insert(id) {
            self.mark_each(self.bindings.all(id));
        }
    }

    fn mark_each(&mut self, bindings: &[Binding]) {
        for binding in bindings {
            self.mark(binding.component);
        }
    }

    fn mark(&mut self, component: usize) {
        if self.reached[component].is_none() {
            self.reached[component] = Some(self.origin);
            self.pending.push(component);
        }
    }
}
