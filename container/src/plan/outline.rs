//! Reads a table of settings in which some members belong to single components.
//!
//! A process need not be able to read the member of a component that its roots leave out. That
//! member may refer to a secret which only another process has. So the table is first read as an
//! outline, with [`Unread`] in place of such members, and then each member is read on its own.

use std::marker::PhantomData;

use serde::de::{self, DeserializeOwned, IgnoredAny, Visitor};
use serde::{Deserialize, Deserializer};

use super::{Definitions, shared_settings};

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

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Unread<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // The fields show which keys are unknown, and where the table's name ends in the name of
        // an environment variable.
        let mut recorder = FieldRecorder(&[]);
        // The recorder has no value to give, so this always fails.
        let _ = T::deserialize(&mut recorder);
        deserializer.deserialize_struct("Unread", recorder.0, IgnoredAny)?;
        Ok(Self(PhantomData))
    }
}

/// Records the fields that a struct asks for.
struct FieldRecorder(&'static [&'static str]);

impl<'de> Deserializer<'de> for &mut FieldRecorder {
    type Error = de::value::Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Self::Error> {
        Err(de::Error::custom("the recorder has no value"))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Self::Error> {
        self.0 = fields;
        self.deserialize_any(visitor)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        unit unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}
