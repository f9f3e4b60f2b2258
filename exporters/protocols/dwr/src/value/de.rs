//! Deserialises any serde type from a JavaScript value.
//!
//! A value is coerced to the type that serde asks for. For example, the text `"5"` is accepted as a
//! number.

use serde::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{Deserializer, IntoDeserializer, Visitor};

use super::{Error, Js};
use crate::files::FILE_MARKER;

impl IntoDeserializer<'_, Error> for Js {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// Implements each `$method` by applying `$coercion` to the value, and deserialising the result.
macro_rules! coerce_and_forward {
    ($($coercion:ident: $($method:ident)*;)*) => {$($(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.$coercion().deserialize_any(visitor)
        }
    )*)*};
}

fn map_deserializer<'de>(
    members: Vec<(String, Js)>,
) -> MapDeserializer<'de, impl Iterator<Item = (Js, Js)>, Error> {
    // The keys are `Js` values too, so that they can be coerced to a map's type of key.
    let entries = members
        .into_iter()
        .map(|(name, value)| (Js::Text(name), value));
    MapDeserializer::new(entries)
}

impl<'de> Deserializer<'de> for Js {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self {
            Self::Null => visitor.visit_unit(),
            Self::Bool(value) => visitor.visit_bool(value),
            Self::Byte(number) => visitor.visit_u8(number),
            Self::Integer(number) => match (u64::try_from(number), i64::try_from(number)) {
                (Ok(number), _) => visitor.visit_u64(number),
                (_, Ok(number)) => visitor.visit_i64(number),
                _ => visitor.visit_f64(number as f64),
            },
            Self::Float(number) => visitor.visit_f64(number),
            Self::Text(text) | Self::Download(text) => visitor.visit_string(text),
            Self::Date(millis) => visitor.visit_i64(millis),
            Self::Bytes(bytes) => SeqDeserializer::new(bytes.into_iter()).deserialize_any(visitor),
            Self::File(position) => {
                let marker = Self::object([(FILE_MARKER, Self::Integer(position as i128))]);
                marker.deserialize_any(visitor)
            }
            Self::Array(elements) => {
                SeqDeserializer::new(elements.into_iter()).deserialize_any(visitor)
            }
            Self::Object(members) => map_deserializer(members).deserialize_any(visitor),
        }
    }

    coerce_and_forward! {
        into_bool: deserialize_bool;
        into_integer: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64;
        into_integer: deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64;
        into_number: deserialize_f32 deserialize_f64;
        into_text: deserialize_char deserialize_str deserialize_string deserialize_identifier;
    }

    fn deserialize_i128<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.into_integer() {
            Self::Integer(number) => visitor.visit_i128(number),
            other => other.deserialize_any(visitor),
        }
    }

    fn deserialize_u128<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_i128(visitor)
    }

    fn deserialize_byte_buf<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self {
            Self::Bytes(bytes) => visitor.visit_byte_buf(bytes),
            other => other.deserialize_any(visitor),
        }
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_byte_buf(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self {
            Self::Null => visitor.visit_none(),
            other => visitor.visit_some(other),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self {
            Self::Text(name) => visitor.visit_enum(name.into_deserializer()),
            Self::Object(members) if members.len() == 1 => {
                visitor.visit_enum(MapAccessDeserializer::new(map_deserializer(members)))
            }
            other => other.deserialize_any(visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! { unit unit_struct seq tuple tuple_struct map struct }
}
