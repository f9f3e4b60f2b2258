//! Who provides each type, once the weaker providers have given way.

use std::any::TypeId;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Inactive, Reason};
use crate::Definition;
use crate::definition::{Link, Want};
use crate::type_key::TypeKey;

/// One view of one component.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Binding {
    pub(crate) component: usize,
    pub(crate) view: usize,
}

struct Providers {
    range: Range<usize>,
    /// The only one, or the only primary one.
    chosen: Option<Binding>,
}

pub(crate) struct Bindings {
    /// Grouped by type, and within a type in the order of collections.
    all: Vec<Binding>,
    /// The same groups, each in the order of names.
    by_name: Vec<Binding>,
    by_type: FxHashMap<TypeId, Providers>,
}

impl Bindings {
    fn of(definitions: &[Definition]) -> Self {
        let mut offers: Vec<(TypeId, Binding)> = Vec::with_capacity(definitions.len() * 2);
        for (component, definition) in definitions.iter().enumerate() {
            let keys = definition.keys().enumerate();
            let kept = keys.filter(|(_, key)| !definition.replaced.contains(&key.id));
            offers.extend(kept.map(|(view, key)| (key.id, Binding { component, view })));
        }
        offers.sort_unstable_by_key(|(id, binding)| (*id, binding.component));

        let mut all = Vec::with_capacity(offers.len());
        let mut by_type = FxHashMap::with_capacity_and_hasher(offers.len(), Default::default());
        for rivals in offers.chunk_by(|left, right| left.0 == right.0) {
            let strength = |(_, binding): &(_, Binding)| definitions[binding.component].precedence;
            let strongest = rivals.iter().map(strength).max();
            let winners = rivals
                .iter()
                .filter(|rival| Some(strength(rival)) == strongest);
            let start = all.len();
            all.extend(winners.map(|(_, binding)| *binding));
            let providers = Providers {
                range: start..all.len(),
                chosen: choose(&all[start..], definitions),
            };
            by_type.insert(rivals[0].0, providers);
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
            (_, [only]) if only.view == 0 && definitions[only.component].answers_to_any_name => {
                Some(*only)
            }
            _ => None,
        }
    }

    /// The providers of each type that has several.
    pub(super) fn rivalries(&self) -> impl Iterator<Item = &[Binding]> {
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

    /// Whether the component has lost all its traits or, if it has none, its own type.
    fn is_displaced(&self, component: usize, definition: &Definition) -> bool {
        let traits_start = usize::from(!definition.views.is_empty() && !definition.key.is_trait());
        let mut contested = definition.keys().skip(traits_start);
        !contested.any(|key| self.is_provider(component, key))
    }
}

fn choose(providers: &[Binding], definitions: &[Definition]) -> Option<Binding> {
    let mut primaries = providers
        .iter()
        .filter(|binding| definitions[binding.component].primary);
    match (providers, primaries.next(), primaries.next()) {
        ([only], ..) | (_, Some(only), None) => Some(*only),
        _ => None,
    }
}

/// Moves to `inactive` each displaced component that nothing holds by its own type.
pub(super) fn settle(active: &mut Vec<Definition>, inactive: &mut Vec<Inactive>) -> Bindings {
    let bindings = Bindings::of(active);
    let is_displaced = |&component: &usize| bindings.is_displaced(component, &active[component]);
    let mut unused: FxHashSet<usize> = (0..active.len()).filter(is_displaced).collect();
    if unused.is_empty() {
        return bindings;
    }
    let mut used: Vec<usize> = (0..active.len())
        .filter(|component| !unused.contains(component))
        .collect();
    while let Some(holder) = used.pop() {
        for dependency in &active[holder].dependencies {
            if let Want::Component(wanted) = dependency.want
                && wanted.link != Link::After
            {
                let held = bindings
                    .all(wanted.key.id)
                    .iter()
                    .map(|binding| binding.component);
                used.extend(held.filter(|component| unused.remove(component)));
            }
        }
    }

    let winner_over = |definition: &Definition| {
        let contested = definition.keys().last().unwrap_or(definition.key);
        let winner = bindings.all(contested.id).first();
        winner.map_or_else(String::new, |binding| active[binding.component].to_string())
    };
    let winners: Vec<Option<String>> = (0..active.len())
        .map(|component| {
            unused
                .contains(&component)
                .then(|| winner_over(&active[component]))
        })
        .collect();
    for (definition, winner) in std::mem::take(active).into_iter().zip(winners) {
        match winner.map(Reason::Displaced) {
            Some(reason) => inactive.push(Inactive { definition, reason }),
            None => active.push(definition),
        }
    }
    Bindings::of(active)
}
