//! Finds the keys that serde buffers and then drops, inside `flatten` and tagged enums.
//!
//! serde names no fields there, so the only way to learn about a key is a trial with
//! [poison](super::poison) in its place.

use std::collections::BTreeSet;
use std::sync::Arc;

use heck::{ToKebabCase, ToLowerCamelCase, ToSnakeCase};
use rustc_hash::FxHashMap;

use super::pass::OfferedMember;
use super::reader::Reader;
use crate::config::key::{KeyPath, Segment};
use crate::config::reads::DroppedKey;
use crate::wording::nearest;

/// The search only gives warnings, so it ends after this many visits, and `VISITS_PER_MEMBER` more
/// for each member. The members that are left count as read.
const MAX_VISITS: usize = 50_000;
const VISITS_PER_MEMBER: usize = 16;

/// A longer name is not compared with names that differ from it in a letter.
const MAX_RESPELLED_LENGTH: usize = 40;

impl Reader<'_> {
    /// Adds the buffered members that the type drops to the record of the last pass.
    pub(super) fn note_dropped_members(&self) {
        let offered = std::mem::take(&mut self.context.pass.borrow_mut().members);
        if !offered.iter().any(|member| member.is_buffered) {
            return;
        }
        let last_visit = self.context.visits.get() + MAX_VISITS + offered.len() * VISITS_PER_MEMBER;
        let is_within_budget = || self.context.visits.get() < last_visit;

        let mut dropped: Vec<&OfferedMember> = Vec::new();
        let mut read_names: FxHashMap<Option<KeyPath>, Vec<Arc<str>>> = FxHashMap::default();
        for member in &offered {
            // A table is offered directly before its members.
            if dropped
                .last()
                .is_some_and(|table| member.key.starts_with(&table.key))
            {
                continue;
            }
            let name = Vec::from_iter(member.key.last_name().cloned());
            if member.is_buffered && is_within_budget() && !self.reads_any(&member.key, &name) {
                dropped.push(member);
            } else {
                read_names
                    .entry(member.key.parent())
                    .or_default()
                    .extend(name);
            }
        }

        for member in dropped.into_iter().take_while(|_| is_within_budget()) {
            let siblings = read_names.get(&member.key.parent());
            let field = self.nearest_field(member, siblings.map_or(&[], Vec::as_slice));
            let table = member.key.parent().unwrap_or_default();
            self.context.note(|record| {
                record.dropped.push(DroppedKey {
                    key: member.key.clone(),
                    is_from_variables: member.is_from_variables,
                    nearest: field.map(|name| table.child(Segment::Name(name))),
                });
            });
        }
    }

    /// Marks the first item as absent that only misspelt variables have added, such as
    /// `APP_SERVERS_2_HSOT`. Returns whether there is one.
    pub(super) fn remove_empty_item(&self) -> bool {
        let items = std::mem::take(&mut self.context.pass.borrow_mut().added_items);
        if items.is_empty() {
            return false;
        }
        let mut members: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for member in &self.context.pass.borrow().members {
            let of_table = members.entry(member.key.parent()).or_default();
            of_table.push((member.key.clone(), member.is_buffered));
        }

        let is_dropped = |(key, is_buffered): &(KeyPath, bool)| {
            let name = Vec::from_iter(key.last_name().cloned());
            *is_buffered && self.is_cheap() && !self.reads_any(key, &name)
        };
        let is_empty = |item: &KeyPath| {
            let mut members = members.get(&Some(item.clone())).into_iter().flatten();
            members.all(is_dropped)
        };
        let empty = items.into_iter().find(is_empty);
        empty.is_some_and(|item| self.context.hint(|hints| hints.mark_absent(&item)))
    }

    /// Returns whether the type reads any of `names` in the place of the member `key`.
    fn reads_any(&self, key: &KeyPath, names: &[Arc<str>]) -> bool {
        let (is_rejected, outcome) = self.poison_trial(key, names.to_vec());
        is_rejected || outcome.is_err()
    }

    /// Returns the field that the name of the dropped `member` is most likely a misspelling of.
    /// `siblings` are the names in its table that are read.
    fn nearest_field(&self, member: &OfferedMember, siblings: &[Arc<str>]) -> Option<Arc<str>> {
        let name = member.key.last_name()?;
        let mut spellings = respellings(name);
        let sibling = siblings.iter().find(|sibling| spellings.contains(*sibling));
        if let Some(sibling) = sibling {
            return Some(sibling.clone());
        }

        spellings.remove(name);
        let spellings = Vec::from_iter(spellings);
        let mut remaining = spellings.as_slice();
        if !self.reads_any(&member.key, remaining) {
            // A variable is certainly meant for this variant, so a looser match will do.
            return nearest(name, siblings)
                .filter(|_| member.is_from_variables)
                .cloned();
        }
        while remaining.len() > 1 {
            let (first_half, second_half) = remaining.split_at(remaining.len() / 2);
            let is_in_first_half = self.reads_any(&member.key, first_half);
            remaining = if is_in_first_half {
                first_half
            } else {
                second_half
            };
        }
        remaining.first().cloned()
    }
}

/// Returns `name` in the other naming conventions, and with each change of one letter.
fn respellings(name: &str) -> BTreeSet<Arc<str>> {
    let conventions = [
        name.to_snake_case(),
        name.to_kebab_case(),
        name.to_lower_camel_case(),
        name.to_lowercase(),
    ];
    let mut spellings = BTreeSet::from_iter(conventions.map(Arc::from));
    // Very short names, such as `id` and `ip`, differ in one letter by chance.
    if !name.is_ascii() || !(3..=MAX_RESPELLED_LENGTH).contains(&name.len()) {
        return spellings;
    }

    for position in 0..=name.len() {
        let (before, after) = name.split_at(position);
        let (letter, rest) = after.split_at(after.len().min(1));
        let (next, tail) = rest.split_at(rest.len().min(1));
        let mut changed = vec![
            format!("{before}{rest}"),
            format!("{before}{next}{letter}{tail}"),
            format!("{before}{}{rest}", letter.to_uppercase()),
        ];
        for other in ('a'..='z').chain(['_', '-']) {
            changed.push(format!("{before}{other}{after}"));
            changed.push(format!("{before}{other}{rest}"));
        }
        spellings.extend(changed.into_iter().map(Arc::from));
    }
    spellings
}
