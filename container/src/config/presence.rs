//! Decides whether a key has a value, for the condition `when_set`.

use super::expand::{Expanded, Found, Resolved};
use super::key::KeyPath;
use super::tree::Value;
use super::value::Kind;
use super::{Config, ConfigError, parse_key};

impl Config {
    /// Returns whether `key` has a value that is not empty. Blank text, an empty array and an empty
    /// table are empty.
    ///
    /// Fails if a placeholder in the value cannot be expanded.
    pub(crate) fn has_value(&self, key: &str) -> Result<bool, ConfigError> {
        let layers = self.layers();
        layers
            .reads
            .note(|record| record.add_bare_key(key, &layers.environment));
        let key = parse_key(key)?;

        let value = match self.masked(self.find(&key))? {
            Some(Found::Node(id)) => self.masked(self.expand_node(id))?.value,
            Some(Found::Variable(value)) => value,
            None => return Ok(self.has_variable_with_value_under(&key)),
        };
        Ok(self.is_filled(&value, &key))
    }

    fn is_filled(&self, value: &Expanded, key: &KeyPath) -> bool {
        let id = match &value.content {
            Resolved::Collection(id) => *id,
            // A value that is not UTF-8 counts, so that its reader reports the fault.
            Resolved::Scalar(scalar) => {
                return scalar.kind == Kind::NotUnicode || !scalar.text.trim().is_empty();
            }
        };
        let has_members = match &self.layers().tree.node(id).value {
            Value::Array(items) => !items.is_empty(),
            Value::Table(entries) => !entries.is_empty(),
            Value::Template(_) | Value::Scalar(_) => false,
        };
        has_members || self.has_variable_with_value_under(key)
    }

    /// A linked service's variables do not count, because nobody chose to set them. Nor does
    /// `APP_DB_URL_FILE` make `db.url` a table: by Docker's convention it names a file.
    fn has_variable_with_value_under(&self, key: &KeyPath) -> bool {
        let environment = &self.layers().environment;
        let names_file = environment.start_of_names_under(key) + "FILE";
        let chosen = environment.chosen_names_under(key);
        chosen.filter(|name| *name != names_file).any(|name| {
            let value = environment.named(name).map(|variable| variable.value);
            value.is_some_and(|value| value.kind == Kind::NotUnicode || !value.text.is_empty())
        })
    }
}
