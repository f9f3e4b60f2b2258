//! Lists the members of a table or an array, including those that only environment variables set.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::cursor::{Content, Cursor};
use super::error::DeError;
use super::hints::{EntryShape, MapHints};
use super::listing::{Member, Source};
use super::text::split_list;
use crate::config::environment::{strip_word, variable_spelling};
use crate::config::key::{KeyPath, Segment};
use crate::config::secrets;
use crate::config::tree::{NodeId, Value};
use crate::config::value::Origin;

/// The written members of a table, by their names as variables spell them.
type BySpelling<'a> = BTreeMap<String, &'a Member>;

impl<'a> Cursor<'a> {
    /// Returns the members for a struct with these `fields`. In a strict read, other members are
    /// removed, and reported unless they are foreign keys.
    pub(super) fn struct_members(&self, fields: &[&str]) -> Vec<Member> {
        let foreign_keys = self.context.foreign_keys;
        let mut written = Vec::new();
        for (name, id) in self.written_entries() {
            let segment = Segment::Name(name.clone());
            if fields.contains(&&**name) {
                written.push(self.written_member(segment, *id, Source::Written));
            } else if self.context.is_strict {
                let known = foreign_keys.extend_fields(fields, &self.key);
                if !known.contains(&&**name) {
                    self.context
                        .report_unknown(|| self.unknown_key(name, &known));
                }
            } else {
                written.push(self.written_member(segment, *id, Source::Stray));
            }
        }
        self.context.note(|record| {
            for name in foreign_keys.extend_fields(&[], &self.key) {
                record.delegated.push(self.key.child(Segment::name(name)));
            }
        });

        // Values from variables go first. If one sets a field under an alias, the written value is
        // then never read, as for any other value that a variable overrides.
        let in_variables = self.fields_in_variables(fields, &written).into_iter();
        let (values, collections): (Vec<_>, Vec<_>) =
            in_variables.partition(|member| matches!(member.content, Content::Ready(_)));
        [values, written, collections]
            .into_iter()
            .flatten()
            .collect()
    }

    /// Returns those `fields` that are not `written` and that a variable seems to set.
    fn fields_in_variables(&self, fields: &[&str], written: &[Member]) -> Vec<Member> {
        let environment = &self.layers().environment;
        if !environment.has_overrides() {
            return Vec::new();
        }
        let has_variable = |field: &str| {
            let mut suffixes = environment.suffixes_starting_with(&self.key, &spelling(field));
            suffixes.any(|suffix| longest_matching_field(suffix, fields) == Some(field))
        };

        let mut members = Vec::new();
        for field in BTreeSet::from_iter(fields) {
            let segment = Segment::name(field);
            if !written.iter().any(|member| member.segment == segment)
                && (has_variable(field) || self.is_set_by_link(field))
            {
                members.push(self.variable_member(segment, Source::Variables));
            }
        }
        members
    }

    /// Returns whether a variable that looks like a link has exactly the name of `field`. Such a
    /// variable may be a person's, as for a field `service_port`.
    fn is_set_by_link(&self, field: &str) -> bool {
        let environment = &self.layers().environment;
        if !environment.has_links() {
            return false;
        }
        let key = self.key.child(Segment::name(field));
        environment.link_for(&key).is_some() && environment.override_for(&key).is_some()
    }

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
                // `EU_WEST_HOST` is a new entry beside `eu`, unless `eu` has a field `west`.
                Some(Value::Table(_)) if self.key.is_table_of_services() => return None,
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

    /// Returns the key of a required field that only seemed to be set, because the name of a variable
    /// starts like it. `APP_DB_URL_FILE` makes `db.url` seem to be a table.
    pub(super) fn field_taken_for_table(&self) -> Option<KeyPath> {
        let hints = self.context.hints.borrow().of_map(&self.key);
        let key = self.key.child(Segment::name(hints.required_fields.last()?));
        let variable = self.layers().environment.override_for(&key);
        variable.is_none().then_some(key)
    }

    /// Returns the items of an array, or of a list that was written as text. They are followed by
    /// the items that variables add, as far as their indexes leave no gap.
    pub(super) fn items(&self) -> Result<Vec<Member>, DeError> {
        let mut items = match (self.collection(), self.scalar()) {
            _ if self.is_list_from_variables() => Vec::new(),
            (Some(Value::Array(ids)), _) => {
                let item =
                    |(index, &id)| self.written_member(Segment::Index(index), id, Source::Written);
                ids.iter().enumerate().map(item).collect()
            }
            (_, Some(scalar)) => {
                let items = split_list(&scalar.text).into_iter().enumerate();
                let items = items.map(|(index, text)| self.item_of_text(index, &text));
                // Like any value from these layers, the list is not changed by other variables.
                if matches!(self.origin, Some(Origin::Variable(_) | Origin::Set)) {
                    return Ok(items.collect());
                }
                items.map(|item| self.with_its_variable(item)).collect()
            }
            _ => return Err(DeError::expected("an array")),
        };

        while self.has_variables_for_item(items.len()) {
            items.push(self.variable_member(Segment::Index(items.len()), Source::Variables));
        }
        Ok(items)
    }

    /// Returns whether no layer gives this key, and variables give it a first item.
    pub(super) fn is_list_from_variables(&self) -> bool {
        let is_unwritten = matches!(self.content, Content::Absent) || self.template.is_some();
        is_unwritten && self.has_variables_for_item(0)
    }

    /// Like [`is_list_from_variables`](Self::is_list_from_variables), for a type that would also
    /// take a table. No variable may then set anything but an item.
    pub(super) fn is_only_a_list_from_variables(&self) -> bool {
        let mut suffixes = self.layers().environment.suffixes_under(&self.key);
        self.is_list_from_variables() && suffixes.all(starts_with_index)
    }

    fn has_variables_for_item(&self, index: usize) -> bool {
        let environment = &self.layers().environment;
        if !environment.has_overrides() {
            return false;
        }
        let key = self.key.child(Segment::Index(index));
        let has_variables = environment.override_for(&key).is_some()
            || environment.chosen_names_under(&key).next().is_some();
        has_variables && !self.context.hints.borrow().is_absent(&key)
    }

    pub(super) fn has_variables_under(&self) -> bool {
        let environment = &self.layers().environment;
        environment.has_overrides() && environment.suffixes_under(&self.key).next().is_some()
    }

    fn written_entries(&self) -> impl Iterator<Item = (&'a Arc<str>, &'a NodeId)> {
        let entries = match self.collection() {
            Some(Value::Table(entries)) => Some(entries),
            _ => None,
        };
        entries.into_iter().flatten()
    }

    fn written_member(&self, segment: Segment, id: NodeId, source: Source) -> Member {
        let member = Member {
            segment,
            content: Content::Written(id),
            source,
        };
        // Loading applied variables to a collection only under its own key. If the collection was
        // reached through a placeholder, the variables for this key still have to be applied.
        if self.via_placeholder {
            self.with_its_variable(member)
        } else {
            member
        }
    }

    /// Returns the table or the array that `member` is, or that its placeholder refers to.
    fn collection_of(&self, member: &Member) -> Option<&'a Value> {
        let Content::Written(id) = member.content else {
            return None;
        };
        let value = self.context.config.expand_node(id).ok()?.value;
        Content::Ready(value).collection(self.layers())
    }

    /// Returns the member at `segment`, which only variables set.
    fn variable_member(&self, segment: Segment, source: Source) -> Member {
        self.with_its_variable(Member {
            segment,
            content: Content::Absent,
            source,
        })
    }

    /// Gives `member` the value of its variable, if that is set.
    fn with_its_variable(&self, mut member: Member) -> Member {
        let key = self.key.child(member.segment.clone());
        if let Some(variable) = self.layers().environment.override_for(&key) {
            member.content = Content::Ready(variable.expanded(secrets::is_secret_key(&key)));
        }
        member
    }
}

/// Fills `slot` if it is empty, and returns whether it was.
fn set_once<T>(slot: &mut Option<T>, value: T) -> bool {
    let was_empty = slot.is_none();
    slot.get_or_insert(value);
    was_empty
}

fn spelling(field: &str) -> String {
    variable_spelling(&Segment::name(field))
}

/// Returns the text before and after each underscore of `suffix`.
fn splits(suffix: &str) -> impl Iterator<Item = (&str, &str)> {
    let underscores = suffix.match_indices('_');
    underscores.map(|(at, _)| (&suffix[..at], &suffix[at + 1..]))
}

fn starts_with_index(suffix: &str) -> bool {
    let first_word = suffix.split('_').next().unwrap_or(suffix);
    first_word.parse::<usize>().is_ok()
}

/// Returns the longest field that a variable's `suffix` starts with. `POOL_SIZE` means the field
/// `pool_size` if there is one, and otherwise a key under the field `pool`.
fn longest_matching_field<'a>(suffix: &str, fields: &[&'a str]) -> Option<&'a str> {
    let fields = fields.iter().copied();
    fields
        .filter(|field| strip_word(suffix, &spelling(field)).is_some())
        .max_by_key(|field| field.len())
}
