//! Finds out which keys a type has, without any configuration.
//!
//! serde reveals a struct's fields only while it deserialises the struct. A probe therefore
//! pretends to be a document that has nothing but one path. It stops at the end of that path, with
//! an error that carries what the type asked for there.

use std::fmt;
use std::panic::catch_unwind;

use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Visitor};

use super::expected::{DURATION_FIELDS, DURATION_NAME};
use crate::config::key::Segment;
use crate::config::reads::Expects;

/// Returns what `T` expects at `path`.
pub(super) fn expects<T: DeserializeOwned>(path: &[Segment]) -> Expects {
    // A hand-written `Deserialize` that unwraps must not fail on a document that nobody wrote.
    match catch_unwind(|| T::deserialize(Probe(path)).err()) {
        Ok(Some(Answer(expects))) => expects,
        Ok(None) | Err(_) => Expects::Value,
    }
}

/// Returns the fields of the struct `T`, or none if `T` is no struct.
pub(crate) fn fields_of<T: DeserializeOwned>() -> &'static [&'static str] {
    match expects::<T>(&[]) {
        Expects::Fields(fields) => fields,
        Expects::Entries | Expects::Items | Expects::Value => &[],
    }
}

#[derive(Debug)]
struct Answer(Expects);

impl fmt::Display for Answer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "the type expects {:?}", self.0)
    }
}

impl std::error::Error for Answer {}

impl de::Error for Answer {
    fn custom<Message: fmt::Display>(_: Message) -> Self {
        Self(Expects::Value)
    }
}

/// The part of the path that is still to be followed.
#[derive(Clone, Copy)]
struct Probe<'a>(&'a [Segment]);

impl Probe<'_> {
    fn descend<'de, Seed: DeserializeSeed<'de>>(self, seed: Seed) -> Result<Seed::Value, Answer> {
        seed.deserialize(Probe(self.0.get(1..).unwrap_or_default()))?;
        // The path is the document's only content, so there is nothing more to visit.
        Err(Answer(Expects::Value))
    }
}

impl<'de> de::Deserializer<'de> for Probe<'_> {
    type Error = Answer;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Answer> {
        Err(Answer(Expects::Value))
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Answer> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Answer> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Answer> {
        if self.0.is_empty() {
            return Err(Answer(Expects::Items));
        }
        visitor.visit_seq(self)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Answer> {
        if self.0.is_empty() {
            return Err(Answer(Expects::Entries));
        }
        visitor.visit_map(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Answer> {
        if name == DURATION_NAME && fields == DURATION_FIELDS {
            return Err(Answer(Expects::Value));
        }
        if self.0.is_empty() {
            return Err(Answer(Expects::Fields(fields)));
        }
        visitor.visit_map(self)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct tuple tuple_struct enum identifier ignored_any
    }
}

impl<'de> de::SeqAccess<'de> for Probe<'_> {
    type Error = Answer;

    fn next_element_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Option<Seed::Value>, Answer> {
        self.descend(seed).map(Some)
    }
}

impl<'de> de::MapAccess<'de> for Probe<'_> {
    type Error = Answer;

    fn next_key_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Option<Seed::Value>, Answer> {
        let Some(Segment::Name(name)) = self.0.first() else {
            return Err(Answer(Expects::Value));
        };
        seed.deserialize(StrDeserializer::new(name)).map(Some)
    }

    fn next_value_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Seed::Value, Answer> {
        self.descend(seed)
    }
}
