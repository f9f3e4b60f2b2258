//! Values that serde buffers before it knows their types, and the shapes that they can be given.

use super::expected;
use super::text::match_variant;
use crate::config::key::{KeyPath, Segment};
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
    /// The name of a variant, which the text has in another letter case.
    Variant(&'static str),
    /// The `None` of an `Option`, which empty text stands for.
    None,
}

impl Shape {
    pub(super) fn of(kind: Kind) -> Self {
        match kind {
            Kind::Text | Kind::NotUnicode => Self::Text,
            Kind::Integer => Self::Integer,
            Kind::Float => Self::Float,
            Kind::Bool => Self::Bool,
        }
    }

    /// Returns the shape that a visitor wants, given its `description` of what it expected.
    ///
    /// This depends on serde's wording, and valid files fail to load if that changes. The tests
    /// `serde_wording_*` in `expected.rs` pin it.
    pub(super) fn wanted_by(description: &str) -> Self {
        let starts_with = |prefix: &str| description.starts_with(prefix);
        match description {
            _ if expected::is_integer(description) => Self::Integer,
            _ if starts_with(expected::NONZERO_PREFIX) => Self::Integer,
            _ if expected::FLOATS.contains(&description) => Self::Float,
            expected::BOOLEAN => Self::Bool,
            expected::DURATION => Self::Duration,
            expected::SEQUENCE => Self::List,
            _ if expected::FIXED_LENGTH_PREFIXES.into_iter().any(starts_with) => Self::List,
            _ => Self::Text,
        }
    }
}

/// A value or a member's name that serde may have buffered.
pub(super) struct BufferedValue {
    /// The value's key. For a name, this is the [`key_of_name`].
    pub(super) key: KeyPath,
    pub(super) is_name: bool,
    pub(super) scalar: Scalar,
    pub(super) shape: Shape,
    /// The key and the place that sets it, formatted for a message.
    pub(super) subject: String,
    /// The value, formatted for a message.
    pub(super) display: String,
}

impl BufferedValue {
    /// Returns the shape to try if a visitor wants the shape `wanted`.
    pub(super) fn nearest_shape(&self, wanted: Shape) -> Option<Shape> {
        match wanted {
            Shape::Float | Shape::Duration | Shape::List | Shape::None if self.is_name => None,
            Shape::Text | Shape::List => Some(wanted),
            _ if self.scalar.text.is_empty() && !self.is_name => Some(Shape::None),
            _ => Some(wanted),
        }
    }

    /// Returns whether this could be the value that serde's error shows as `found`.
    fn reads_as(&self, found: &str) -> bool {
        let text = self.scalar.text.trim();
        if let Shape::Variant(name) = self.shape {
            return name == found;
        }
        let same_number = matches!(
            (text.parse::<f64>(), found.parse::<f64>()),
            (Ok(left), Ok(right)) if left == right
        );
        let same_bool = super::parse_bool(text).is_some_and(|flag| flag.to_string() == found);
        text == found.trim() || (self.shape != Shape::Text && (same_number || same_bool))
    }
}

/// Returns the key under which hints about the name of the member `key` are kept. No real key has
/// NUL as a name.
pub(super) fn key_of_name(key: &KeyPath) -> KeyPath {
    key.child(Segment::name("\0"))
}

/// A type's complaint about a buffered value. serde's error shows only the value and not its key.
#[derive(Debug)]
pub(super) struct Misfit {
    /// The key at which the error came to light. The value is at or under this key.
    pub(super) table: KeyPath,
    pub(super) found: String,
    pub(super) wanted: Wanted,
}

#[derive(Debug)]
pub(super) enum Wanted {
    /// What a visitor says that it expected.
    Described(String),
    Variants(&'static [&'static str]),
}

impl Misfit {
    /// Returns whether the complaint may be about `value`.
    pub(super) fn may_mean(&self, value: &BufferedValue) -> bool {
        value.key.starts_with(&self.table) && value.reads_as(&self.found)
    }

    /// Returns whether the complaint may come from a visitor that gives this `description`.
    pub(super) fn may_come_from(&self, description: &str) -> bool {
        match &self.wanted {
            Wanted::Described(wanted) => wanted == description,
            Wanted::Variants(_) => expected::VARIANT_NAMES.contains(&description),
        }
    }

    /// Returns the shape that may satisfy the type, if there is one.
    pub(super) fn shape(&self) -> Option<Shape> {
        match &self.wanted {
            Wanted::Described(description) => Some(Shape::wanted_by(description)),
            Wanted::Variants(_) if self.found.is_empty() => Some(Shape::None),
            Wanted::Variants(variants) => match_variant(&self.found, variants).map(Shape::Variant),
        }
    }
}
