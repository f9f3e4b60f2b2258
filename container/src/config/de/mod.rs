//! Reads configuration as any `Deserialize` type. The type decides how text is converted.
//!
//! A `cursor` is a position, and `deserializer` and `access` present it to serde. `members` and
//! `entries` list what a collection holds, and `listing` decides how much of that one pass sees.
//!
//! serde does not reveal everything about a type, so `reader` reads in passes. A pass that fails
//! may leave `hints` for the next. A trial is a pass with one change, whose value is discarded:
//! `shapes`, `aliases` and `dropped` use trials to find out what a type does with a key.

mod access;
mod aliases;
mod buffered;
mod context;
mod cursor;
mod deserializer;
mod doubts;
mod dropped;
mod entries;
mod error;
mod expected;
mod foreign;
mod hints;
mod listing;
mod members;
mod messages;
mod pass;
mod poison;
mod probe;
mod reader;
mod shapes;
mod text;

use serde::de::DeserializeOwned;

use self::context::ReadContext;
pub(super) use self::cursor::sole_key;
use self::cursor::{Content, Cursor};
use self::foreign::ForeignKeys;
pub(crate) use self::probe::fields_of;
pub use self::text::parse_bool;
use super::key::KeyPath;
use super::reads::TypedKey;
use super::{Config, ConfigError};
use crate::Fault;

pub(super) fn read_key<T: DeserializeOwned>(
    config: &Config,
    key: &KeyPath,
) -> Result<T, ConfigError> {
    note_type::<T>(config, key, None);
    let context = ReadContext::new(config);
    reader::read(&Cursor::at_key(&context, key)?)
}

/// Like [`read_key`], and adds a fault to `faults` for each unknown key.
pub(super) fn read_key_strict<T: DeserializeOwned>(
    config: &Config,
    key: &KeyPath,
    foreign_keys: &[String],
    faults: &mut Vec<Fault>,
) -> Result<T, ConfigError> {
    note_type::<T>(config, key, Some(foreign_keys));
    let mut context = ReadContext::new(config);
    context.is_strict = true;
    context.foreign_keys = ForeignKeys(foreign_keys);
    let value = reader::read(&Cursor::at_key(&context, key)?);
    faults.extend(context.pass.take().unknown_keys);
    value
}

pub(super) fn read_template<T: DeserializeOwned>(
    config: &Config,
    template: &str,
) -> Result<T, ConfigError> {
    let context = ReadContext::new(config);
    let sole_key = sole_key(template);
    let cursor = Cursor::at_template(&context, template, sole_key.as_ref())?;
    if let Some(key) = &sole_key {
        note_type::<T>(config, key, None);
        // Variables alone may give the table or the list that a lone placeholder refers to.
        let environment = &config.layers().environment;
        if matches!(cursor.content, Content::Unset(_))
            && environment.chosen_names_under(key).next().is_some()
        {
            match read_key(config, key) {
                Err(error) if error.is_missing() => {}
                outcome => return outcome,
            }
        }
    }
    reader::read(&cursor)
}

/// Records that `key` is read as a `T`. Only a strict read has `foreign_keys`.
fn note_type<T: DeserializeOwned>(config: &Config, key: &KeyPath, foreign_keys: Option<&[String]>) {
    config.layers().reads.note(|record| {
        record.typed_keys.push(TypedKey {
            key: key.clone(),
            type_name: std::any::type_name::<T>(),
            expects: probe::expects::<T>,
            is_strict: foreign_keys.is_some(),
            foreign_keys: foreign_keys.unwrap_or_default().to_vec(),
        });
    });
}
