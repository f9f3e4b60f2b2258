//! Reads a table of settings in which some members belong to single components.
//!
//! A process need not be able to read the member of a component that its roots leave out. That
//! member may refer to a secret which only another process has. So the table is first read as an
//! outline, with [`Unread`] in place of such members, and then each member is read on its own.

use std::marker::PhantomData;

use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Deserializer};

use super::{Definitions, shared_settings};
use crate::config::fields_of;

/// Reads the table at `key` in one piece, like [`shared_settings`]. Returns `None` and reports
/// nothing if the caller has to read the outline: there are roots, or the table cannot be read.
pub fn whole_settings<T: DeserializeOwned>(
    definitions: &mut Definitions,
    key: &str,
    foreign_keys: &[String],
) -> Option<T> {
    if definitions.has_roots {
        return None;
    }
    let earlier_faults = std::mem::take(&mut definitions.faults);
    let settings = shared_settings(definitions, key, foreign_keys);
    let faults = std::mem::replace(&mut definitions.faults, earlier_faults);
    if settings.is_some() {
        definitions.faults.extend(faults.into_relevant());
    }
    settings
}

/// A table that has the keys of the struct `T`, and whose values have not been read.
#[derive(Debug, Default)]
pub struct Unread<T>(PhantomData<T>);

impl<'de, T: DeserializeOwned> Deserialize<'de> for Unread<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // The fields show which keys are unknown, and where the table's name ends in the name of
        // an environment variable.
        deserializer.deserialize_struct("Unread", fields_of::<T>(), IgnoredAny)?;
        Ok(Self(PhantomData))
    }
}
