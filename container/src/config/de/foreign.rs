//! Keys that stand in one reader's table and belong to another reader.

use crate::config::key::{KeyPath, Segment};

/// Patterns such as `remote.exports.*.line_mode`. A `*` stands for any member of a table or an array.
#[derive(Clone, Copy, Default)]
pub(super) struct ForeignKeys<'a>(pub(super) &'a [String]);

impl<'a> ForeignKeys<'a> {
    /// A struct's own `fields`, followed by the names of the foreign keys of its `table`.
    pub(super) fn added_to(self, fields: &[&'a str], table: &KeyPath) -> Vec<&'a str> {
        let foreign = self.0.iter().filter_map(|pattern| {
            let (parent, name) = pattern.rsplit_once('.')?;
            matches_table(parent, table).then_some(name)
        });
        fields.iter().copied().chain(foreign).collect()
    }
}

fn matches_table(pattern: &str, table: &KeyPath) -> bool {
    let is_match = |(wanted, segment): (&str, &Segment)| {
        wanted == "*" || matches!(segment, Segment::Name(name) if **name == *wanted)
    };
    pattern.split('.').count() == table.segments().len()
        && pattern.split('.').zip(table.segments()).all(is_match)
}
