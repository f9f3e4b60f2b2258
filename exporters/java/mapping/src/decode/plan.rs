//! Caches where each field of a Rust struct is in the objects of one layout.
//!
//! The fields are then looked up by name once for each layout, and not once for each object.

use std::cell::OnceCell;

use crate::mapping::FieldSource;
use crate::view::Record;
use crate::{Class, LayoutId};

/// Only this many layouts get a plan. Messages rarely have more, and the fields of any further
/// layout are looked up by name for each object.
const MAX_PLANS: usize = 16;

/// An index that is out of range for every object, which sends its field to the slow path.
const NEEDS_LOOKUP: usize = usize::MAX;

/// The plans of one message, indexed by layout.
#[derive(Default)]
pub(super) struct Plans([OnceCell<Plan>; MAX_PLANS]);

/// How to read the objects of one layout as one class.
struct Plan {
    /// The position in the catalog of the class that the layout was first read as.
    class: usize,
    /// For each field of the class, the index of its value in the object, or `NEEDS_LOOKUP`.
    positions: Vec<usize>,
}

impl Plans {
    /// Returns the index of each field's value, if `layout` has a plan for the class at position
    /// `class`.
    #[inline]
    pub(super) fn get(&self, layout: LayoutId, class: usize) -> Option<&[usize]> {
        let plan = self.0.get(layout.0 as usize)?.get()?;
        (plan.class == class).then_some(&plan.positions)
    }

    /// Creates the plan for reading `layout` as `class`, unless the layout already has a plan.
    ///
    /// `record` is any object with that layout. `class_position` is the position of `class` in the
    /// catalog.
    pub(super) fn insert(
        &self,
        layout: LayoutId,
        class_position: usize,
        class: &Class,
        record: Record<'_>,
    ) {
        let Some(slot) = self.0.get(layout.0 as usize) else {
            return;
        };
        let positions = class.fields.iter().map(|field| match field.source {
            FieldSource::Field if field.read_as.is_some() => {
                record.position(field.name).unwrap_or(NEEDS_LOOKUP)
            }
            _ => NEEDS_LOOKUP,
        });
        slot.get_or_init(|| Plan {
            class: class_position,
            positions: positions.collect(),
        });
    }
}
