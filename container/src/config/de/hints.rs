//! Hints that one pass over a value records for the next pass.
//!
//! serde does not always say which type it wants before it reads a value. Inside
//! `#[serde(flatten)]` and tagged enums, it buffers values before it knows their types. It also
//! reads a map's key before it says what type the map's values have. The type does become known
//! later, often through an error. The reader then records a hint here, and starts again.

use rustc_hash::{FxHashMap, FxHashSet};

use super::buffered::{BufferedValue, Shape};
use crate::config::key::KeyPath;

/// What the entries of a map are. This shows where an entry's name ends within a variable's name.
#[derive(Clone, Copy)]
pub(super) enum EntryShape {
    /// Tables with these fields. With no fields, the tables take any key.
    Table(&'static [&'static str]),
    ArrayOfTables,
}

/// What is known about the members of one table that is read as a map.
#[derive(Clone, Default)]
pub(super) struct MapHints {
    /// The shape of an entry that only variables set.
    pub(super) entries: Option<EntryShape>,
    /// The fields of a written entry. This says less than `entries`, because a struct with a
    /// flattened field is read as a map too, and its members differ.
    pub(super) written_entry_fields: Option<&'static [&'static str]>,
    /// The fields that the type requires, and that variables can set.
    pub(super) required_fields: Vec<&'static str>,
}

#[derive(Default)]
pub(super) struct Hints {
    /// The shape to use for each key, with a sequence number that tells which hint is the latest.
    shapes: FxHashMap<KeyPath, (Shape, usize)>,
    /// The shapes that were tried for each key. None is tried twice, so the retries end.
    tried: FxHashSet<(KeyPath, Shape)>,
    /// What the visitor of a buffered value says that it expects, where a trial has asked.
    descriptions: FxHashMap<KeyPath, String>,
    /// Keys to treat as not set. Such a key is either an `Option` whose value is empty text, or a
    /// key that only seemed to be set because the name of a variable starts like it.
    absent: FxHashSet<KeyPath>,
    /// Keys that give way to an alias which a later layer sets.
    overridden: FxHashSet<KeyPath>,
    maps: FxHashMap<KeyPath, MapHints>,
    /// The key that the latest hint is about.
    latest: KeyPath,
}

impl Hints {
    pub(super) fn latest_key(&self) -> &KeyPath {
        &self.latest
    }

    pub(super) fn shape(&self, key: &KeyPath) -> Option<Shape> {
        self.shapes.get(key).map(|(shape, _)| *shape)
    }

    /// Returns the shape to give `value` if its type wants `wanted`, unless it has had that shape.
    pub(super) fn untried_shape(&self, value: &BufferedValue, wanted: Shape) -> Option<Shape> {
        let shape = value.nearest_shape(wanted)?;
        let is_tried = shape == value.shape || self.tried.contains(&(value.key.clone(), shape));
        (!is_tried).then_some(shape)
    }

    /// Returns a number that is higher the later `key` got its shape.
    pub(super) fn sequence_of_shape(&self, key: &KeyPath) -> Option<usize> {
        self.shapes.get(key).map(|(_, sequence)| *sequence)
    }

    pub(super) fn set_shape(&mut self, key: &KeyPath, shape: Shape) {
        self.latest = key.clone();
        self.shapes.insert(key.clone(), (shape, self.tried.len()));
        self.tried.insert((key.clone(), shape));
    }

    pub(super) fn description(&self, key: &KeyPath) -> Option<&str> {
        self.descriptions.get(key).map(String::as_str)
    }

    pub(super) fn set_description(&mut self, key: &KeyPath, description: String) {
        self.descriptions.insert(key.clone(), description);
    }

    pub(super) fn is_absent(&self, key: &KeyPath) -> bool {
        self.absent.contains(key)
    }

    /// Records that `key` is to be treated as not set. Returns `false` if that was already
    /// recorded.
    pub(super) fn mark_absent(&mut self, key: &KeyPath) -> bool {
        self.latest = key.clone();
        self.absent.insert(key.clone())
    }

    pub(super) fn is_overridden(&self, key: &KeyPath) -> bool {
        self.overridden.contains(key)
    }

    pub(super) fn mark_overridden(&mut self, key: &KeyPath) {
        self.latest = key.clone();
        self.overridden.insert(key.clone());
    }

    pub(super) fn of_map(&self, map: &KeyPath) -> MapHints {
        self.maps.get(map).cloned().unwrap_or_default()
    }

    /// Lets `add` add to the hints of `map`, and returns what `add` returns.
    pub(super) fn add_to_map(
        &mut self,
        map: &KeyPath,
        add: impl FnOnce(&mut MapHints) -> bool,
    ) -> bool {
        self.latest = map.clone();
        add(self.maps.entry(map.clone()).or_default())
    }
}
