//! Finds the keys that the placeholders of a broken file may put into a secret.
//!
//! Nothing can be expanded here, so keys are compared by their last name alone. That finds too many
//! keys rather than too few.

use rustc_hash::{FxHashMap, FxHashSet};

use super::mentions::{end_of_secret_word, may_be_secret_header, words};
use super::statement::{Pair, Statement, statements};
use crate::config::connection::password_ranges;

/// Stands for every name, where a key is itself built from a placeholder, as in `${${which}}`.
pub(super) const ANY_NAME: &str = "";

/// What ends the key of a placeholder, or the part of it that is known.
const KEY_ENDS: [char; 5] = ['}', '>', ':', '$', '\n'];

/// Returns the last names of the keys that `file` may put into a secret, directly or through other
/// keys.
pub(super) fn names_put_into_secrets(file: &str) -> FxHashSet<&str> {
    let mut references = References::default();
    let mut table = references.add_owner("");
    let mut is_table_secret = false;
    for statement in statements(file).filter(|statement| !statement.is_blank_or_comment()) {
        if statement.is_header() {
            table = references.add_owner(statement.text);
            is_table_secret = false;
        }
        // A statement that is not closed in time swallows the headers after it.
        is_table_secret |= statement.text.lines().any(may_be_secret_header);
        references.add_statement(statement, table, is_table_secret);
    }
    references.into_secret_names()
}

#[derive(Default)]
struct References<'a> {
    /// For each table and each pair, the names that its placeholders refer to.
    owners: Vec<Vec<&'a str>>,
    /// For each word, the indexes of the owners that have it.
    owners_by_word: FxHashMap<&'a str, Vec<usize>>,
    /// The names that are put directly into a secret.
    secret: Vec<&'a str>,
}

impl<'a> References<'a> {
    /// Adds a header or a pair, and returns its index. Each word outside the keys of its
    /// placeholders counts as its name, because an inline table has keys anywhere in it.
    fn add_owner(&mut self, text: &'a str) -> usize {
        let index = self.owners.len();
        self.owners.push(Vec::new());
        for (_, word) in text.split('$').map(after_placeholder_key).flat_map(words) {
            let owners = self.owners_by_word.entry(word).or_default();
            if owners.last() != Some(&index) {
                owners.push(index);
            }
        }
        index
    }

    fn add_statement(&mut self, statement: Statement<'a>, table: usize, is_table_secret: bool) {
        let text = statement.text;
        if placeholders(text).next().is_none() {
            return;
        }

        // A password lies before an `@`, or after a name that announces it.
        let last_at = text.rfind('@').unwrap_or(0);
        let passwords = password_ranges(text).into_iter();
        let named_passwords = passwords.filter(|range| !text[range.end..].starts_with('@'));
        let starts = named_passwords.map(|range| range.start);
        let first_secret = starts.chain(end_of_secret_word(text)).min();
        let is_all_secret = is_table_secret || Pair::parse(text).is_none();

        let pair = self.add_owner(text);
        for (offset, name) in placeholders(text) {
            let follows_name = first_secret.is_some_and(|first| first <= offset);
            if is_all_secret || follows_name || offset < last_at {
                self.secret.push(name);
            }
            self.owners[pair].push(name);
            self.owners[table].push(name);
        }
    }

    fn into_secret_names(mut self) -> FxHashSet<&'a str> {
        let mut found = FxHashSet::default();
        while let Some(name) = self.secret.pop() {
            found.insert(name);
            for owner in self.owners_by_word.remove(name).unwrap_or_default() {
                self.secret.append(&mut self.owners[owner]);
            }
        }
        found
    }
}

/// Skips the key at the start of `piece`, if the `$` before it starts a placeholder.
fn after_placeholder_key(piece: &str) -> &str {
    if piece.starts_with(['{', '<']) {
        piece.trim_start_matches(|character| !KEY_ENDS.contains(&character))
    } else {
        piece
    }
}

/// Returns the offset of each placeholder in `text`, with the last name of its key.
fn placeholders(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.match_indices('$').filter_map(|(offset, _)| {
        let rest = text[offset + 1..].strip_prefix(['{', '<'])?;
        let length = rest.find(KEY_ENDS).unwrap_or(rest.len());
        let mut key = &rest[..length];
        if rest[length..].starts_with('$') {
            // Of `hosts.eu_${env}`, only the table `hosts` is known.
            key = &key[..key.rfind(['.', '[']).unwrap_or(0)];
        }

        let is_index = |start: usize| key[..start].ends_with('[');
        let last = words(key).filter(|&(start, _)| !is_index(start)).last();
        Some((offset, last.map_or(ANY_NAME, |(_, name)| name)))
    })
}
