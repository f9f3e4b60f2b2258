//! Keys that stand in one reader's table and belong to another reader.

use crate::config::key::{KeyPath, Segment};

/// Patterns such as `remote.exports.*.line_mode`. A `*` stands for any member of a table or an
/// array. A last name that ends in `_*` stands for every name that starts so.
#[derive(Clone, Copy, Default)]
pub(super) struct ForeignKeys<'a>(pub(super) &'a [String]);

impl<'a> ForeignKeys<'a> {
    /// The last names of the patterns that lie directly in `table`.
    fn in_table(self, table: &KeyPath) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter_map(move |pattern| {
            let (parent, name) = pattern.rsplit_once('.')?;
            matches_table(parent, table).then_some(name)
        })
    }

    /// Whether the key `name` of `table` is foreign.
    pub(super) fn contains(self, table: &KeyPath, name: &str) -> bool {
        self.in_table(table)
            .any(|pattern| match pattern.strip_suffix('*') {
                Some(start) => name.starts_with(start),
                None => name == pattern,
            })
    }

    /// The foreign keys of `table` that are known by their whole names.
    pub(super) fn names(self, table: &KeyPath) -> impl Iterator<Item = &'a str> {
        self.in_table(table).filter(|name| !name.ends_with('*'))
    }

    /// The words that a foreign key of `table` starts with, to find it in a variable's name.
    pub(super) fn openings(self, table: &KeyPath) -> impl Iterator<Item = &'a str> {
        self.in_table(table).map(|name| name.trim_end_matches("_*"))
    }
}

fn matches_table(pattern: &str, table: &KeyPath) -> bool {
    let is_match = |(wanted, segment): (&str, &Segment)| {
        wanted == "*" || matches!(segment, Segment::Name(name) if **name == *wanted)
    };
    pattern.split('.').count() == table.segments().len()
        && pattern.split('.').zip(table.segments()).all(is_match)
}
