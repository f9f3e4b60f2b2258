//! Names roots as a remedy, for a fault in a component that only a displaced one needs.

use rustc_hash::FxHashMap;

use crate::Fault;
use crate::plan::reach::Reach;
use crate::plan::{EarlyFaults, Graph, Inactive};

/// The active components that only displaced ones need. Each has the index, among the graph's
/// inactive components, of a displaced one that needs it.
#[derive(Default)]
pub(in crate::plan) struct DisplacedNeeds(FxHashMap<usize, usize>);

impl DisplacedNeeds {
    /// Finds these components in a graph without roots, and adds the remedy to their `faults`.
    pub(in crate::plan) fn find(graph: &Graph, faults: &mut EarlyFaults) -> Self {
        if !graph.inactive.iter().any(Inactive::is_displaced) {
            return Self::default();
        }
        let from_displaced = reach_from_displaced(graph);

        // Whatever no displaced component needs is there for its own sake.
        let mut in_use = Reach::new(&graph.definitions, &graph.bindings);
        in_use.add_permanent(&graph.kept_types);
        for component in 0..graph.definitions.len() {
            if from_displaced.origin_of(component).is_none() {
                in_use.add_component(component);
            }
        }

        let mut holders = FxHashMap::default();
        for (component, definition) in graph.definitions.iter().enumerate() {
            if let Some(holder) = from_displaced.origin_of(component)
                && in_use.origin_of(component).is_none()
            {
                holders.insert(component, holder);
                faults.set_remedy(definition, || remedy(&graph.inactive[holder]));
            }
        }
        for inactive in &graph.inactive {
            let definition = &inactive.definition;
            if inactive.has_unreadable_condition()
                && let Some(holder) = from_displaced.origin_asking_for(definition)
                && in_use.origin_asking_for(definition).is_none()
            {
                faults.set_remedy(definition, || remedy(&graph.inactive[holder]));
            }
        }
        Self(holders)
    }
}

fn reach_from_displaced(graph: &Graph) -> Reach<'_> {
    let mut reach = Reach::new(&graph.definitions, &graph.bindings);
    for (position, inactive) in graph.inactive.iter().enumerate() {
        if inactive.is_displaced() {
            reach.origin = position;
            reach.add_dependencies_of(&inactive.definition);
        }
    }
    reach
}

fn remedy(Inactive { definition, reason }: &Inactive) -> String {
    format!(
        "only {definition} needs this, and {reason}\n\
         to leave this out, name the application's roots with `.root::<T>()` or `container.roots`"
    )
}

impl Graph {
    /// Returns a note that names roots as a remedy, if only displaced components need all of
    /// `components`.
    pub(crate) fn roots_remedy(&self, components: &[usize]) -> Option<String> {
        let mut holder = None;
        for component in components.iter().rev() {
            holder = Some(*self.displaced_needs.0.get(component)?);
        }
        Some(remedy(&self.inactive[holder?]))
    }
}

/// Adds roots as a remedy to `fault`, if only a displaced component needs `component`, which is an
/// index into [`Graph::definitions`].
pub fn suggest_roots(graph: &Graph, component: usize, fault: Fault) -> Fault {
    fault.notes(graph.roots_remedy(&[component]))
}
