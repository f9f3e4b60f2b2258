//! Matches each dependency to its providers, and checks that each injected setting can be read.

use std::any::TypeId;
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Binding, Graph, Wire, suggest_roots};
use crate::definition::{Cardinality, ComponentQuery, Dependency, DependencyKind, InjectionMode};
use crate::type_key::TypeKey;
use crate::{ConfigError, Definition, Fault};

/// How many missing types get a full diagnosis. Each diagnosis searches all components for similar
/// names, which would be slow for a very large number of faults.
const MAX_DIAGNOSED: usize = 100;

/// Groups injection points by the cause of their failure, so that each cause gives one fault.
struct Causes<Cause, Details> {
    /// The index of each cause in `entries`.
    positions: FxHashMap<Cause, usize>,
    /// The details of each cause and who meets it, in the order of first occurrence.
    entries: Vec<(Details, Dependents)>,
}

/// The components that meet one cause of failure.
#[derive(Default)]
struct Dependents {
    components: Vec<usize>,
    /// A "needed by" note for each injection point.
    notes: Vec<String>,
}

impl<Cause: Hash + Eq, Details> Causes<Cause, Details> {
    fn new() -> Self {
        Self {
            positions: FxHashMap::default(),
            entries: Vec::new(),
        }
    }

    fn add(&mut self, cause: Cause, details: Details, component: usize, injection_point: String) {
        let position = *self.positions.entry(cause).or_insert(self.entries.len());
        if position == self.entries.len() {
            self.entries.push((details, Dependents::default()));
        }
        let (_, dependents) = &mut self.entries[position];
        dependents.components.push(component);
        dependents
            .notes
            .push(format!("needed by {injection_point}"));
    }
}

/// A wanted type, and the wanted name if there is one.
type Request<'a, Type> = (Type, Option<&'a str>);

/// The dependencies that cannot be satisfied.
struct Failures<'a> {
    unresolved: Causes<Request<'a, TypeId>, Request<'a, TypeKey>>,
    /// Grouped by the text of the error.
    bad_settings: Causes<String, ConfigError>,
    /// The types that inactive components provide. Few graphs need them, so they are found late.
    inactive_types: OnceCell<FxHashSet<TypeId>>,
}

impl Failures<'_> {
    /// Returns whether `query` is an `after(T)` with an inactive provider, which is no fault.
    fn is_after_inactive(&self, graph: &Graph, query: ComponentQuery) -> bool {
        let inactive_types = || {
            let inactive = graph.inactive.iter();
            let views = inactive.flat_map(|inactive| inactive.definition.view_types());
            views.map(|key| key.id).collect()
        };
        query.mode == InjectionMode::After
            && self
                .inactive_types
                .get_or_init(inactive_types)
                .contains(&query.key.id)
    }
}

/// Fills in the wires of every node, and reports the dependencies that cannot be satisfied.
pub(super) fn wire(graph: &mut Graph, faults: &mut Vec<Fault>) {
    let mut failures = Failures {
        unresolved: Causes::new(),
        bad_settings: Causes::new(),
        inactive_types: OnceCell::new(),
    };
    for (component, definition) in graph.definitions.iter().enumerate() {
        let wires = wire_component(graph, component, definition, &mut failures, faults);
        let node = &mut graph.nodes[component];
        node.wires = wires;
        node.has_tasks = definition
            .dependencies
            .iter()
            .any(|dependency| matches!(dependency.kind, DependencyKind::Tasks));
    }

    for (count, ((key, name), dependents)) in failures.unresolved.entries.into_iter().enumerate() {
        let fault = graph.unresolved(key, name, dependents.notes, count < MAX_DIAGNOSED);
        faults.push(fault.notes(graph.roots_remedy(&dependents.components)));
    }
    faults.extend(duplicate_names(graph));
    for (error, dependents) in failures.bad_settings.entries {
        let fault = Fault::from(error).notes(dependents.notes);
        faults.push(fault.notes(graph.roots_remedy(&dependents.components)));
    }
}

/// Returns the wires of one component, and records each of its dependencies that fails.
fn wire_component<'a>(
    graph: &Graph,
    component: usize,
    definition: &'a Definition,
    failures: &mut Failures<'a>,
    faults: &mut Vec<Fault>,
) -> Vec<Wire> {
    let mut wires = Vec::with_capacity(definition.dependencies.len());
    for (position, dependency) in definition.dependencies.iter().enumerate() {
        let selector = dependency.selector.as_deref();
        match dependency.kind {
            DependencyKind::Component(query) => {
                let add_wire = |to| {
                    wires.push(Wire {
                        dependency: Some(position),
                        to,
                        mode: query.mode,
                    });
                };
                if !find_providers(graph, component, query, selector, add_wire)
                    && !failures.is_after_inactive(graph, query)
                {
                    let cause = (query.key.id, selector);
                    let place = definition.injection_point(dependency);
                    failures
                        .unresolved
                        .add(cause, (query.key, selector), component, place);
                }
            }
            DependencyKind::Setting(check) => {
                if let Err(error) = check(&graph.config, selector.unwrap_or_default()) {
                    let place = definition.injection_point(dependency);
                    failures
                        .bad_settings
                        .add(error.to_string(), error, component, place);
                }
            }
            DependencyKind::Tasks | DependencyKind::Config | DependencyKind::Application => {
                let fault = unexpected_name(definition, dependency);
                faults.extend(fault.map(|fault| suggest_roots(graph, component, fault)));
            }
        }
    }
    wires
}

/// Calls `found` with each provider that satisfies `query` for the component `dependent`. Returns
/// `false` if the dependency cannot be satisfied.
fn find_providers(
    graph: &Graph,
    dependent: usize,
    query: ComponentQuery,
    name: Option<&str>,
    mut found: impl FnMut(Binding),
) -> bool {
    let all = graph.bindings.all(query.key.id);
    let single = match (query.cardinality, name) {
        (_, Some(name)) => graph.named(query.key.id, name),
        (Cardinality::All, None) => {
            for &binding in all {
                // A component that provides the type itself receives only the other providers.
                if binding.component != dependent {
                    found(binding);
                }
            }

            // A collection may be empty, but `after(T)` needs a provider.
            return query.mode != InjectionMode::After || !all.is_empty();
        }
        (_, None) => graph.bindings.chosen(query.key.id),
    };

    if let Some(binding) = single {
        found(binding);
        return true;
    }
    // An optional dependency may be absent, but it may not be ambiguous.
    query.cardinality != Cardinality::One && (name.is_some() || all.is_empty())
}

/// Reports `#[inject(name = "..")]` on a dependency that is not a component.
fn unexpected_name(definition: &Definition, dependency: &Dependency) -> Option<Fault> {
    let name = dependency.selector.as_ref()?;
    let injection_point = definition.injection_point(dependency);
    let headline =
        format!("{injection_point} asks for the name \"{name}\", but only components have names");
    Some(Fault::new(headline).help("remove the `#[inject]`"))
}

/// Reports providers of the same type that have the same name.
fn duplicate_names(graph: &Graph) -> Vec<Fault> {
    // Keyed by the components rather than by the type. Components whose names clash for their own
    // type also clash for each trait, and that should give only one fault.
    let mut clashes = BTreeMap::new();
    for providers in graph.bindings.contested_groups() {
        let mut by_name: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        for binding in providers {
            let name = graph.definitions[binding.component].name();
            by_name.entry(name).or_default().push(binding.component);
        }
        let key = graph.definitions[providers[0].component]
            .view_types()
            .nth(providers[0].view);
        for (name, components) in by_name.into_iter().filter(|(_, all)| all.len() > 1) {
            let types = clashes.entry((components, name)).or_insert_with(Vec::new);
            types.extend(key.map(|key| key.to_string()));
        }
    }

    let mut faults = Vec::new();
    for ((components, name), types) in clashes {
        let count = components.len();
        let shared = types.into_iter().min().unwrap_or_default();
        let headline = format!("{count} providers of `{shared}` have the name \"{name}\"");
        let notes = components
            .iter()
            .map(|&component| graph.definitions[component].to_string());
        let help = "tell them apart with `name = \"..\"`";
        let fault = Fault::new(headline).notes(notes).help(help);
        faults.push(fault.notes(graph.roots_remedy(&components)));
    }
    faults
}
