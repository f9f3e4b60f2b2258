//! What one pass over a value teaches the next.
//!
//! serde does not always say what it wants in time. Inside `#[serde(flatten)]` and tagged enums it
//! buffers values before it knows their types, and it takes a map's key before it tells what the
//! map holds. Its complaint does say, so the reader notes the answer here and starts again.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::config::key::KeyPath;
use crate::config::value::{Kind, Scalar};

/// How a single value is offered to a visitor that takes anything.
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

    /// The shape that serde's own visitors mean by `expected`.
    fn wanted_by(expected: &str) -> Self {
        let is_integer = expected
            .strip_prefix(['u', 'i'])
            .is_some_and(|width| width == "size" || width.parse::<u8>().is_ok());
        match expected {
            _ if is_integer || expected.starts_with("a nonzero") => Self::Integer,
            "f32" | "f64" => Self::Float,
            "a boolean" => Self::Bool,
            "struct Duration" => Self::Duration,
            "a sequence" => Self::List,
            _ => Self::Text,
        }
    }
}

/// A value that went to a visitor which takes anything, and so may lie in serde's buffer.
#[derive(Clone)]
pub(super) struct Offered {
    pub(super) key: KeyPath,
    pub(super) scalar: Scalar,
    pub(super) shape: Shape,
    /// The key and its place, and the value, as a message shows them.
    pub(super) subject: String,
    pub(super) shown: String,
}

impl Offered {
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
    /// The shapes to offer, each with the count of hints before it.
    shapes: FxHashMap<KeyPath, (Shape, usize)>,
    tried: FxHashSet<(KeyPath, Shape)>,
    /// Keys to treat as not set: empty text for an optional number, or a key that only seemed to
    /// be set because a variable's name starts like it.
    absent: FxHashSet<KeyPath>,
    /// For maps of tables, the fields of a member: they tell where its name ends in a variable.
    member_fields: FxHashMap<KeyPath, &'static [&'static str]>,
    offered: Vec<Offered>,
}

impl Hints {
    pub(super) fn next_pass(&mut self) {
        self.offered.clear();
    }

    pub(super) fn shape(&self, key: &KeyPath) -> Option<Shape> {
        self.shapes.get(key).map(|(shape, _)| *shape)
    }

    pub(super) fn note_offered(&mut self, offered: Offered) {
        self.offered.push(offered);
    }

    /// The buffered values under `table` that serde may mean by `found`.
    pub(super) fn suspects(&self, table: &KeyPath, found: &str) -> impl Iterator<Item = &Offered> {
        let offered = self.offered.iter();
        offered.filter(move |offered| offered.key.starts_with(table) && offered.reads_as(found))
    }

    /// Gives one suspect the `expected` shape. False if each has had it already.
    pub(super) fn reshape(&mut self, table: &KeyPath, found: &str, expected: &str) -> bool {
        let wanted = Shape::wanted_by(expected);
        let untried = self.suspects(table, found).filter(|offered| {
            offered.shape != wanted && !self.tried.contains(&(offered.key.clone(), wanted))
        });
        // Among equal values the latest guess is the likeliest to be wrong; else take the first.
        let latest_guess = |offered: &&Offered| {
            std::cmp::Reverse(self.shapes.get(&offered.key).map(|(_, turn)| *turn))
        };
        let Some(key) = untried
            .min_by_key(latest_guess)
            .map(|offered| offered.key.clone())
        else {
            return false;
        };
        self.shapes.insert(key.clone(), (wanted, self.tried.len()));
        self.tried.insert((key, wanted))
    }

    pub(super) fn is_absent(&self, key: &KeyPath) -> bool {
        self.absent.contains(key)
    }

    /// False if that was known.
    pub(super) fn mark_absent(&mut self, key: &KeyPath) -> bool {
        self.absent.insert(key.clone())
    }

    pub(super) fn member_fields(&self, map: &KeyPath) -> Option<&'static [&'static str]> {
        self.member_fields.get(map).copied()
    }

    /// False if that was known.
    pub(super) fn note_member_fields(
        &mut self,
        map: KeyPath,
        fields: &'static [&'static str],
    ) -> bool {
        self.member_fields.insert(map, fields).is_none()
    }
}
