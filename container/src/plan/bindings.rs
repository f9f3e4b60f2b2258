//! Decides which components provide each type, keeping only those with the highest precedence.

use std::any::TypeId;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Inactive, InactiveReason};
use crate::Definition;
use crate::definition::{DependencyKind, InjectionMode};
use crate::type_key::TypeKey;

/// One view of one component, as indexes into the graph's definitions and that component's views. A
/// view is a type that the component can be injected as: its own type, which is view 0, or a trait.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Binding {
    pub(crate) component: usize,
    pub(crate) view: usize,
}

/// The providers of one type.
struct Providers {
    /// Their positions in `Bindings::all` and `Bindings::by_name`.
    range: Range<usize>,
    /// The provider to inject when one is asked for: the only one, or the only primary one.
    chosen: Option<Binding>,
}

/// The providers of every type.
pub(crate) struct Bindings {
    /// Grouped by type. Each group is sorted like the definitions, by `order` and then by name.
    all: Vec<Binding>,
    /// The same groups, each sorted by name.
    by_name: Vec<Binding>,
    by_type: FxHashMap<TypeId, Providers>,
}

impl Bindings {
    pub(super) fn of(definitions: &[Definition]) -> Self {
        let offers = offers_by_type(definitions);

        let mut all = Vec::with_capacity(offers.len());
        let mut by_type = FxHashMap::with_capacity_and_hasher(offers.len(), Default::default());
        for group in offers.chunk_by(|left, right| left.0 == right.0) {
            let precedence =
                |(_, binding): &(_, Binding)| definitions[binding.component].precedence;
            let highest = group.iter().map(precedence).max();
            let winners = group
                .iter()
                .filter(|offer| Some(precedence(offer)) == highest);
            let start = all.len();
            all.extend(winners.map(|(_, binding)| *binding));
            let providers = Providers {
                range: start..all.len(),
                chosen: choose(&all[start..], definitions),
            };
            by_type.insert(group[0].0, providers);
        }

        let mut by_name = all.clone();
        for providers in by_type
            .values()
            .filter(|providers| providers.range.len() > 1)
        {
            by_name[providers.range.clone()]
                .sort_by_key(|binding| definitions[binding.component].name());
        }

        Self {
            all,
            by_name,
            by_type,
        }
    }

    pub(crate) fn all(&self, id: TypeId) -> &[Binding] {
        let providers = self.by_type.get(&id);
        providers.map_or(&[], |providers| &self.all[providers.range.clone()])
    }

    #[inline]
    pub(crate) fn chosen(&self, id: TypeId) -> Option<Binding> {
        self.by_type.get(&id)?.chosen
    }

    /// Returns the provider of the type `id` that is called `name`. A replacement that is the only
    /// provider matches any name.
    pub(super) fn named(
        &self,
        id: TypeId,
        name: &str,
        definitions: &[Definition],
    ) -> Option<Binding> {
        let providers = &self.by_name[self.by_type.get(&id)?.range.clone()];
        let position =
            providers.binary_search_by_key(&name, |binding| definitions[binding.component].name());
        match (position, providers) {
            (Ok(position), _) => Some(providers[position]),
            (_, [only]) if only.view == 0 && definitions[only.component].matches_any_name => {
                Some(*only)
            }
            _ => None,
        }
    }

    /// Like [`named`](Self::named), but returns every provider that has the name.
    pub(super) fn all_named(
        &self,
        id: TypeId,
        name: &str,
        definitions: &[Definition],
    ) -> &[Binding] {
        let Some(providers) = self.by_type.get(&id) else {
            return &[];
        };
        let providers = &self.by_name[providers.range.clone()];
        if providers.len() == 1 && self.named(id, name, definitions).is_some() {
            return providers;
        }
        let name_of = |binding: &Binding| definitions[binding.component].name();
        let start = providers.partition_point(|binding| name_of(binding) < name);
        let end = providers.partition_point(|binding| name_of(binding) <= name);
        &providers[start..end]
    }

    /// Returns the providers of each type that has more than one.
    pub(super) fn contested_groups(&self) -> impl Iterator<Item = &[Binding]> {
        let several = self
            .by_type
            .values()
            .filter(|providers| providers.range.len() > 1);
        several.map(|providers| &self.all[providers.range.clone()])
    }

    pub(super) fn is_provider(&self, component: usize, key: TypeKey) -> bool {
        let providers = self.all(key.id);
        providers
            .binary_search_by_key(&component, |binding| binding.component)
            .is_ok()
    }

    /// Returns whether other providers have displaced the component for all of its traits. For a
    /// component without traits, its own type decides.
    pub(super) fn is_displaced(&self, component: usize, definition: &Definition) -> bool {
        let traits_start = usize::from(!definition.views.is_empty() && !definition.key.is_trait());
        let mut contested = definition.view_types().skip(traits_start);
        !contested.any(|key| self.is_provider(component, key))
    }

    /// Describes the provider to which the displaced component `loser` gives way.
    pub(super) fn winner_over(&self, loser: &Definition, definitions: &[Definition]) -> String {
        let contested = loser.view_types().last().unwrap_or(loser.key);
        let winner = self.all(contested.id).first();
        winner.map_or_else(String::new, |binding| {
            definitions[binding.component].to_string()
        })
    }
}

/// Returns every view that was not replaced, sorted by type and then by component.
fn offers_by_type(definitions: &[Definition]) -> Vec<(TypeId, Binding)> {
    let mut offers = Vec::with_capacity(definitions.len() * 2);
    for (component, definition) in definitions.iter().enumerate() {
        for (view, key) in definition.view_types().enumerate() {
            if !definition.replaced.contains(&key.id) {
                offers.push((key.id, Binding { component, view }));
            }
        }
    }
    offers.sort_unstable_by_key(|(id, binding)| (*id, binding.component));
    offers
}

/// Returns the only provider, or else the only primary one.
fn choose(providers: &[Binding], definitions: &[Definition]) -> Option<Binding> {
    let mut primaries = providers
        .iter()
        .filter(|binding| definitions[binding.component].primary);
    match (providers, primaries.next(), primaries.next()) {
        ([only], ..) | (_, Some(only), None) => Some(*only),
        _ => None,
    }
}

/// Computes the bindings, and moves displaced components from `active` to `inactive`. A displaced
/// component stays active if a component in use injects it by its own type.
pub(super) fn select_providers(
    active: &mut Vec<Definition>,
    inactive: &mut Vec<Inactive>,
) -> Bindings {
    let bindings = Bindings::of(active);
    let unused = unused_components(active, &bindings);
    if unused.is_empty() {
        return bindings;
    }

    let reason_for = |component: usize| {
        let winner = || bindings.winner_over(&active[component], active);
        let is_unused = unused.contains(&component);
        is_unused.then(|| InactiveReason::Displaced(winner()))
    };
    let reasons = (0..active.len()).map(reason_for).collect();
    deactivate(active, inactive, reasons);
    // Removing definitions has changed the indexes.
    Bindings::of(active)
}

/// Moves each component that has an entry in `reasons` from `active` to `inactive`.
pub(super) fn deactivate(
    active: &mut Vec<Definition>,
    inactive: &mut Vec<Inactive>,
    reasons: Vec<Option<InactiveReason>>,
) {
    for (definition, reason) in std::mem::take(active).into_iter().zip(reasons) {
        match reason {
            Some(reason) => inactive.push(Inactive { definition, reason }),
            None => active.push(definition),
        }
    }
}

/// Returns the displaced components that no component in use injects, directly or indirectly.
fn unused_components(active: &[Definition], bindings: &Bindings) -> FxHashSet<usize> {
    let is_displaced = |&component: &usize| bindings.is_displaced(component, &active[component]);
    let mut unused: FxHashSet<usize> = (0..active.len()).filter(is_displaced).collect();
    if unused.is_empty() {
        return unused;
    }

    let mut pending: Vec<usize> = (0..active.len())
        .filter(|component| !unused.contains(component))
        .collect();
    while let Some(dependent) = pending.pop() {
        for dependency in &active[dependent].dependencies {
            if let DependencyKind::Component(query) = dependency.kind
                && query.mode != InjectionMode::After
            {
                for binding in bindings.all(query.key.id) {
                    if unused.remove(&binding.component) {
                        pending.push(binding.component);
                    }
                }
            }
        }
    }
    unused
}
