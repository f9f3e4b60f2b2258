//! Lists the entries of a map, and guesses the names of those that only environment variables set.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::cursor::{Content, Cursor};
use super::error::DeError;
use super::hints::{EntryShape, MapHints};
use super::listing::{Member, Source};
use super::members::{longest_matching_field, spelling, starts_with_index};
use crate::config::environment::{strip_word, variable_spelling};
use crate::config::key::{KeyPath, Segment};
use crate::config::tree::{NodeId, Value};

/// The written members of a table, by their names as variables spell them.
type BySpelling<'a> = BTreeMap<String, &'a Member>;

impl<'a> Cursor<'a> {
    /// Returns the members for a map. A member that only variables set gets a lower-case name.
    pub(super) fn map_members(&self) -> Vec<Member> {
        let entry = |(name, id): (&Arc<str>, &NodeId)| {
            self.written_member(Segment::Name(name.clone()), *id, Source::WrittenEntry)
        };
        let mut members = Vec::from_iter(self.written_entries().map(entry));
        if !self.has_variables_under() {
            return members;
        }

        let hints = self.context.hints.borrow().of_map(&self.key);
        for field in &hints.required_fields {
            let segment = Segment::name(field);
            if !members.iter().any(|member| member.segment == segment) {
                members.push(self.variable_member(segment, Source::Variables));
            }
        }
        if !self.key.segments().is_empty() {
            let guessed = self.guessed_entries(&members, &hints);
            members.extend(guessed);
        }
        members
    }

    /// Returns the entries that variables add to the `members` of this map.
    fn guessed_entries(&self, members: &[Member], hints: &MapHints) -> Vec<Member> {
        let spelled = |member: &Member| variable_spelling(&member.segment);
        let known = BySpelling::from_iter(members.iter().map(|member| (spelled(member), member)));
        let suffixes = self.layers().environment.suffixes_under(&self.key);
        let names: BTreeSet<String> = suffixes
            .filter_map(|suffix| self.new_entry_name(suffix, &known, hints))
            .filter(|name| !known.contains_key(*name))
            .map(str::to_lowercase)
            .collect();

        let is_written_table = |name: &str| {
            let written = known.get(name).and_then(|entry| self.collection_of(entry));
            matches!(written, Some(Value::Table(_)))
        };
        let entry = |name: &String| {
            let source = if splits(&spelling(name)).any(|(start, _)| is_written_table(start)) {
                Source::GuessBesideWritten
            } else {
                Source::Guess
            };
            self.variable_member(Segment::name(name), source)
        };
        names.iter().map(entry).collect()
    }

    /// Returns the part of a variable's `suffix` that names an entry of this map. Returns `None` if
    /// the variable belongs to a `known` entry, or fits no entry.
    fn new_entry_name<'suffix>(
        &self,
        suffix: &'suffix str,
        known: &BySpelling<'_>,
        hints: &MapHints,
    ) -> Option<&'suffix str> {
        if known.contains_key(suffix) {
            return None;
        }
        let mut shape = hints.entries;
        for (name, rest) in splits(suffix) {
            let Some(member) = known.get(name) else {
                continue;
            };
            match self.collection_of(member) {
                Some(Value::Array(_)) if starts_with_index(rest) => return None,
                Some(Value::Table(_)) if self.key.is_table_of_services() => return None,
                // `EU_WEST_HOST` is a new entry beside `eu`, unless `eu` has a field `west`.
                Some(Value::Table(_)) => {
                    let fields = hints.written_entry_fields?;
                    if self.starts_with_entry_field(rest, fields) {
                        return None;
                    }
                    shape = Some(EntryShape::Table(fields));
                }
                _ if member.source == Source::Variables => return None,
                _ => {}
            }
        }

        let Some(shape) = shape else {
            return Some(suffix);
        };
        let ends_name = |(_, rest): &(&str, &str)| match shape {
            EntryShape::Table([]) => true,
            EntryShape::Table(fields) => self.starts_with_entry_field(rest, fields),
            EntryShape::ArrayOfTables => starts_with_index(rest),
        };
        splits(suffix).find(ends_name).map(|(name, _)| name)
    }

    /// Returns whether `rest` starts with one of the `fields` of this map's entries, or with one of
    /// their foreign keys.
    fn starts_with_entry_field(&self, rest: &str, fields: &[&'a str]) -> bool {
        let any_entry = self.key.child(Segment::name("*"));
        let fields = self.context.foreign_keys.extend_fields(fields, &any_entry);
        longest_matching_field(rest, &fields).is_some()
    }

    /// Asks for a retry if this table's `fields` show that the variables of the map above it were
    /// divided among its entries wrongly.
    ///
    /// A guessed name may have included the name of a field. For example, `APP_POOLS_MAIN_SIZE`
    /// first suggests the member `main_size` of `pools`. Once `size` is known to be a field, the
    /// member is `main`.
    pub(super) fn revise_guess(&self, fields: &'static [&'static str]) -> Result<(), DeError> {
        let Some(parent) = self.key.parent() else {
            return Ok(());
        };
        let note_entries = |map, shape| {
            self.context
                .hint_map(map, |hints| set_once(&mut hints.entries, shape))
        };
        let is_revised = match (self.source, self.key.last_name()) {
            (Source::Guess, Some(_)) => note_entries(&parent, EntryShape::Table(fields)),
            (Source::Guess, None) => {
                let map = parent.parent().unwrap_or_default();
                note_entries(&map, EntryShape::ArrayOfTables)
            }
            (Source::WrittenEntry, _) if self.has_variable_beside(fields) => {
                self.context.hint_map(&parent, |hints| {
                    set_once(&mut hints.written_entry_fields, fields)
                })
            }
            _ => false,
        };
        if is_revised {
            return Err(DeError::Retry);
        }
        Ok(())
    }

    /// Returns whether a variable starts like this struct's key, but fits none of its `fields`.
    fn has_variable_beside(&self, fields: &[&str]) -> bool {
        let mut suffixes = self.layers().environment.suffixes_under(&self.key);
        !fields.is_empty()
            && suffixes.any(|suffix| longest_matching_field(suffix, fields).is_none())
    }

    /// Asks for a retry if variables can set `field`, which a type that was read as a map requires.
    /// The guess at its name was wrong, as `max_size` is for `max-size`, or `pool_size` for `pool`.
    pub(super) fn add_required_field(&self, field: &'static str) -> bool {
        let spelled = spelling(field);
        let environment = &self.layers().environment;
        let mut suffixes = environment.suffixes_starting_with(&self.key, &spelled);
        suffixes.any(|suffix| strip_word(suffix, &spelled).is_some())
            && self.context.hint_map(&self.key, |hints| {
                let is_new = !hints.required_fields.contains(&field);
                hints.required_fields.extend(is_new.then_some(field));
                is_new
            })
    }

    /// Returns the key of a required field that only seemed to be set, because the name of a
    /// variable starts like it. `APP_DB_URL_FILE` makes `db.url` seem to be a table.
    pub(super) fn field_taken_for_table(&self) -> Option<KeyPath> {
        let hints = self.context.hints.borrow().of_map(&self.key);
        let key = self.key.child(Segment::name(hints.required_fields.last()?));
        let variable = self.layers().environment.override_for(&key);
        variable.is_none().then_some(key)
    }

    /// Returns the table or the array that `member` is, or that its placeholder refers to.
    fn collection_of(&self, member: &Member) -> Option<&'a Value> {
        let Content::Written(id) = member.content else {
            return None;
        };
        self.context.config.collection_at(id)
    }
}

/// Fills `slot` if it is empty, and returns whether it was.
fn set_once<T>(slot: &mut Option<T>, value: T) -> bool {
    let was_empty = slot.is_none();
    slot.get_or_insert(value);
    was_empty
}

/// Returns the text before and after each underscore of `suffix`.
fn splits(suffix: &str) -> impl Iterator<Item = (&str, &str)> {
    let underscores = suffix.match_indices('_');
    underscores.map(|(at, _)| (&suffix[..at], &suffix[at + 1..]))
}
