//! Applies the builder's `replace` and `replace_named`.

use super::{Definitions, Inactive, InactiveReason};
use crate::Definition;
use crate::definition::{Original, StandIn};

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
