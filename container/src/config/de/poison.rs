//! A value that no type accepts, which shows whether a type reads a key.
//!
//! serde drops a buffered value in silence if no field takes it. If poison stands in for the value
//! and nothing rejects it, then nothing has read it.

use std::cell::Cell;

use serde::de::{self, Visitor};

use super::error::DeError;
use crate::serde_buffer::is_buffer;

/// How many newtype structs the poison is wrapped in. Each newtype around a field removes one.
const WRAPPERS: usize = 8;

thread_local! {
    /// Whether a visitor has rejected poison. An untagged enum and a flattened `Option` discard the
    /// error, so its creation is the only sign.
    static IS_REJECTED: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn note_rejection() {
    IS_REJECTED.set(true);
}

/// Returns whether any poison was rejected since the last call.
pub(super) fn take_rejection() -> bool {
    IS_REJECTED.take()
}

pub(super) struct Poison {
    wrappers: usize,
}

impl Poison {
    pub(super) fn new() -> Self {
        Self { wrappers: WRAPPERS }
    }
}

impl<'de> de::Deserializer<'de> for Poison {
    type Error = DeError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        if !is_buffer::<V::Value>() {
            return Err(de::Error::invalid_type(
                de::Unexpected::NewtypeStruct,
                &visitor,
            ));
        }
        match self.wrappers.checked_sub(1) {
            Some(wrappers) => visitor.visit_newtype_struct(Self { wrappers }),
            None => visitor.visit_unit(),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        unit unit_struct newtype_struct seq tuple tuple_struct map struct enum identifier
    }
}
