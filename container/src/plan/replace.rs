//! `replace` and `replace_named`.

use super::{Definitions, Inactive, Reason};
use crate::Definition;

pub(crate) struct Replacement {
    /// Made from the instance.
    pub(crate) definition: Definition,
    /// Whether it replaces only the provider that has its name.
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
        let is_replaced = |other: &Definition| other.has_key(key) && (!named || other.name == name);

        let replaced: Vec<&Definition> = definitions
            .active
            .iter()
            .filter(|it| is_replaced(it))
            .collect();
        if let Some(original) = replaced.iter().max_by_key(|original| original.precedence) {
            if named || replaced.len() == 1 {
                definition.name = original.name.clone();
            }
            definition.order = original.order;
            definition.primary = original.primary;
            definition.precedence = original.precedence;
        }

        // A component of the very same type is not merely outranked: the replacement is all that
        // it was, with its traits and its exports.
        let is_superseded = |other: &mut Definition| other.key == key && is_replaced(other);
        let superseded: Vec<_> = definitions.active.extract_if(.., is_superseded).collect();
        for original in superseded {
            original
                .views
                .iter()
                .cloned()
                .for_each(|view| definition.add_view(view));
            if !key.is_trait() {
                definition.annotations.clone_from(&original.annotations);
            }
            definitions.inactive.push(Inactive {
                definition: original,
                reason: Reason::Displaced(definition.to_string()),
            });
        }
        for other in definitions
            .active
            .iter_mut()
            .filter(|other| is_replaced(other))
        {
            other.replaced.push(key.id);
        }
        definition.answers_to_any_name = !named;
        definitions.active.push(definition);
    }
}
