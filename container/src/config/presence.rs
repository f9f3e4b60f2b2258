//! Decides whether a key has a value, for the condition `when_set`.

use super::expand::{Expanded, Found, Resolved};
use super::key::{KeyPath, Segment};
use super::tree::Value;
use super::value::{Kind, Scalar};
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
            // `APP_DB_URL_FILE` and `APP_DB_URL_REPLICA` must not make a table of `db.url`.
            None if key.segments().len() > 1 => {
                let first_item = key.child(Segment::Index(0));
                return Ok(layers
                    .environment
                    .names_at_or_under(&first_item)
                    .next()
                    .is_some());
            }
            None => return Ok(self.has_variable_with_value_under(&key)),
        };
        Ok(self.is_filled(&value, &key))
    }

    fn is_filled(&self, value: &Expanded, key: &KeyPath) -> bool {
        let id = match &value.content {
            Resolved::Collection(id) => *id,
            Resolved::Scalar(scalar) => return has_text(scalar),
        };
        let has_members = match &self.layers().tree.node(id).value {
            Value::Array(items) => !items.is_empty(),
            Value::Table(entries) => !entries.is_empty(),
            Value::Template(_) | Value::Scalar(_) => false,
        };
        has_members || self.has_variable_with_value_under(key)
    }

    /// Links under the key are ignored, because nobody chose to set them.
    fn has_variable_with_value_under(&self, key: &KeyPath) -> bool {
        let environment = &self.layers().environment;
        let names = environment.chosen_names_under(key);
        let mut variables = names.filter_map(|name| environment.named(name));
        variables.any(|variable| has_text(&variable.value))
    }
}

/// A value that is not UTF-8 counts as text, so that its reader reports the fault.
fn has_text(scalar: &Scalar) -> bool {
    scalar.kind == Kind::NotUnicode || !scalar.text.trim().is_empty()
}
