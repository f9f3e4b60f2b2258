//! Records what is read while an application is planned, so that the rest can be reported.

use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashSet;

use super::environment::Environment;
use super::key::{KeyPath, Segment};
use super::profiles::ProfileWithoutFile;
use super::template::{self, Part};
use crate::Warning;

/// What a type expects to find at one position.
#[derive(Debug, Clone, Copy)]
pub(super) enum Expects {
    Fields(&'static [&'static str]),
    Entries,
    Items,
    Value,
}

/// A key, and the type that it was read as.
pub(super) struct TypedKey {
    pub(super) key: KeyPath,
    pub(super) type_name: &'static str,
    /// Returns what the type expects at a path below `key`.
    pub(super) expects: fn(&[Segment]) -> Expects,
    /// Whether a key under `key` that the type does not know is a fault.
    pub(super) is_strict: bool,
    /// The patterns of the keys that belong to other readers.
    pub(super) foreign_keys: Vec<String>,
}

/// A key inside `#[serde(flatten)]` or a tagged enum, which a type took and then dropped.
pub(super) struct DroppedKey {
    pub(super) key: KeyPath,
    /// No layer but the environment has the key.
    pub(super) is_from_variables: bool,
    /// A key with nearly the same name, which the type does read.
    pub(super) nearest: Option<KeyPath>,
}

#[derive(Default)]
pub(super) struct Record {
    /// The keys that a type has asked for, whether or not they are set. This says nothing about the
    /// keys under them.
    pub(super) keys: Vec<KeyPath>,
    /// The variables that gave a value, or that a placeholder names.
    pub(super) variables: Vec<Arc<str>>,
    /// The keys that count as read with everything under them, because it is not known how much of
    /// them is wanted. A placeholder refers to such a key, or reading it has failed.
    pub(super) subtrees: Vec<KeyPath>,
    /// The keys that a type leaves to another reader, or whose presence was tested. Such a key
    /// counts as a subtree, unless it was also read, which shows how much of it is wanted.
    pub(super) delegated: Vec<KeyPath>,
    /// Those of `keys` whose value came from a variable, unless their names were guessed from it.
    pub(super) keys_with_variables: Vec<KeyPath>,
    /// Each of these is also among `keys`, once for each type that dropped it.
    pub(super) dropped: Vec<DroppedKey>,
    pub(super) typed_keys: Vec<TypedKey>,
    /// Those of `keys` that were asked for without a type.
    pub(super) bare_keys: Vec<KeyPath>,
    /// The tables that only inactive components read. Their fields are among `subtrees`.
    pub(super) inactive_tables: Vec<KeyPath>,
    /// The files that were given to the builder, whether or not they exist.
    pub(super) main_files: Vec<PathBuf>,
    pub(super) profiles_without_files: Vec<ProfileWithoutFile>,
    /// The warnings about the files that were loaded and the values that were read.
    pub(super) warnings: Vec<Warning>,
}

impl Record {
    /// Adds what one read of a value has recorded.
    pub(super) fn append(&mut self, other: Self) {
        self.keys.extend(other.keys);
        self.variables.extend(other.variables);
        self.subtrees.extend(other.subtrees);
        self.delegated.extend(other.delegated);
        self.keys_with_variables.extend(other.keys_with_variables);
        self.dropped.extend(other.dropped);
        self.warnings.extend(other.warnings);
    }

    /// Records the key or the variable that a placeholder calls `name`.
    pub(super) fn add_placeholder(&mut self, name: &str) {
        self.variables.push(name.into());
        let key = KeyPath::parse_nonempty(name);
        self.subtrees.extend(key);
    }

    /// Records `key` and its variable, but none of the keys under it.
    pub(super) fn add_bare_key(&mut self, key: &str, environment: &Environment) {
        if let Some(key) = KeyPath::parse_nonempty(key) {
            self.variables.push(environment.variable_name(&key).into());
            self.bare_keys.push(key.clone());
            self.keys.push(key);
        }
    }

    /// Returns each pair of a key and a type once.
    pub(super) fn distinct_typed_keys(&self) -> impl Iterator<Item = &TypedKey> {
        let mut seen = FxHashSet::default();
        let typed_keys = self.typed_keys.iter();
        typed_keys.filter(move |typed| seen.insert((&typed.key, typed.type_name)))
    }

    /// Records every placeholder of `text` without expanding any, so also those in unused defaults.
    pub(super) fn add_template(&mut self, text: &str, nesting: usize) {
        if let Ok(parts) = template::parse(text, nesting) {
            self.add_parts(&parts);
        }
    }

    /// Records the placeholders in the default of a template that is a lone placeholder.
    pub(super) fn add_defaults(&mut self, text: &str, nesting: usize) {
        if let Ok([Part::Placeholder(lone)]) = template::parse(text, nesting).as_deref() {
            self.add_parts(lone.default.as_deref().unwrap_or_default());
        }
    }

    fn add_parts(&mut self, parts: &[Part<'_>]) {
        for part in parts {
            let Part::Placeholder(placeholder) = part else {
                continue;
            };
            match placeholder.key.as_slice() {
                [Part::Text(name)] => self.add_placeholder(name.trim()),
                // `${hosts.${env}}` may refer to any key under `hosts`.
                [Part::Text(start), ..] => {
                    if let Some((table, _)) = start.rsplit_once('.') {
                        self.add_placeholder(table.trim());
                    }
                }
                _ => {}
            }
            self.add_parts(&placeholder.key);
            self.add_parts(placeholder.default.as_deref().unwrap_or_default());
        }
    }
}

/// The record of one configuration. It ends with the plan, so that reads at run time cannot make it
/// grow.
pub(super) struct Reads(Mutex<Option<Record>>);

impl Reads {
    pub(super) fn new() -> Self {
        Self(Mutex::new(Some(Record::default())))
    }

    pub(super) fn is_recording(&self) -> bool {
        self.0.lock().is_some()
    }

    /// Lets `add` add to the record, unless the record has ended.
    pub(super) fn note(&self, add: impl FnOnce(&mut Record)) {
        if let Some(record) = &mut *self.0.lock() {
            add(record);
        }
    }

    /// Ends the record, and returns it.
    pub(super) fn finish(&self) -> Record {
        self.0.lock().take().unwrap_or_default()
    }
}
