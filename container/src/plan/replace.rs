//! Applies the builder's `replace` and `replace_named`, and warns of one that has no effect.

use super::{Definitions, Graph, Inactive, InactiveReason};
use crate::definition::{DependencyKind, Original, StandIn};
use crate::{Definition, Fault, Warning};

pub(crate) struct Replacement {
    /// The definition of the replacing instance.
    pub(crate) definition: Definition,
    /// Whether only the provider with the same name is replaced, rather than every provider.
    pub(crate) named: bool,
}

impl Replacement {
    pub(super) fn apply(self, definitions: &mut Definitions) {
        let Self {
            mut definition,
            named,
        } = self;
        let key = definition.key;
        let name = definition.name.clone();
        let is_replaced =
            |other: &Definition| other.has_view_type(key) && (!named || other.name == name);

        let originals: Vec<&Definition> = definitions
            .active
            .iter()
            .filter(|other| is_replaced(other))
            .collect();
        inherit_options(&mut definition, &originals, named);
        definition.stand_in = Some(stand_in(definitions, is_replaced, named));

        // A component whose own type is replaced is removed altogether. The replacement takes over
        // its traits and its annotations, and therefore its exports.
        let is_superseded = |other: &mut Definition| other.key == key && is_replaced(other);
        let superseded: Vec<_> = definitions.active.extract_if(.., is_superseded).collect();
        for original in superseded {
            for view in &original.views {
                definition.add_view(view.clone());
            }
            if !key.is_trait() {
                definition.annotations.clone_from(&original.annotations);
            }
            definitions.inactive.push(Inactive {
                definition: original,
                reason: InactiveReason::Displaced(definition.to_string()),
            });
        }

        // A component that provides the type as a trait keeps its other views.
        for other in &mut definitions.active {
            if is_replaced(other) {
                other.replaced.push(key.id);
            }
        }

        definition.matches_any_name = !named;
        definitions.active.push(definition);
    }
}

/// Warns of each replacement of a type that no component has or asks for. The likely cause is a
/// forgotten `::<dyn Trait>`, which leaves the real provider in place.
pub(super) fn warnings(graph: &Graph) -> impl Iterator<Item = Warning> {
    let is_idle = |definition: &&Definition| {
        let stand_in = definition.stand_in.as_deref();
        stand_in.is_some_and(|stand_in| stand_in.originals.is_empty() && !stand_in.is_root)
            && !definition.key.is_trait()
            && !is_asked_for(graph, definition)
    };
    graph.all_definitions().filter(is_idle).map(|definition| {
        let key = definition.key;
        let fault = Fault::new(format!(
            "{definition} replaces nothing, and nothing injects it"
        ))
        .help("to replace the provider of a trait, name the trait: `.replace::<dyn Store>(fake)`");
        Warning::new("unused-replacement", key.to_string(), fault)
    })
}

fn is_asked_for(graph: &Graph, replacement: &Definition) -> bool {
    let mut dependencies = graph
        .all_definitions()
        .flat_map(|holder| &holder.dependencies);
    dependencies.any(|dependency| {
        matches!(dependency.kind, DependencyKind::Component(query) if query.key == replacement.key)
    })
}

/// Records the components that a replacement stands in for.
fn stand_in(
    definitions: &Definitions,
    is_replaced: impl Fn(&Definition) -> bool,
    named: bool,
) -> Box<StandIn> {
    let mut originals = Vec::new();
    for active in &definitions.active {
        if is_replaced(active) {
            originals.push(Original::of(active, true));
        }
    }
    for inactive in &definitions.inactive {
        if is_replaced(&inactive.definition) {
            // Only an earlier replacement can have displaced a component by now.
            originals.push(Original::of(&inactive.definition, inactive.is_displaced()));
        }
    }
    Box::new(StandIn {
        originals,
        replaces_every_provider: !named,
        ..StandIn::default()
    })
}

/// Copies the order, primary flag and precedence of the original with the highest precedence.
/// Copies its name too, unless several originals with different names may be replaced.
fn inherit_options(replacement: &mut Definition, originals: &[&Definition], named: bool) {
    let Some(original) = originals.iter().max_by_key(|original| original.precedence) else {
        return;
    };
    if named || originals.len() == 1 {
        replacement.name = original.name.clone();
    }
    replacement.order = original.order;
    replacement.primary = original.primary;
    replacement.precedence = original.precedence;
}
