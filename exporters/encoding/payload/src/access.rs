//! Passes the elements of collections, and the contents of variants, to serde's visitors.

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
                remaining: length,
            };
            match visitor.visit_seq(&mut items) {
                Ok(value) => check_all_read(items.remaining).map(|()| value),
                // The visitor failed before it asked for an item, so there is no index to report.
                Err(error) if items.remaining == length => Err(error),
                Err(error) => {
                    let index = length - items.remaining - 1;
                    Err(error.at(format_args!("[{index}]")))
                }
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
                remaining: length,
            };
            let value = visitor.visit_map(&mut entries)?;
            check_all_read(entries.remaining).map(|()| value)
        })
    }

    /// Reads the fields of a struct, always by name.
    ///
    /// Reading by position would be quicker, but could silently swap two fields of the same type.
    #[inline]
    pub(crate) fn visit_fields<V: Visitor<'de>>(&mut self, visitor: V) -> Result<V::Value, Error> {
        let remaining = self.map()?;
        self.nested(|decoder| {
            let mut fields = Fields {
                decoder,
                remaining,
                current_name: "",
            };
            let value = visitor.visit_map(&mut fields)?;
            check_all_read(fields.remaining).map(|()| value)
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
            check_all_read(items.0.len()).map(|()| value)
        })
    }
}

#[inline]
fn check_all_read(remaining: usize) -> Result<(), Error> {
    match remaining {
        0 => Ok(()),
        _ => Err(Error::new(format_args!(
            "found {remaining} more items than expected"
        ))),
    }
}

#[cold]
fn add_name_to_path(error: Error, name: &str) -> Error {
    error.at(format_args!(".{name}"))
}

/// The unread items of a sequence, or the unread entries of a map.
struct Members<'a, 'de> {
    decoder: &'a mut Decoder<'de>,
    remaining: usize,
}

impl<'de> de::SeqAccess<'de> for Members<'_, 'de> {
    type Error = Error;

    #[inline]
    fn next_element_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Option<Seed::Value>, Error> {
        if self.remaining == 0 {
            return Ok(None);
        }
        self.remaining -= 1;
        seed.deserialize(&mut *self.decoder).map(Some)
    }

    #[inline]
    fn size_hint(&self) -> Option<usize> {
        Some(self.remaining)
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
        Some(self.remaining)
    }
}

/// The unread fields of a struct.
struct Fields<'a, 'de> {
    decoder: &'a mut Decoder<'de>,
    remaining: usize,
    /// The name of the field that is being read, for the path in an error.
    current_name: &'de str,
}

impl<'de> de::MapAccess<'de> for Fields<'_, 'de> {
    type Error = Error;

    #[inline]
    fn next_key_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Option<Seed::Value>, Error> {
        if self.remaining == 0 {
            return Ok(None);
        }
        self.remaining -= 1;
        self.current_name = self.decoder.name()?;
        seed.deserialize(BorrowedStrDeserializer::new(self.current_name))
            .map(Some)
    }

    #[inline]
    fn next_value_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Seed::Value, Error> {
        let value = seed.deserialize(&mut *self.decoder);
        value.map_err(|error| add_name_to_path(error, self.current_name))
    }
}

/// The unread items of a packed sequence of bytes.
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

/// One item of a packed sequence.
///
/// Like an unpacked item, it can be read as an option or a newtype. Only one such wrapper is
/// allowed, because a recursive type would otherwise recurse forever.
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

/// An enum variant whose name has been read, and whose content is next in the input.
pub(crate) struct Variant<'a, 'de> {
    pub(crate) decoder: &'a mut Decoder<'de>,
    pub(crate) name: &'de str,
}

impl<'de> Variant<'_, 'de> {
    fn content<T>(
        self,
        read: impl FnOnce(&mut Decoder<'de>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        read(self.decoder).map_err(|error| add_name_to_path(error, self.name))
    }
}

impl<'de> de::EnumAccess<'de> for Variant<'_, 'de> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<Seed: DeserializeSeed<'de>>(
        self,
        seed: Seed,
    ) -> Result<(Seed::Value, Self), Error> {
        let variant = seed.deserialize(BorrowedStrDeserializer::<Error>::new(self.name))?;
        Ok((variant, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_, 'de> {
    type Error = Error;

    /// Skips the content, as if it were an unknown field. This lets a `#[serde(other)]` variant
    /// accept any new variant, whatever that variant holds.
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
