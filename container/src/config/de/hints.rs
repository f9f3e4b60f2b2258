//! Hints that one pass over a value records for the next pass.
//!
//! serde does not always say which type it wants before it reads a value. Inside
//! `#[serde(flatten)]` and tagged enums, it buffers values before it knows their types. It also
//! reads a map's key before it says what type the map's values have. The type does become known
//! later, often through an error. The reader then records a hint here, and starts again.

use rustc_hash::{FxHashMap, FxHashSet};

use super::expected;
use crate::config::key::KeyPath;
use crate::config::value::{Kind, Scalar};

/// The type as which a single value is passed to a visitor that accepts any type.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Shape {
    Text,
    Integer,
    Float,
    Bool,
    Duration,
    List,
}

impl Shape {
    pub(super) fn of(kind: Kind) -> Self {
        match kind {
            Kind::Text => Self::Text,
            Kind::Integer => Self::Integer,
            Kind::Float => Self::Float,
            Kind::Bool => Self::Bool,
        }
    }

    /// Returns the shape that a visitor wants, given its `description` of what it expected.
    ///
    /// This depends on serde's wording, and valid files fail to load if that changes. The tests
    /// `serde_wording_*` in `expected.rs` pin it.
    fn wanted_by(description: &str) -> Self {
        match description {
            _ if expected::is_integer(description) => Self::Integer,
            _ if description.starts_with(expected::NONZERO_PREFIX) => Self::Integer,
            _ if expected::FLOATS.contains(&description) => Self::Float,
            expected::BOOLEAN => Self::Bool,
            expected::DURATION => Self::Duration,
            expected::SEQUENCE => Self::List,
            _ => Self::Text,
        }
    }
}

/// A value that was passed to a visitor which accepts any type, and that serde may have buffered.
#[derive(Clone)]
pub(super) struct BufferedValue {
    pub(super) key: KeyPath,
    pub(super) scalar: Scalar,
    pub(super) shape: Shape,
    /// The key and the place that sets it, formatted for a message.
    pub(super) subject: String,
    /// The value, formatted for a message.
    pub(super) display: String,
}

impl BufferedValue {
    /// Returns whether this could be the value that serde's error shows as `found`.
    fn reads_as(&self, found: &str) -> bool {
        let text = self.scalar.text.trim();
        let same_number = matches!(
            (text.parse::<f64>(), found.parse::<f64>()),
            (Ok(left), Ok(right)) if left == right
        );
        let same_bool = super::parse_bool(text).is_some_and(|flag| flag.to_string() == found);
        text == found.trim() || (self.shape != Shape::Text && (same_number || same_bool))
    }
}

#[derive(Default)]
pub(super) struct Hints {
    /// The shape to use for each key, with a sequence number that tells which hint is the latest.
    shapes: FxHashMap<KeyPath, (Shape, usize)>,
    /// The shapes that were tried for each key. None is tried twice, so the retries end.
    tried: FxHashSet<(KeyPath, Shape)>,
    /// Keys to treat as not set. Such a key is either an `Option` whose value is empty text, or a
    /// key that only seemed to be set because the name of a variable starts like it.
    absent: FxHashSet<KeyPath>,
    /// For each map whose values are tables, the fields of those tables. They show where a member's
    /// name ends within the name of a variable.
    member_fields: FxHashMap<KeyPath, &'static [&'static str]>,
    /// The values that serde may have buffered during the current pass.
    buffered: Vec<BufferedValue>,
}

impl Hints {
    pub(super) fn next_pass(&mut self) {
        self.buffered.clear();
    }

    pub(super) fn shape(&self, key: &KeyPath) -> Option<Shape> {
        self.shapes.get(key).map(|(shape, _)| *shape)
    }

    pub(super) fn record_buffered(&mut self, buffered: BufferedValue) {
        self.buffered.push(buffered);
    }

    /// Returns the buffered values under `table` that match `found`. serde's error shows only the
    /// value and not its key, so there may be several.
    pub(super) fn candidates(
        &self,
        table: &KeyPath,
        found: &str,
    ) -> impl Iterator<Item = &BufferedValue> {
        let buffered = self.buffered.iter();
        buffered.filter(move |buffered| buffered.key.starts_with(table) && buffered.reads_as(found))
    }

    /// Picks one of the [candidates](Self::candidates), and records that the next pass should give
    /// it the `expected` shape. Returns `false` if every candidate has had that shape already.
    pub(super) fn reshape(&mut self, table: &KeyPath, found: &str, expected: &str) -> bool {
        let wanted = Shape::wanted_by(expected);
        let untried = self.candidates(table, found).filter(|buffered| {
            buffered.shape != wanted && !self.tried.contains(&(buffered.key.clone(), wanted))
        });

        // Among equal values, the one that was reshaped last is the most likely to be wrong. If
        // none was reshaped, take the first.
        let latest_guess = |buffered: &&BufferedValue| {
            std::cmp::Reverse(
                self.shapes
                    .get(&buffered.key)
                    .map(|(_, sequence)| *sequence),
            )
        };
        let Some(key) = untried
            .min_by_key(latest_guess)
            .map(|buffered| buffered.key.clone())
        else {
            return false;
        };

        self.shapes.insert(key.clone(), (wanted, self.tried.len()));
        self.tried.insert((key, wanted))
    }

    pub(super) fn is_absent(&self, key: &KeyPath) -> bool {
        self.absent.contains(key)
    }

    /// Records that `key` is to be treated as not set. Returns `false` if that was already
    /// recorded.
    pub(super) fn mark_absent(&mut self, key: &KeyPath) -> bool {
        self.absent.insert(key.clone())
    }

    pub(super) fn member_fields(&self, map: &KeyPath) -> Option<&'static [&'static str]> {
        self.member_fields.get(map).copied()
    }

    /// Records the fields of the members of `map`. Returns `false` if some were already recorded.
    pub(super) fn note_member_fields(
        &mut self,
        map: KeyPath,
        fields: &'static [&'static str],
    ) -> bool {
        self.member_fields.insert(map, fields).is_none()
    }
}
