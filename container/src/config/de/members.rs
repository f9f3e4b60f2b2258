//! The members of a table: those that are written, and those that only variables set.

use std::collections::BTreeSet;

use super::cursor::{Content, Cursor};
use super::error::DeError;
use crate::config::environment::spelling;
use crate::config::key::Segment;
use crate::config::secrets;
use crate::config::tree::Value;

pub(super) type Member<'a> = (String, Cursor<'a>);

impl<'a> Cursor<'a> {
    /// The members for a struct, which says what its fields are.
    pub(super) fn struct_members(&self, fields: &[&str]) -> Vec<Member<'a>> {
        let mut members = self.written_members();
        if let Some(faults) = &self.reading.unknown_keys {
            for (name, _) in members.extract_if(.., |(name, _)| !fields.contains(&name.as_str())) {
                let known = self.reading.foreign_keys.added_to(fields, &self.key);
                if !known.contains(&name.as_str()) {
                    faults.borrow_mut().push(self.unknown_key(&name, &known));
                }
            }
        }
        let endings = self.layers().environment.endings_under(&self.key);
        let in_variables: BTreeSet<&str> = endings
            .iter()
            .filter_map(|ending| longest_field_opening(ending, fields))
            .collect();
        for field in in_variables {
            if !members.iter().any(|(name, _)| name == field) {
                members.extend(self.variable_member(field));
            }
        }
        members
    }

    /// The members for a map. Those that only variables set get their names in lower case.
    pub(super) fn map_members(&self) -> Vec<Member<'a>> {
        let mut members = self.written_members();
        let endings = self.layers().environment.endings_under(&self.key);
        if endings.is_empty() || self.key.segments().is_empty() {
            return members;
        }
        let member_fields = self.reading.hints.borrow().member_fields(&self.key);
        let member_fields = member_fields.map(|fields| self.with_foreign_member_keys(fields));
        let belongs_to_written = |ending: &str| {
            members.iter().any(|(name, member)| {
                let spelled = spelling(&Segment::name(name));
                ending == spelled || (opens_with(ending, &spelled) && member.is_written_table())
            })
        };
        let names: BTreeSet<String> = endings
            .into_iter()
            .filter(|ending| !belongs_to_written(ending))
            .filter_map(|ending| member_name(ending, member_fields.as_deref()))
            .map(str::to_lowercase)
            .collect();
        for (name, mut member) in names.iter().filter_map(|name| self.variable_member(name)) {
            member.guessed = true;
            members.push((name, member));
        }
        members
    }

    /// The `fields` of this map's members, and the keys that other readers take from the members.
    fn with_foreign_member_keys(&self, fields: &[&'a str]) -> Vec<&'a str> {
        let any_member = self.key.child(Segment::name("*"));
        self.reading.foreign_keys.added_to(fields, &any_member)
    }

    /// Called when this cursor turns out to be wanted as a table with `fields`. If its name was
    /// guessed, the guess may have taken in the name of a field.
    pub(super) fn revise_guess(&self, fields: &'static [&'static str]) -> Result<(), DeError> {
        let mut hints = self.reading.hints.borrow_mut();
        match self.key.parent() {
            Some(map) if self.guessed && hints.note_member_fields(map.clone(), fields) => {
                Err(DeError::Retry)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn has_variables_under(&self) -> bool {
        !self
            .layers()
            .environment
            .endings_under(&self.key)
            .is_empty()
    }

    fn is_written_table(&self) -> bool {
        let Content::Written(id) = self.content else {
            return false;
        };
        matches!(self.layers().tree.node(id).value, Value::Table(_))
    }

    fn written_members(&self) -> Vec<Member<'a>> {
        let Some(Value::Table(entries)) = self.collection() else {
            return Vec::new();
        };
        let member = |(name, &id): (&std::sync::Arc<str>, _)| {
            let segment = Segment::Name(name.clone());
            // A table that stands here through a placeholder was overridden under its own key only.
            let variable = self.aliased.then(|| self.variable_at(&segment)).flatten();
            let content = variable.unwrap_or(Content::Written(id));
            (name.to_string(), self.child(segment, content))
        };
        entries.iter().map(member).collect()
    }

    fn variable_member(&self, name: &str) -> Option<Member<'a>> {
        let segment = Segment::name(name);
        let content = self.variable_at(&segment).unwrap_or(Content::Absent);
        let member = self.child(segment, content);
        let is_absent = self.reading.hints.borrow().is_absent(&member.key);
        (!is_absent).then(|| (name.to_owned(), member))
    }

    fn variable_at(&self, segment: &Segment) -> Option<Content> {
        let key = self.key.child(segment.clone());
        let variable = self.layers().environment.overriding(&key)?;
        Some(Content::Ready(
            variable.expanded(secrets::is_secret_key(&key)),
        ))
    }
}

/// Whether `ending` is `word`, or `word` and more words.
fn opens_with(ending: &str, word: &str) -> bool {
    let rest = ending.strip_prefix(word);
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('_'))
}

/// `POOL_SIZE` is the field `pool_size` if there is one, and otherwise a key under `pool`.
fn longest_field_opening<'f>(ending: &str, fields: &[&'f str]) -> Option<&'f str> {
    let fields = fields.iter().copied();
    fields
        .filter(|field| opens_with(ending, &spelling(&Segment::name(field))))
        .max_by_key(|field| field.len())
}

/// The part of a variable's `ending` that names a map's member.
fn member_name<'e>(ending: &'e str, member_fields: Option<&[&str]>) -> Option<&'e str> {
    let Some(fields) = member_fields else {
        return Some(ending);
    };
    let mut splits = ending
        .match_indices('_')
        .map(|(at, _)| (&ending[..at], &ending[at + 1..]));
    splits
        .find(|(_, rest)| fields.is_empty() || longest_field_opening(rest, fields).is_some())
        .map(|(name, _)| name)
}
