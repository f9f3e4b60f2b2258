//! Reviews the configuration once an application is planned, and gathers the warnings about it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rustc_hash::FxHashSet;

use super::de::sole_key;
use super::key::{KeyPath, Segment};
use super::reads::{Expects, Record, TypedKey};
use super::tree::Value;
use super::{Config, ConfigError, Layers, ambiguous, doubts, profiles, unused};
use crate::Warning;

/// Reads the key or the template that it is given as some type, and discards the value.
pub(crate) type SettingCheck = fn(&Config, &str) -> Result<(), ConfigError>;

/// What the components of an application want of its configuration, beyond what they have read.
#[derive(Default)]
pub(crate) struct Usage<'a> {
    /// The keys and templates of the components that are not active.
    pub(crate) inactive_settings: Vec<(&'a str, SettingCheck)>,
    /// The keys of the conditions of such components.
    pub(crate) condition_keys: Vec<&'a str>,
    /// The profiles that any component names.
    pub(crate) profiles: Vec<&'a str>,
    /// The keys and variables that are allowed to be unused.
    pub(crate) allowed: Vec<&'a str>,
    /// Whether a component holds the `Config`, and so may read any key later.
    pub(crate) has_run_time_reader: bool,
}

impl Config {
    /// Ends the record of reads, and returns the warnings about the configuration. They show no
    /// secret.
    pub(crate) fn review(&self, usage: &Usage<'_>) -> Vec<Warning> {
        let layers = self.layers();
        let mut warnings = Vec::new();
        layers
            .reads
            .note(|record| warnings.append(&mut record.warnings));
        self.count_as_read(&usage.inactive_settings);

        let mut record = layers.reads.finish();
        for key in &usage.condition_keys {
            record.add_bare_key(key, &layers.environment);
        }
        // A value that nothing has expanded yet may be read later, or in another profile.
        for template in layers.tree.templates() {
            record.add_template(template, layers.limits.nesting());
        }

        // Only these warnings quote values.
        let mask = |warning: Warning| warning.map_text(|line| self.mask_message(line));
        let mut warnings = Vec::from_iter(warnings.into_iter().map(mask));
        for profile in &record.profiles_without_files {
            warnings.extend(profile.warning(&usage.profiles, &record.main_files));
        }
        warnings.extend(doubts::warnings(layers));
        warnings.extend(ambiguous::warnings(layers, &record));
        warnings.extend(unused_key_warnings(layers, &mut record, usage));
        warnings
    }

    /// Counts the settings of inactive components as read. Processes and profiles share their
    /// files, so such a key is no slip.
    fn count_as_read(&self, settings: &[(&str, SettingCheck)]) {
        let layers = self.layers();
        let nesting = layers.limits.nesting();
        let mut active_keys = FxHashSet::default();
        layers.reads.note(|record| {
            active_keys.extend(record.typed_keys.iter().map(|typed| typed.key.clone()));
        });

        for &(selector, check) in settings {
            let is_template = selector.contains('$');
            let key = if is_template {
                sole_key(selector)
            } else {
                KeyPath::parse(selector)
            };
            let is_table = key.is_some_and(|key| self.is_table(&key));
            let typed = is_table.then(|| type_read_by(check, selector)).flatten();

            layers.reads.note(|record| match typed {
                Some(typed) => {
                    record.add_defaults(selector, nesting);
                    let is_shared = active_keys.contains(&typed.key);
                    add_inactive_table(record, typed, is_shared);
                }
                None if is_template => record.add_template(selector, nesting),
                None => record.add_placeholder(selector),
            });
        }
    }

    fn is_table(&self, key: &KeyPath) -> bool {
        let Layers {
            tree, environment, ..
        } = self.layers();
        match tree.find(key) {
            Some(id) => matches!(tree.node(id).value, Value::Table(_)),
            None => environment.suffixes_under(key).next().is_some(),
        }
    }
}

fn unused_key_warnings(layers: &Layers, record: &mut Record, usage: &Usage<'_>) -> Vec<Warning> {
    let search = |record: &Record| {
        unused::warnings(layers, record, &usage.allowed, usage.has_run_time_reader)
    };
    let warnings = search(record);
    if warnings.is_empty() {
        return warnings;
    }

    // The files of other profiles are opened only now, when they may clear a key.
    let other_profiles = profiles::merge_all_files(&record.main_files, &layers.limits);
    if other_profiles.templates().next().is_none() {
        return warnings;
    }
    for template in other_profiles.templates() {
        record.add_template(template, layers.limits.nesting());
    }
    search(record)
}

/// Returns the key and the type that `check` reads. The check runs on an empty configuration, so no
/// value of an inactive component is read.
fn type_read_by(check: SettingCheck, selector: &str) -> Option<TypedKey> {
    let empty = Config::empty();
    drop(catch_unwind(AssertUnwindSafe(|| check(&empty, selector))));
    empty.layers().reads.finish().typed_keys.pop()
}

/// Counts only the fields of a struct as read, because a misspelt key beside them may be the very
/// reason why the component is inactive. The table of any other type counts whole.
fn add_inactive_table(record: &mut Record, typed: TypedKey, is_shared: bool) {
    let Expects::Fields(fields) = (typed.expects)(&[]) else {
        record.subtrees.push(typed.key);
        return;
    };
    let key_of = |field: &&str| typed.key.child(Segment::name(field));
    record.subtrees.extend(fields.iter().map(key_of));
    if !is_shared && !typed.key.segments().is_empty() {
        record.inactive_tables.push(typed.key);
    }
}
