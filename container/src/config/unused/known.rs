//! The keys that the library or the application reads, as a tree, and the search for the nearest one.

use std::collections::BTreeMap;

use crate::config::key::{KeyPath, Segment};
use crate::config::reads::{Expects, Record, TypedKey};
use crate::wording::misspelling_distance;

/// How deep and how far a type is explored. A protocol's settings may be a recursive type.
const MAX_DEPTH: usize = 6;
const MAX_POSITIONS: usize = 2000;

/// A name with more words gets no suggestion, because the search grows faster than the name.
const MAX_WORDS: usize = 24;
/// The most words that one field is compared with. `calls_in_flight` has three.
const MAX_WORDS_IN_FIELD: usize = 4;

/// The name that stands for any entry of a map, or any item of an array.
const ANY: &str = "*";

/// A table or a value, with the keys that are known under it.
#[derive(Default)]
pub(super) struct KnownKeys {
    fields: BTreeMap<String, KnownKeys>,
    /// The keys under each entry of a map, or under each item of an array.
    members: Option<Box<KnownKeys>>,
    /// Whether `members` are the items of an array.
    is_array: bool,
    is_value: bool,
}

/// One way to read the first words of a name as a known key.
pub(super) struct Reading<'a> {
    pub(super) key: KeyPath,
    /// The number of letters that have to change.
    pub(super) distance: usize,
    /// The number of words at the end of the name that the key does not account for.
    pub(super) words_left: usize,
    /// How many names of `key` are fields, and not freely chosen names of entries.
    pub(super) field_count: usize,
    known: &'a KnownKeys,
}

/// A key or a variable's name, split into words.
pub(super) struct Words {
    words: Vec<String>,
    /// Whether the name of one entry may be several words, as it may in a variable.
    has_split_entries: bool,
}

impl Words {
    pub(super) fn of_variable(name: &str) -> Self {
        Self {
            words: split_words(name).map(str::to_lowercase).collect(),
            has_split_entries: true,
        }
    }

    /// Only the first name is split, because `"remote.tls"` or `remote_tls` may be meant as two.
    pub(super) fn of_key(key: &KeyPath) -> Self {
        let mut names = key.segments().iter().map(|segment| match segment {
            Segment::Name(name) => name.to_string(),
            Segment::Index(index) => index.to_string(),
        });
        let first = names.next().unwrap_or_default();
        Self {
            words: split_words(&first)
                .map(str::to_owned)
                .chain(names)
                .collect(),
            has_split_entries: false,
        }
    }

    pub(super) fn first(&self) -> &str {
        self.words.first().map_or("", String::as_str)
    }

    pub(super) fn has_split_entries(&self) -> bool {
        self.has_split_entries
    }

    /// Returns these words with the name of `table` before them.
    pub(super) fn under(&self, table: &str) -> Self {
        let mut words = vec![table.to_owned()];
        words.extend_from_slice(&self.words);
        Self { words, ..*self }
    }
}

fn split_words(name: &str) -> impl Iterator<Item = &str> {
    name.split(['_', '.', '-', '[', ']'])
        .filter(|word| !word.is_empty())
}

/// Returns how many letters of `written` differ from `field`, if few do. Another naming convention,
/// as in `maxIdleTime` for `max_idle_time`, counts as one letter at most.
fn distance_between(field: &str, written: &str) -> Option<usize> {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        let letters = name
            .chars()
            .filter(|character| !matches!(character, '_' | '-'));
        letters.map(|letter| letter.to_ascii_lowercase())
    }
    if letters(field).eq(letters(written)) {
        return Some(usize::from(field.len() != written.len()));
    }
    misspelling_distance(field, written)
}

impl KnownKeys {
    /// Collects the keys under the library's tables.
    pub(super) fn of_library(record: &Record) -> Self {
        let mut root = Self::default();
        let tables = record.typed_keys.iter();
        for table in tables.filter(|table| table.is_strict && table.key.is_in_library()) {
            root.add_type(table);
        }
        root
    }

    /// Collects the keys outside the library's tables.
    pub(super) fn of_application(record: &Record) -> Self {
        let mut root = Self::default();
        for typed in record.distinct_typed_keys() {
            if !typed.key.is_in_library() {
                root.add_type(typed);
            }
        }
        let is_key = |key: &&KeyPath| !key.is_in_library() && !key.looks_like_a_variable();
        let untyped = record.subtrees.iter().chain(&record.bare_keys);
        for key in untyped.filter(is_key) {
            root.at_key(key).is_value = true;
        }
        root
    }

    fn add_type(&mut self, typed: &TypedKey) {
        let mut budget = MAX_POSITIONS;
        self.at_key(&typed.key)
            .explore(typed, &KeyPath::default(), &mut budget);
        for pattern in &typed.foreign_keys {
            self.at_pattern(pattern).is_value = true;
        }
    }

    /// Returns the keys of values whose last name is `name`, outside maps and arrays.
    pub(super) fn values_named(&self, name: &str) -> Vec<KeyPath> {
        let mut found = Vec::new();
        let mut pending = vec![(KeyPath::default(), self)];
        while let Some((key, table)) = pending.pop() {
            if table.fields.get(name).is_some_and(Self::takes_a_value) {
                found.push(key.child(Segment::name(name)));
            }
            let tables = table
                .fields
                .iter()
                .filter(|(_, known)| !known.fields.is_empty());
            pending.extend(tables.map(|(field, known)| (key.child(Segment::name(field)), known)));
        }
        found
    }

    pub(super) fn has_table(&self, name: &str) -> bool {
        self.fields.contains_key(name)
    }

    /// Returns whether `name` is a key directly under one of the top-level tables.
    pub(super) fn has_inner_table(&self, name: &str) -> bool {
        self.fields.values().any(|table| table.has_table(name))
    }

    fn at_key(&mut self, key: &KeyPath) -> &mut Self {
        key.segments()
            .iter()
            .fold(self, |table, segment| match segment {
                Segment::Name(name) => table.child(name),
                Segment::Index(_) => {
                    table.is_array = true;
                    table.child(ANY)
                }
            })
    }

    fn at_pattern(&mut self, pattern: &str) -> &mut Self {
        pattern.split('.').fold(self, Self::child)
    }

    fn child(&mut self, name: &str) -> &mut Self {
        if name == ANY {
            self.members.get_or_insert_default()
        } else {
            self.fields.entry(name.to_owned()).or_default()
        }
    }

    /// Adds the keys that the type of `table` has at and under `path`.
    fn explore(&mut self, table: &TypedKey, path: &KeyPath, budget: &mut usize) {
        if *budget == 0 || path.segments().len() > MAX_DEPTH {
            return;
        }
        *budget -= 1;

        match (table.expects)(path.segments()) {
            Expects::Fields(fields) => {
                for field in fields {
                    let path = path.child(Segment::name(field));
                    self.child(field).explore(table, &path, budget);
                }
            }
            Expects::Entries => {
                let path = path.child(Segment::name(ANY));
                self.child(ANY).explore(table, &path, budget);
            }
            Expects::Items => {
                self.is_value = true;
                self.is_array = true;
                // A list of single values is usually set as a whole, so that key is suggested.
                let path = path.child(Segment::Index(0));
                if let Expects::Fields(_) = (table.expects)(path.segments()) {
                    self.child(ANY).explore(table, &path, budget);
                }
            }
            Expects::Value => self.is_value = true,
        }
    }

    /// Returns the key that `words` most likely mean. One word may be left over, as in
    /// `CLIENT_CA_FILE` for `client_ca`.
    pub(super) fn nearest_key(&self, words: &Words) -> Option<Reading<'_>> {
        self.readings(words)
            .into_iter()
            .filter(|reading| reading.known.takes_a_value() && reading.words_left <= 1)
            .min_by_key(|reading| (reading.words_left, reading.distance))
    }

    /// Returns the deepest table with fields in which `words` may mean a key.
    pub(super) fn nearest_table(&self, words: &Words) -> Option<Reading<'_>> {
        let rank = |reading: &Reading<'_>| {
            let depth = std::cmp::Reverse(reading.key.segments().len());
            (depth, reading.distance, reading.words_left)
        };
        self.readings(words)
            .into_iter()
            .filter(|reading| !reading.known.fields.is_empty() && reading.words_left > 0)
            .min_by_key(rank)
    }

    fn takes_a_value(&self) -> bool {
        self.is_value && self.fields.is_empty()
    }

    /// Returns every reading of the start of `words`, at any depth.
    fn readings(&self, words: &Words) -> Vec<Reading<'_>> {
        if words.words.len() > MAX_WORDS {
            return Vec::new();
        }
        let start = Reading {
            key: KeyPath::default(),
            distance: 0,
            words_left: words.words.len(),
            field_count: 0,
            known: self,
        };

        let mut readings = Vec::new();
        let mut pending = start.continuations(words);
        while let Some(reading) = pending.pop() {
            pending.extend(reading.continuations(words));
            readings.push(reading);
        }
        readings
    }
}

impl<'a> Reading<'a> {
    pub(super) fn is_exact(&self) -> bool {
        self.distance == 0 && self.words_left == 0
    }

    /// Returns the names of the fields of the table that this reading ends at.
    pub(super) fn fields(&self) -> impl Iterator<Item = &'a String> + use<'a> {
        self.known.fields.keys()
    }

    /// Returns the readings that have one more name than this one.
    fn continuations(&self, words: &Words) -> Vec<Self> {
        let rest = &words.words[words.words.len() - self.words_left..];
        let mut continued = Vec::new();
        for count in 1..=rest.len().min(MAX_WORDS_IN_FIELD) {
            let written = rest[..count].join("_");
            for (field, known) in &self.known.fields {
                if let Some(distance) = distance_between(field, &written) {
                    let mut reading = self.followed_by(Segment::name(field), count, known);
                    reading.distance += distance;
                    reading.field_count += 1;
                    continued.push(reading);
                }
            }
        }

        let Some(known) = &self.known.members else {
            return continued;
        };
        if self.known.is_array {
            let index = rest.first().and_then(|word| word.parse().ok());
            continued.extend(index.map(|index| self.followed_by(Segment::Index(index), 1, known)));
            return continued;
        }

        let most = if words.has_split_entries {
            MAX_WORDS
        } else {
            1
        };
        for count in 1..=rest.len().min(most) {
            let name = Segment::name(&rest[..count].join("_"));
            continued.push(self.followed_by(name, count, known));
        }
        continued
    }

    fn followed_by(&self, segment: Segment, word_count: usize, known: &'a KnownKeys) -> Self {
        Self {
            key: self.key.child(segment),
            words_left: self.words_left - word_count,
            known,
            ..*self
        }
    }
}
