//! Finds the slips among the environment variables.

use super::known::Words;
use super::{Meant, NO_NEAR_KEY, Search};
use crate::config::LIBRARY_TABLES;
use crate::config::environment::{DEFAULT_PREFIX, strip_word};
use crate::config::key::KeyPath;
use crate::config::profiles::PROFILES_KEY;
use crate::config::reads::DroppedKey;
use crate::wording::{excerpt, quoted_list};
use crate::{Fault, Warning};

const ONLY_PLAIN_NAMES: &str = "Inside `#[serde(flatten)]` and tagged enums, an optional key that \
    is nested, or not in snake case, has to be in a file before a variable can set it";

impl Search<'_> {
    pub(super) fn variable_warnings(&self) -> Vec<Warning> {
        let environment = &self.layers.environment;
        let mut warnings = Vec::new();
        for (name, _) in environment.all() {
            // A variable that overrides a written key shares the fate of that key.
            if self.coverage.has_variable(name)
                || environment.overrides_written_key(name)
                || environment.link(name).is_some()
            {
                continue;
            }
            if let Some(help) = self.help_for_slip(name) {
                let headline = format!(
                    "the environment variable {} is set, but nothing reads it",
                    excerpt(name)
                );
                let fault = Fault::new(headline).help(help);
                warnings.push(Warning::new(Warning::UNUSED_KEY, name, fault));
            }
        }
        warnings
    }

    /// Returns the remedy for the unused variable `name`, or `None` if it may be meant for another
    /// program, or may be read at run time.
    fn help_for_slip(&self, name: &str) -> Option<String> {
        let prefix = self.layers.environment.prefix();
        if let Some(dropped) = self.coverage.dropped_variable(name) {
            return self.help_for_dropped(name, dropped);
        }
        if prefix.is_empty() {
            let for_library = self.help_without_prefix(name);
            return for_library.or_else(|| self.help_for_close_key(name));
        }
        match name.split_at_checked(prefix.len()) {
            Some((start, rest)) if start.eq_ignore_ascii_case(prefix) => {
                let for_library = self.help_after_prefix(name, &Words::of_variable(rest));
                for_library.or_else(|| self.help_for_own_key(name, rest))
            }
            _ => self.help_for_missing_prefix(name),
        }
    }

    /// `rest` is the name of the variable without its prefix.
    fn help_for_own_key(&self, name: &str, rest: &str) -> Option<String> {
        if ["PROFILE", "PROFILES", "PROFILES_ACTIVE"].contains(&rest) && !self.has_run_time_reader {
            return Some(self.suggest_variable(name, &KeyPath::parse(PROFILES_KEY)?));
        }
        let near = self.near_own_key_for_variable(rest);
        // Images and platforms set `APP_HOME`, `APP_ENV`, `APP_UID` and the like for themselves.
        let is_conventional =
            name.split('_').eq([DEFAULT_PREFIX, rest]) && !self.coverage.has_table_spelled(rest);
        let environment = &self.layers.environment;
        let mut inactive_tables = self.record.inactive_tables.iter();
        let is_inactive =
            inactive_tables.any(|table| name.starts_with(&environment.start_of_names_under(table)));
        if self.has_run_time_reader || is_conventional || is_inactive {
            let close = near.filter(|near| near.is_close)?;
            return Some(self.suggest_variable(name, &close.key));
        }
        Some(match near {
            Some(near) => self.suggest_variable(name, &near.key),
            None => NO_NEAR_KEY.to_owned(),
        })
    }

    /// Without a prefix, only a table of the application shows that a variable is meant for it.
    fn help_for_close_key(&self, name: &str) -> Option<String> {
        let (first_word, _) = name.split_once('_')?;
        if !self.coverage.has_table_spelled(first_word) {
            return None;
        }
        let near = self.near_own_key_for_variable(name)?;
        near.is_close
            .then(|| self.suggest_variable(name, &near.key))
    }

    fn help_for_dropped(&self, name: &str, dropped: &DroppedKey) -> Option<String> {
        let environment = &self.layers.environment;
        let Some(near) = &dropped.nearest else {
            let may_be_read = self.has_run_time_reader || environment.prefix().is_empty();
            return (!may_be_read).then(|| {
                format!("it may be misspelt, or belong to another variant. {ONLY_PLAIN_NAMES}")
            });
        };
        if environment.variable_name(near) == name {
            let key = excerpt(&near.to_string());
            return Some(format!("did you mean `{key}`? {ONLY_PLAIN_NAMES}"));
        }
        Some(self.suggest_variable(name, near))
    }

    /// The prefix shows that the variable is meant for this application.
    fn help_after_prefix(&self, name: &str, words: &Words) -> Option<String> {
        if let Some(table) = library_table(words) {
            return Some(self.help_in_table(name, table, words));
        }
        if self.coverage.has_table_spelled(words.first()) {
            return None;
        }
        Some(match self.meant(words.first(), words)? {
            Meant::Key(key) => self.suggest_variable(name, &key),
            Meant::Table(table) => format!("did you mean a key under `{table}`?"),
        })
    }

    /// With an empty prefix, the application sees the variables of every other program, such as
    /// `REMOTE_HOST` and `CONTAINER_NAME`. More than the first word has to fit the library.
    fn help_without_prefix(&self, name: &str) -> Option<String> {
        let words = Words::of_variable(name);
        let table = library_table(&words);
        if table.is_none() && self.coverage.has_table_spelled(words.first()) {
            return None;
        }
        if let Some((key, 0)) = self.nearest_key(&words) {
            return Some(self.suggest_variable(name, &key));
        }

        let table = table?;
        let inner_table = self.library_keys().nearest_table(&words)?;
        (inner_table.field_count > 1).then(|| self.help_in_table(name, table, &words))
    }

    /// A variable without the prefix is a slip only if it spells a key of the library exactly.
    fn help_for_missing_prefix(&self, name: &str) -> Option<String> {
        let (first_word, _) = name.split_once('_')?;
        if !LIBRARY_TABLES
            .iter()
            .any(|table| first_word.eq_ignore_ascii_case(table))
        {
            return None;
        }
        let reading = self.library_keys().nearest_key(&Words::of_variable(name))?;
        reading
            .is_exact()
            .then(|| self.suggest_variable(name, &reading.key))
    }

    fn help_in_table(&self, name: &str, table: &str, words: &Words) -> String {
        let known = self.library_keys();
        if !known.has_table(table) {
            return format!(
                "wirebean was built without the feature that reads `{table}`; turn it on"
            );
        }
        if let Some(reading) = known.nearest_key(words) {
            return self.suggest_variable(name, &reading.key);
        }
        match known.nearest_table(words) {
            Some(reading) => format!(
                "the keys under `{}` are {}",
                excerpt(&reading.key.to_string()),
                quoted_list(reading.fields())
            ),
            None => format!("name one of the keys under `{table}`"),
        }
    }

    fn suggest_variable(&self, name: &str, key: &KeyPath) -> String {
        let right_name = self.layers.environment.variable_name(key);
        if right_name == name {
            return "an entry that variables add needs all of its required keys, and the items of a \
                    list count from 0 without a gap"
                .to_owned();
        }
        let suggestion = format!(
            "did you mean {}, which sets `{}`?",
            excerpt(&right_name),
            excerpt(&key.to_string())
        );
        match strip_word(name, &right_name).map(str::parse::<usize>) {
            Some(Ok(_)) => format!("{suggestion} The items of a list count from 0 without a gap"),
            _ => suggestion,
        }
    }
}

fn library_table(words: &Words) -> Option<&'static str> {
    let mut tables = LIBRARY_TABLES.into_iter();
    tables.find(|table| *table == words.first())
}
