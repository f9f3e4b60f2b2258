//! Reviews the configuration once an application is planned, and gathers the warnings about it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rustc_hash::FxHashSet;

use super::de::sole_key;
use super::key::{KeyPath, Segment};
use super::reads::Expects;
use super::{Config, ConfigError, ambiguous, unused};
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
        let profiles = record.profiles_without_files.iter();
        warnings.extend(profiles.filter_map(|profile| profile.warning(&usage.profiles)));
        warnings.extend(ambiguous::warnings(layers, &record));
        let may_read_any = usage.has_run_time_reader;
        warnings.extend(unused::warnings(
            layers,
            &record,
            &usage.allowed,
            may_read_any,
        ));
        warnings
    }

    /// Counts the settings of inactive components as read. Processes and profiles share their
    /// files, so such a key is no slip.
    fn count_as_read(&self, settings: &[(&str, SettingCheck)]) {
        let layers = self.layers();
        let mut typed_keys = FxHashSet::default();
        layers.reads.note(|record| {
            typed_keys.extend(record.typed_keys.iter().map(|typed| typed.key.clone()));
        });

        for &(selector, check) in settings {
            let is_template = selector.contains('$');
            let key = if is_template {
                sole_key(selector)
            } else {
                KeyPath::parse(selector)
            };
            // Counting the whole of a table that an active component shares would hide its slips,
            // and so would counting the root. There only the fields count, if they are known.
            let is_shared = |key: &KeyPath| key.segments().is_empty() || typed_keys.contains(key);
            let shared_keys = key.filter(is_shared).map(|_| keys_read_by(check, selector));

            layers.reads.note(|record| match shared_keys {
                Some(keys) => {
                    record.subtrees.extend(keys);
                    record.add_defaults(selector, layers.limits.nesting());
                }
                None if is_template => record.add_template(selector, layers.limits.nesting()),
                None => record.add_placeholder(selector),
            });
        }
    }
}

/// Returns the keys of the fields of the struct that `check` reads. For any other type, returns the
/// key that it reads.
///
/// The check runs on an empty configuration, so no value of an inactive component is read.
fn keys_read_by(check: SettingCheck, selector: &str) -> Vec<KeyPath> {
    let empty = Config::empty();
    drop(catch_unwind(AssertUnwindSafe(|| check(&empty, selector))));
    let Some(typed) = empty.layers().reads.finish().typed_keys.pop() else {
        return Vec::new();
    };
    match (typed.expects)(&[]) {
        Expects::Fields(fields) => {
            let key_of = |field: &&str| typed.key.child(Segment::name(field));
            fields.iter().map(key_of).collect()
        }
        Expects::Entries | Expects::Items | Expects::Value => vec![typed.key],
    }
}
