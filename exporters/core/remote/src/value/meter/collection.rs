//! Estimates what a collection occupies as it grows.
//!
//! serde does not say which collection a visitor builds, so the kind is taken from the name of the
//! visitor's output type. An unknown collection counts as a vector. The tests of this module's
//! parent compare the estimates with real allocations, and so notice a name that has changed.

use std::any::type_name;

use wirebean_container::serde_buffer;

use serde::de;

use super::{Meter, allocation_size};

/// The number of entries in a node of the standard library's B-trees.
pub(super) const TREE_NODE_CAPACITY: usize = 11;
/// The number of entries for which a vector or a hash table first makes room.
const MIN_CAPACITY: usize = 4;
/// A large collection is charged in steps of about this many bytes.
const MAX_STEP_SIZE: usize = 16 * 1024;

/// Where the members of a sequence or a map are stored.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Storage {
    /// Inside the value itself, as the fields of a struct or a tuple are.
    Inline,
    Vector,
    HashTable,
    Tree,
    /// In one of serde's temporary buffers. See the module `buffered`.
    Buffer,
}

impl Storage {
    #[inline]
    pub(super) fn of_sequence<Output>() -> Self {
        let name = type_name::<Output>();
        if is_buffer::<Output>() {
            Self::Buffer
        } else if name.starts_with("alloc::collections::btree") {
            Self::Tree
        } else if name.starts_with("std::collections::hash") {
            Self::HashTable
        } else {
            Self::Vector
        }
    }

    #[inline]
    pub(super) fn of_map<Output>() -> Self {
        match Self::of_sequence::<Output>() {
            Self::Vector if type_name::<Output>().starts_with("serde_json::") => Self::Tree,
            Self::Vector => Self::HashTable,
            storage => storage,
        }
    }
}

/// Returns whether `Output` is serde's temporary buffer, alone or after the tag of an enum.
#[inline]
pub(super) fn is_buffer<Output>() -> bool {
    serde_buffer::is_buffer::<Output>() || serde_buffer::is_tag_and_buffer::<Output>()
}

/// Returns whether `Key` is the type that serde's derive generates for the names of fields. A struct
/// with a flattened field is read as a map, and can be recognised only by its keys.
#[inline]
pub(super) fn is_field_name<Key>() -> bool {
    type_name::<Key>().ends_with("::__Field<'_>")
}

/// Returns whether `Tag` is the type that serde's derive generates for the names of variants.
#[inline]
pub(super) fn is_variant_name<Tag>() -> bool {
    type_name::<Tag>().ends_with("::__Field")
}

/// Charges for the members of one collection.
pub(super) struct Collection {
    pub(super) storage: Storage,
    /// The number of members that the format has announced, if it has.
    announced: Option<usize>,
    /// The number of members that have been charged for.
    capacity: usize,
    /// How many of those members have not been read yet.
    spare: usize,
}

impl Collection {
    #[inline]
    pub(super) fn new(storage: Storage, announced: Option<usize>) -> Self {
        Self {
            storage,
            announced,
            capacity: 0,
            spare: 0,
        }
    }

    /// Charges for one more member of `size` bytes.
    #[inline(always)]
    pub(super) fn add<Error: de::Error>(
        &mut self,
        size: usize,
        meter: &Meter,
    ) -> Result<(), Error> {
        if self.spare == 0 {
            let bytes = self.grow(size);
            match self.storage {
                Storage::Buffer => meter.charge_buffer(bytes)?,
                _ => meter.charge(bytes)?,
            }
        }
        self.spare -= 1;
        Ok(())
    }

    /// Makes room for at least one more member of `size` bytes, and returns the bytes of that room.
    fn grow(&mut self, size: usize) -> usize {
        let is_first = self.capacity == 0;
        let max_step = (MAX_STEP_SIZE / size.max(1)).max(1);
        let step = match (self.storage, self.announced) {
            (Storage::Tree, _) if is_first => TREE_NODE_CAPACITY,
            (Storage::HashTable, _) | (_, None) if is_first => MIN_CAPACITY,
            (_, Some(count)) if count > self.capacity => (count - self.capacity).min(max_step),
            _ => self.capacity.clamp(1, max_step),
        };
        self.capacity += step;
        self.spare = step;

        let bytes = step.saturating_mul(size);
        match self.storage {
            _ if is_first => allocation_size(bytes),
            // The nodes of a tree and the buckets of a table are only partly filled.
            Storage::Tree | Storage::HashTable => bytes.saturating_add(bytes / 2),
            _ => bytes,
        }
    }
}
