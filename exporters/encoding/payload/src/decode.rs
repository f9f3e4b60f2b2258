//! The `Deserializer`, which maps the format's primitives to serde's data model.

use serde::de::value::BorrowedStrDeserializer;
use serde::de::{self, Visitor};

use crate::access::Variant;
use crate::read::unexpected;
use crate::{Decoder, Error, tag};

impl<'de> Decoder<'de> {
    /// Reads a byte string or a packed sequence. Returns `None`, and consumes nothing, if the next
    /// value is neither.
    fn bytes_in_any_form(&mut self) -> Result<Option<&'de [u8]>, Error> {
        let read = match self.peek()? {
            tag::BIN8 => Self::blob::<1>,
            tag::BIN16 => Self::blob::<2>,
            tag::BIN32 | tag::PACKED => Self::blob::<4>,
            _ => return Ok(None),
        };
        self.byte()?;
        read(self).map(Some)
    }

    /// Visits the value whose `tag` has already been consumed.
    fn visit_after<V: Visitor<'de>>(&mut self, tag: u8, visitor: V) -> Result<V::Value, Error> {
        match tag {
            0..=tag::SMALL_INT_LAST => visitor.visit_u64(tag.into()),
            tag::U8 => visitor.visit_u64(self.byte()?.into()),
            tag::U16 => visitor.visit_u64(u16::from_be_bytes(self.array()?).into()),
            tag::U32 => visitor.visit_u64(u32::from_be_bytes(self.array()?).into()),
            tag::U64 => visitor.visit_u64(u64::from_be_bytes(self.array()?)),
            tag::U128 => visitor.visit_u128(u128::from_be_bytes(self.array()?)),
            tag::I8 => visitor.visit_i64(i8::from_be_bytes(self.array()?).into()),
            tag::I16 => visitor.visit_i64(i16::from_be_bytes(self.array()?).into()),
            tag::I32 => visitor.visit_i64(i32::from_be_bytes(self.array()?).into()),
            tag::I64 => visitor.visit_i64(i64::from_be_bytes(self.array()?)),
            tag::I128 => visitor.visit_i128(i128::from_be_bytes(self.array()?)),
            tag::F32 => visitor.visit_f32(f32::from_be_bytes(self.array()?)),
            tag::F64 => visitor.visit_f64(f64::from_be_bytes(self.array()?)),
            tag::NIL => visitor.visit_unit(),
            tag::FALSE | tag::TRUE => visitor.visit_bool(tag == tag::TRUE),
            tag::BIN8 => visitor.visit_borrowed_bytes(self.blob::<1>()?),
            tag::BIN16 => visitor.visit_borrowed_bytes(self.blob::<2>()?),
            tag::BIN32 => visitor.visit_borrowed_bytes(self.blob::<4>()?),
            tag::SMALL_STR..=tag::SMALL_STR_LAST
            | tag::STR8..=tag::STR32
            | tag::NEW_NAME
            | tag::NAME8
            | tag::SMALL_NAME.. => visitor.visit_borrowed_str(self.text_after(tag)?),
            _ => self.visit_nested_after(tag, visitor),
        }
    }

    /// Visits a value that contains other values.
    ///
    /// This is separate from `visit_after`, to keep the stack frames small for a deeply nested
    /// value.
    fn visit_nested_after<V: Visitor<'de>>(
        &mut self,
        tag: u8,
        visitor: V,
    ) -> Result<V::Value, Error> {
        let (is_map, length) = match tag {
            tag::SMALL_SEQ..=tag::SMALL_SEQ_LAST => (false, usize::from(tag - tag::SMALL_SEQ)),
            tag::SEQ16 => (false, self.length::<2>()?),
            tag::SEQ32 => (false, self.length::<4>()?),
            tag::SMALL_MAP..=tag::SMALL_MAP_LAST => (true, usize::from(tag - tag::SMALL_MAP)),
            tag::MAP16 => (true, self.length::<2>()?),
            tag::MAP32 => (true, self.length::<4>()?),
            tag::PACKED => {
                let bytes = self.blob::<4>()?;
                return self.visit_packed(bytes, visitor);
            }
            tag::SOME => return self.nested(|decoder| visitor.visit_some(decoder)),
            _ => return Err(unexpected(tag, "a value")),
        };
        if is_map {
            self.visit_entries(length, visitor)
        } else {
            self.visit_items(length, visitor)
        }
    }
}

macro_rules! integers {
    ($($method:ident)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            match self.byte()? {
                small @ 0..=tag::SMALL_INT_LAST => visitor.visit_u64(small.into()),
                tag => self.visit_after(tag, visitor),
            }
        }
    )*};
}

impl<'de> de::Deserializer<'de> for &mut Decoder<'de> {
    type Error = Error;

    integers! {
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64
    }

    serde::forward_to_deserialize_any! {
        bool i128 u128 f32 char unit unit_struct map identifier
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.byte()? {
            tag @ (tag::SMALL_MAP..=tag::SMALL_SEQ_LAST | tag::SEQ16..=tag::MAP32) => {
                self.visit_nested_after(tag, visitor)
            }
            tag => self.visit_after(tag, visitor),
        }
    }

    #[inline]
    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.byte()? {
            tag::F64 => visitor.visit_f64(f64::from_be_bytes(self.array()?)),
            tag => self.visit_after(tag, visitor),
        }
    }

    #[inline]
    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_borrowed_str(self.name()?)
    }

    #[inline]
    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.bytes_in_any_form()? {
            Some(bytes) => visitor.visit_borrowed_bytes(bytes),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_byte_buf<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_bytes(visitor)
    }

    #[inline]
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.peek()? {
            tag::NIL => return self.byte().and_then(|_| visitor.visit_none()),
            tag::SOME => drop(self.byte()?),
            _ => {}
        }
        self.nested(|decoder| visitor.visit_some(decoder))
    }

    #[inline]
    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.nested(|decoder| visitor.visit_newtype_struct(decoder))
    }

    #[inline]
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if let tag @ tag::SMALL_SEQ..=tag::SMALL_SEQ_LAST = self.peek()? {
            self.byte()?;
            return self.visit_items(usize::from(tag - tag::SMALL_SEQ), visitor);
        }
        match self.bytes_in_any_form()? {
            Some(bytes) => self.visit_packed(bytes, visitor),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_seq(visitor)
    }

    #[inline]
    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.visit_fields(visitor)
    }

    #[inline]
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        // A unit variant is just its name. Any other variant is a map from its name to its content.
        let is_map = matches!(
            self.peek()?,
            tag::SMALL_MAP..=tag::SMALL_MAP_LAST | tag::MAP16 | tag::MAP32
        );
        if !is_map {
            return visitor.visit_enum(BorrowedStrDeserializer::new(self.name()?));
        }

        if self.map()? != 1 {
            return Err(Error::new("found a map, expected a variant of an enum"));
        }
        let name = self.name()?;
        self.nested(|decoder| visitor.visit_enum(Variant { decoder, name }))
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_bytes(visitor)
    }
}
