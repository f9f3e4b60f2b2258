//! Works out from the record of reads which keys and variables are in use.

use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::config::Layers;
use crate::config::environment::variable_spelling;
use crate::config::key::{KeyPath, Segment};
use crate::config::reads::{DroppedKey, Record};

pub(super) struct Coverage<'a> {
    /// The keys that a type has asked for.
    keys: FxHashSet<&'a KeyPath>,
    /// The keys that are in use, or allowed to be unused, with everything under them.
    subtrees: FxHashSet<KeyPath>,
    /// The tables and arrays above any of `keys` and `subtrees`.
    ancestors: FxHashSet<KeyPath>,
    /// The keys that every type which took them has dropped.
    dropped: FxHashMap<&'a KeyPath, &'a DroppedKey>,
    /// The first name of each key that something reads or refers to.
    first_names: FxHashSet<Segment>,
    /// The same names, as variables spell them.
    first_words: FxHashSet<String>,
    /// The variables that are read, may be read, or are allowed to be unused.
    variables: FxHashSet<&'a str>,
    /// The variables that only gave a dropped key its value.
    dropped_variables: FxHashMap<String, &'a DroppedKey>,
}

impl<'a> Coverage<'a> {
    /// `allowed` has the keys and the variables that the configuration allows to be unused.
    pub(super) fn new(layers: &'a Layers, record: &'a Record, allowed: &[&str]) -> Self {
        let allowed_keys = allowed
            .iter()
            .filter_map(|key| KeyPath::parse_nonempty(key));
        let keys = FxHashSet::from_iter(&record.keys);
        let delegated = record.delegated.iter().filter(|key| !keys.contains(key));
        let subtrees = record.subtrees.iter().chain(delegated).cloned();
        let subtrees = FxHashSet::from_iter(subtrees.chain(allowed_keys));

        let dropped_variables = dropped_variables(layers, record);
        let named = record.variables.iter().map(|name| &**name);
        let named = named.filter(|name| !dropped_variables.contains_key(*name));
        let mut variables = FxHashSet::from_iter(named);
        for key in &subtrees {
            variables.extend(layers.environment.names_at_or_under(key));
        }

        let first_names: FxHashSet<Segment> = [&record.keys, &record.subtrees, &record.delegated]
            .into_iter()
            .flatten()
            .filter_map(|key| key.segments().first().cloned())
            .collect();
        Self {
            ancestors: ancestors_of(keys.iter().copied().chain(&subtrees)),
            dropped: dropped_keys(record),
            first_words: first_names.iter().map(variable_spelling).collect(),
            first_names,
            keys,
            subtrees,
            variables,
            dropped_variables,
        }
    }

    pub(super) fn has_key(&self, key: &KeyPath) -> bool {
        self.keys.contains(key)
    }

    /// Returns whether `key` is in use together with everything under it.
    pub(super) fn has_subtree(&self, key: &KeyPath) -> bool {
        self.subtrees.contains(key)
    }

    pub(super) fn has_key_under(&self, key: &KeyPath) -> bool {
        self.ancestors.contains(key)
    }

    pub(super) fn dropped_key(&self, key: &KeyPath) -> Option<&'a DroppedKey> {
        self.dropped.get(key).copied()
    }

    /// Returns the dropped key that the variable `name` has set, if nothing else reads it.
    pub(super) fn dropped_variable(&self, name: &str) -> Option<&'a DroppedKey> {
        self.dropped_variables.get(name).copied()
    }

    /// Returns whether anything reads, or refers to, a key in the top-level table `name`.
    pub(super) fn has_table(&self, name: &str) -> bool {
        self.first_names.contains(&Segment::name(name))
    }

    /// Like [`has_table`](Self::has_table), for the first word of a variable.
    pub(super) fn has_table_spelled(&self, word: &str) -> bool {
        self.first_words.contains(&word.to_uppercase())
    }

    pub(super) fn has_variable(&self, name: &str) -> bool {
        self.variables.contains(name)
    }
}

fn ancestors_of<'a>(keys: impl Iterator<Item = &'a KeyPath>) -> FxHashSet<KeyPath> {
    let mut ancestors = FxHashSet::default();
    for key in keys {
        let mut above = key.parent();
        while let Some(ancestor) = above.filter(|ancestor| !ancestors.contains(ancestor)) {
            above = ancestor.parent();
            ancestors.insert(ancestor);
        }
    }
    ancestors
}

fn dropped_keys(record: &Record) -> FxHashMap<&KeyPath, &DroppedKey> {
    let dropped = record.dropped.iter().map(|dropped| (&dropped.key, dropped));
    always_dropped(dropped.collect(), record.keys.iter())
}

fn dropped_variables<'a>(layers: &Layers, record: &'a Record) -> FxHashMap<String, &'a DroppedKey> {
    let from_variables = record.dropped.iter().filter(|key| key.is_from_variables);
    let name_of = |dropped: &DroppedKey| layers.environment.variable_name(&dropped.key);
    let dropped = from_variables.map(|dropped| (name_of(dropped), dropped));
    always_dropped(
        dropped.collect(),
        record.variables.iter().map(ToString::to_string),
    )
}

/// Returns those of `dropped` that were dropped as often as they were `taken`. Any other was also
/// taken by a type that kept it.
fn always_dropped<Name: Hash + Eq + Clone>(
    dropped: Vec<(Name, &DroppedKey)>,
    taken: impl Iterator<Item = Name>,
) -> FxHashMap<Name, &DroppedKey> {
    if dropped.is_empty() {
        return FxHashMap::default();
    }
    let mut times_kept: FxHashMap<Name, isize> = FxHashMap::default();
    for name in taken {
        *times_kept.entry(name).or_default() += 1;
    }
    for (name, _) in &dropped {
        *times_kept.entry(name.clone()).or_default() -= 1;
    }
    let dropped = dropped.into_iter();
    dropped.filter(|(name, _)| times_kept[name] <= 0).collect()
}
