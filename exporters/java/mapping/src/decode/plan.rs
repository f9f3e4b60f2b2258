//! Where the fields of a class are in the objects of one layout, found once for all of them.

use std::cell::OnceCell;

use crate::mapping::Place;
use crate::view::Record;
use crate::{Class, LayoutId};

/// Later layouts are rare, and are searched for each object.
const MOST_PLANS: usize = 16;

#[derive(Default)]
pub(super) struct Plans([OnceCell<Plan>; MOST_PLANS]);

struct Plan {
    /// The position in the catalog of the class that the layout was first read as.
    class: usize,
    /// For each of its fields, the position of the value; out of range if more has to be done.
    positions: Vec<usize>,
}

impl Plans {
    #[inline]
    pub(super) fn get(&self, layout: LayoutId, class: usize) -> Option<&[usize]> {
        let plan = self.0.get(layout.0 as usize)?.get()?;
        (plan.class == class).then_some(&plan.positions)
    }

    /// Notes that `record`, which has the layout `layout`, can be read as `class`.
    pub(super) fn note(
        &self,
        layout: LayoutId,
        (position, class): (usize, &Class),
        record: Record<'_>,
    ) {
        let Some(place) = self.0.get(layout.0 as usize) else {
            return;
        };
        let positions = class.fields.iter().map(|field| match field.place {
            Place::Field if field.read_as.is_some() => {
                record.position(field.name).unwrap_or(usize::MAX)
            }
            _ => usize::MAX,
        });
        place.get_or_init(|| Plan {
            class: position,
            positions: positions.collect(),
        });
    }
}
