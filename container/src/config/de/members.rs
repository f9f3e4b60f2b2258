//! Lists the members of a struct or an array, including those that only environment variables set.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::cursor::{Content, Cursor};
use super::error::DeError;
use super::listing::{Member, Source};
use super::text::split_list;
use crate::config::environment::{leading_index, strip_word, variable_spelling};
use crate::config::key::Segment;
use crate::config::secrets;
use crate::config::tree::{NodeId, Value};
use crate::config::value::Origin;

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

    pub(super) fn written_entries(&self) -> impl Iterator<Item = (&'a Arc<str>, &'a NodeId)> {
        let entries = match self.collection() {
            Some(Value::Table(entries)) => Some(entries),
            _ => None,
        };
        entries.into_iter().flatten()
    }

    pub(super) fn written_member(&self, segment: Segment, id: NodeId, source: Source) -> Member {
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

    /// Returns the member at `segment`, which only variables set.
    pub(super) fn variable_member(&self, segment: Segment, source: Source) -> Member {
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

pub(super) fn spelling(field: &str) -> String {
    variable_spelling(&Segment::name(field))
}

pub(super) fn starts_with_index(suffix: &str) -> bool {
    leading_index(suffix).is_some()
}

/// Returns the longest field that a variable's `suffix` starts with. `POOL_SIZE` means the field
/// `pool_size` if there is one, and otherwise a key under the field `pool`.
pub(super) fn longest_matching_field<'a>(suffix: &str, fields: &[&'a str]) -> Option<&'a str> {
    let fields = fields.iter().copied();
    fields
        .filter(|field| strip_word(suffix, &spelling(field)).is_some())
        .max_by_key(|field| field.len())
}
