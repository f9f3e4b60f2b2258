//! Matches each dependency to its providers, and tries each setting.

use std::collections::BTreeMap;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::{Binding, Graph, Wire};
use crate::definition::{Count, Dependency, Link, Want, Wanted};
use crate::{Definition, Fault};

/// Looking for near names costs a pass over all components, so a flood of faults goes without.
const MOST_DIAGNOSED: usize = 100;

/// One fault for each cause, with everybody who ran into it.
struct Causes<Cause, Details> {
    positions: FxHashMap<Cause, usize>,
    entries: Vec<(Details, Vec<String>)>,
}

impl<Cause: Hash + Eq, Details> Causes<Cause, Details> {
    fn new() -> Self {
        Self {
            positions: FxHashMap::default(),
            entries: Vec::new(),
        }
    }

    fn add(&mut self, cause: Cause, details: Details, asker: String) {
        let position = *self.positions.entry(cause).or_insert(self.entries.len());
        if position == self.entries.len() {
            self.entries.push((details, Vec::new()));
        }
        self.entries[position].1.push(format!("needed by {asker}"));
    }
}

pub(super) fn wire(graph: &mut Graph, faults: &mut Vec<Fault>) {
    let mut unresolved = Causes::new();
    let mut bad_settings = Causes::new();
    for (component, definition) in graph.definitions.iter().enumerate() {
        let mut wires = Vec::with_capacity(definition.dependencies.len());
        for (position, dependency) in definition.dependencies.iter().enumerate() {
            let text = dependency.text.as_deref();
            match dependency.want {
                Want::Component(wanted) => {
                    let wire = |to| Wire {
                        dependency: Some(position),
                        to,
                        link: wanted.link,
                    };
                    if !find(graph, component, wanted, text, |to| wires.push(wire(to))) {
                        unresolved.add(
                            (wanted.key.id, text),
                            (wanted.key, text),
                            definition.asker(dependency),
                        );
                    }
                }
                Want::Setting(check) => {
                    if let Err(error) = check(&graph.config, text.unwrap_or_default()) {
                        bad_settings.add(error.to_string(), error, definition.asker(dependency));
                    }
                }
                Want::Tasks | Want::Builtin => faults.extend(needless_name(definition, dependency)),
            }
        }
        let node = &mut graph.nodes[component];
        node.wires = wires;
        node.has_tasks = definition
            .dependencies
            .iter()
            .any(|it| matches!(it.want, Want::Tasks));
    }

    for (count, ((key, name), askers)) in unresolved.entries.into_iter().enumerate() {
        faults.push(graph.unresolved(key, name, askers, count < MOST_DIAGNOSED));
    }
    faults.extend(duplicate_names(graph));
    let bad_settings = bad_settings.entries.into_iter();
    faults.extend(bad_settings.map(|(error, askers)| Fault::from(error).notes(askers)));
}

/// Gives `found` each provider that the dependency gets. False if that leaves it unmet.
fn find(
    graph: &Graph,
    asker: usize,
    wanted: Wanted,
    name: Option<&str>,
    found: impl FnMut(Binding),
) -> bool {
    let all = graph.bindings.all(wanted.key.id);
    let single = match (wanted.count, name) {
        (_, Some(name)) => graph.named(wanted.key.id, name),
        (Count::All, None) => {
            // A composite gets its peers, not itself.
            all.iter()
                .copied()
                .filter(|binding| binding.component != asker)
                .for_each(found);
            let is_inactive = || {
                graph
                    .inactive
                    .iter()
                    .any(|it| it.definition.has_key(wanted.key))
            };
            return wanted.link != Link::After || !all.is_empty() || is_inactive();
        }
        (_, None) => graph.bindings.chosen(wanted.key.id),
    };
    single.into_iter().for_each(found);
    let may_be_absent = wanted.count != Count::One && (name.is_some() || all.is_empty());
    single.is_some() || may_be_absent
}

fn needless_name(definition: &Definition, dependency: &Dependency) -> Option<Fault> {
    let name = dependency.text.as_ref()?;
    let asker = definition.asker(dependency);
    let headline = format!("{asker} asks for the name \"{name}\", but only components have names");
    Some(Fault::new(headline).help("remove the `#[inject]`"))
}

fn duplicate_names(graph: &Graph) -> Vec<Fault> {
    // Keyed by the components, since those that clash over their own type clash over each trait too.
    let mut clashes = BTreeMap::new();
    for providers in graph.bindings.rivalries() {
        let mut by_name: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        for binding in providers {
            let name = graph.definitions[binding.component].name();
            by_name.entry(name).or_default().push(binding.component);
        }
        let key = graph.definitions[providers[0].component]
            .keys()
            .nth(providers[0].view);
        for (name, components) in by_name.into_iter().filter(|(_, all)| all.len() > 1) {
            let types = clashes.entry((components, name)).or_insert_with(Vec::new);
            types.extend(key.map(|key| key.to_string()));
        }
    }
    let fault = |((components, name), types): ((Vec<usize>, &str), Vec<String>)| {
        let (count, shared) = (
            components.len(),
            types.into_iter().min().unwrap_or_default(),
        );
        Fault::new(format!(
            "{count} providers of `{shared}` have the name \"{name}\""
        ))
        .notes(
            components
                .iter()
                .map(|&component| graph.definitions[component].to_string()),
        )
        .help("tell them apart with `name = \"..\"`")
    };
    clashes.into_iter().map(fault).collect()
}
