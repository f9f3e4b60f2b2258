//! Hands the members of collections and variants to serde's visitors.

use serde::de::value::BorrowedStrDeserializer;
use serde::de::{self, DeserializeSeed, Deserializer, IntoDeserializer, Visitor};

use crate::{Decoder, Error};

impl<'de> Decoder<'de> {
    #[inline]
    pub(crate) fn visit_items<V: Visitor<'de>>(
        &mut self,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.nested(|decoder| {
            let mut items = Members {
                decoder,
                left: length,
            };
            match visitor.visit_seq(&mut items) {
                Ok(value) => none_left(items.left).map(|()| value),
                Err(error) if items.left == length => Err(error),
                Err(error) => Err(error.at(format_args!("[{}]", length - items.left - 1))),
            }
        })
    }

    pub(crate) fn visit_entries<V: Visitor<'de>>(
        &mut self,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.nested(|decoder| {
            let mut entries = Members {
                decoder,
                left: length,
            };
            let value = visitor.visit_map(&mut entries)?;
            none_left(entries.left).map(|()| value)
        })
    }

    /// Always by name. By position would be quicker, and could swap two values of one type.
    #[inline]
    pub(crate) fn visit_fields<V: Visitor<'de>>(&mut self, visitor: V) -> Result<V::Value, Error> {
        let left = self.map()?;
        self.nested(|decoder| {
            let mut fields = Fields {
                decoder,
                left,
                current: "",
            };
            let value = visitor.visit_map(&mut fields)?;
            none_left(fields.left).map(|()| value)
        })
    }

    pub(crate) fn visit_packed<V: Visitor<'de>>(
        &mut self,
        bytes: &[u8],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.nested(|_| {
            let mut items = Packed(bytes.iter());
            let value = visitor.visit_seq(&mut items)?;
            none_left(items.0.len()).map(|()| value)
        })
    }
}

#[inline]
fn none_left(left: usize) -> Result<(), Error> {
    match left {
        0 => Ok(()),
        _ => Err(Error::new(format_args!(
            "found {left} more items than expected"
        ))),
    }
}

#[cold]
fn in_member(error: Error, name: &str) -> Error {
    error.at(format_args!(".{name}"))
}

struct Members<'a, 'de> {
    decoder: &'a mut Decoder<'de>,
    left: usize,
}

impl<'de> de::SeqAccess<'de> for Members<'_, 'de> {
    type Error = Error;

    #[inline]
    fn next_element_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Option<Seed::Value>, Error> {
        if self.left == 0 {
            return Ok(None);
        }
        self.left -= 1;
        seed.deserialize(&mut *self.decoder).map(Some)
    }

    #[inline]
    fn size_hint(&self) -> Option<usize> {
        Some(self.left)
    }
}

impl<'de> de::MapAccess<'de> for Members<'_, 'de> {
    type Error = Error;

    fn next_key_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Option<Seed::Value>, Error> {
        de::SeqAccess::next_element_seed(self, seed)
    }

    fn next_value_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Seed::Value, Error> {
        seed.deserialize(&mut *self.decoder)
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.left)
    }
}

struct Fields<'a, 'de> {
    decoder: &'a mut Decoder<'de>,
    left: usize,
    current: &'de str,
}

impl<'de> de::MapAccess<'de> for Fields<'_, 'de> {
    type Error = Error;

    #[inline]
    fn next_key_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Option<Seed::Value>, Error> {
        if self.left == 0 {
            return Ok(None);
        }
        self.left -= 1;
        self.current = self.decoder.name()?;
        seed.deserialize(BorrowedStrDeserializer::new(self.current))
            .map(Some)
    }

    #[inline]
    fn next_value_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Seed::Value, Error> {
        let value = seed.deserialize(&mut *self.decoder);
        value.map_err(|error| in_member(error, self.current))
    }
}

struct Packed<'a>(std::slice::Iter<'a, u8>);

impl<'de> de::SeqAccess<'de> for Packed<'_> {
    type Error = Error;

    #[inline]
    fn next_element_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Option<Seed::Value>, Error> {
        self.0
            .next()
            .map(|&byte| seed.deserialize(Byte(byte)))
            .transpose()
    }

    #[inline]
    fn size_hint(&self) -> Option<usize> {
        Some(self.0.len())
    }
}

/// One item of a packed sequence. It also fills an option or a newtype, as an unpacked one would;
/// only one deep, since a type that holds itself would otherwise never come to an end.
struct Byte(u8);

impl<'de> Deserializer<'de> for Byte {
    type Error = Error;

    #[inline]
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_u8(self.0)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self.0.into_deserializer())
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self.0.into_deserializer())
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}

/// A variant whose content follows.
pub(crate) struct Variant<'a, 'de> {
    pub(crate) decoder: &'a mut Decoder<'de>,
    pub(crate) name: &'de str,
}

impl<'de> Variant<'_, 'de> {
    fn content<T>(
        self,
        read: impl FnOnce(&mut Decoder<'de>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        read(self.decoder).map_err(|error| in_member(error, self.name))
    }
}

impl<'de> de::EnumAccess<'de> for Variant<'_, 'de> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<Seed: DeserializeSeed<'de>>(
        self,
        seed: Seed,
    ) -> Result<(Seed::Value, Self), Error> {
        Ok((
            seed.deserialize(BorrowedStrDeserializer::<Error>::new(self.name))?,
            self,
        ))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_, 'de> {
    type Error = Error;

    /// Content that this side has no place for is skipped like an unknown field, which is what
    /// lets `#[serde(other)]` take any new variant.
    fn unit_variant(self) -> Result<(), Error> {
        self.content(Decoder::skip)
    }

    fn newtype_variant_seed<Seed: DeserializeSeed<'de>>(
        self,
        seed: Seed,
    ) -> Result<Seed::Value, Error> {
        self.content(|decoder| seed.deserialize(decoder))
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.content(|decoder| decoder.deserialize_seq(visitor))
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.content(|decoder| decoder.visit_fields(visitor))
    }
}
