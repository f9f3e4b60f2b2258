//! Foreign keys: keys in a table that belong to another reader of the same table.

use crate::config::key::{KeyPath, Segment};

/// The patterns of foreign keys, such as `remote.exports.*.line_mode`. A `*` matches any member of
/// a table or an array.
#[derive(Clone, Copy, Default)]
pub(super) struct ForeignKeys<'a>(pub(super) &'a [String]);

impl<'a> ForeignKeys<'a> {
    /// Returns a struct's own `fields`, followed by the names of the foreign keys in `table`.
    pub(super) fn extend_fields(self, fields: &[&'a str], table: &KeyPath) -> Vec<&'a str> {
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
