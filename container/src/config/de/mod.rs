//! Reads configuration as any `Deserialize` type. The type decides how text is converted.

mod cursor;
mod deserializer;
mod error;
mod foreign;
mod hints;
mod members;
mod text;

use std::cell::{Cell, RefCell};
use std::marker::PhantomData;

use serde::de::DeserializeOwned;

use self::cursor::Cursor;
use self::error::DeError;
use self::foreign::ForeignKeys;
use self::hints::Hints;
pub use self::text::parse_bool;
use super::key::KeyPath;
use super::{Config, ConfigError};
use crate::Fault;

/// Passes over one value. Each learns one [hint](hints), and real types need a handful.
const MOST_PASSES: usize = 256;

/// What the cursors of one read share.
struct Reading<'a> {
    config: &'a Config,
    hints: RefCell<Hints>,
    /// Bytes reached through placeholders so far. Arrays can double themselves as text can.
    expanded: Cell<u64>,
    /// A fault for each key that its struct has no field for, if those are wanted.
    unknown_keys: Option<RefCell<Vec<Fault>>>,
    /// Keys that no struct has a field for, and that are not unknown either.
    foreign_keys: ForeignKeys<'a>,
}

impl<'a> Reading<'a> {
    fn new(config: &'a Config) -> Self {
        Self {
            config,
            hints: RefCell::default(),
            expanded: Cell::new(0),
            unknown_keys: None,
            foreign_keys: ForeignKeys::default(),
        }
    }

    fn read<T: DeserializeOwned>(&self, cursor: &Cursor<'_>) -> Result<T, ConfigError> {
        for _ in 0..MOST_PASSES {
            self.expanded.set(0);
            if let Some(faults) = &self.unknown_keys {
                faults.borrow_mut().clear();
            }
            match cursor.read(PhantomData::<T>) {
                Ok(value) => return Ok(value),
                Err(DeError::Located(error)) => return Err(error),
                Err(_) => self.hints.borrow_mut().next_pass(),
            }
        }
        Err(ConfigError::invalid(
            Fault::new(format!(
                "{} has too many values whose type has to be worked out",
                cursor.subject()
            ))
            .help("inside `#[serde(flatten)]` and tagged enums, write numbers without quotes"),
        ))
    }
}

pub(super) fn read_key<T: DeserializeOwned>(
    config: &Config,
    key: &KeyPath,
) -> Result<T, ConfigError> {
    let reading = Reading::new(config);
    reading.read(&Cursor::at_key(&reading, key)?)
}

pub(super) fn read_key_strictly<T: DeserializeOwned>(
    config: &Config,
    key: &KeyPath,
    foreign_keys: &[String],
    faults: &mut Vec<Fault>,
) -> Result<T, ConfigError> {
    let mut reading = Reading::new(config);
    reading.unknown_keys = Some(RefCell::default());
    reading.foreign_keys = ForeignKeys(foreign_keys);
    let value = reading.read(&Cursor::at_key(&reading, key)?);
    faults.extend(
        reading
            .unknown_keys
            .into_iter()
            .flat_map(RefCell::into_inner),
    );
    value
}

pub(super) fn read_template<T: DeserializeOwned>(
    config: &Config,
    template: &str,
) -> Result<T, ConfigError> {
    let reading = Reading::new(config);
    reading.read(&Cursor::at_template(&reading, template)?)
}
