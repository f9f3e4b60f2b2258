//! What a replacement remembers of the components that it replaces.

use std::any::Any;

use super::{Annotation, Definition};
use crate::type_key::TypeKey;

/// Marks a definition as one that `replace` or `replace_named` has added.
#[derive(Default)]
pub struct StandIn {
    /// Every linked component that has the replaced type and name, active or not.
    pub(crate) originals: Vec<Original>,
    pub(crate) replaces_every_provider: bool,
    pub(crate) is_root: bool,
    pub(crate) is_root_by_its_type: bool,
}

/// A component that has been replaced.
pub(crate) struct Original {
    pub(crate) key: TypeKey,
    pub(crate) module: &'static str,
    pub(crate) item: &'static str,
    pub(crate) was_active: bool,
    annotations: Vec<Annotation>,
}

impl Original {
    pub(crate) fn of(definition: &Definition, was_active: bool) -> Self {
        Self {
            key: definition.key,
            module: definition.module,
            item: definition.item,
            was_active,
            annotations: definition.annotations.clone(),
        }
    }
}

impl StandIn {
    /// Returns what `definition` stands in for, if it replaces a trait. The replacement of a
    /// component's own type has taken over the annotations, so it needs no such record.
    pub fn of(definition: &Definition) -> Option<&Self> {
        let stand_in = definition.stand_in.as_deref();
        stand_in.filter(|_| definition.key.is_trait())
    }

    /// Returns the wanted annotations of the originals that were active. If those have none,
    /// returns the wanted annotations of the inactive originals.
    pub fn original_annotations<A: Any>(&self, is_wanted: impl Fn(&A) -> bool) -> Vec<&A> {
        let annotations_of = |was_active: bool| -> Vec<&A> {
            self.originals
                .iter()
                .filter(|original| original.was_active == was_active)
                .flat_map(|original| &original.annotations)
                .filter_map(Annotation::value)
                .filter(|annotation| is_wanted(annotation))
                .collect()
        };
        let of_active = annotations_of(true);
        if of_active.is_empty() {
            annotations_of(false)
        } else {
            of_active
        }
    }

    /// Returns `false` if only the provider of one name is replaced.
    pub fn replaces_every_provider(&self) -> bool {
        self.replaces_every_provider
    }

    /// Returns whether a root names the replaced trait, or the path of an original.
    pub fn is_root(&self) -> bool {
        self.is_root
    }

    /// Returns whether a root names the replaced trait itself.
    pub fn is_root_by_its_type(&self) -> bool {
        self.is_root_by_its_type
    }
}

impl std::fmt::Debug for StandIn {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("StandIn").finish_non_exhaustive()
    }
}
