//! The `Serializer`, which maps serde's data model to the format's primitives.

use serde::Serialize;
use serde::ser::{self, SerializeSeq};

use crate::only_byte::OnlyByte;
use crate::write::{MAP, SEQ, Tags};
use crate::{Encoder, Error, tag};

/// A sequence or a map that is being written.
pub struct Collection<'a, 'out> {
    encoder: &'a mut Encoder<'out>,
    length: Length,
    written: usize,
    /// How many levels of nesting end with this collection. It is two for the content of a variant,
    /// which is inside the variant's map, and otherwise one.
    levels: usize,
}

enum Length {
    /// The length was known beforehand, and has been written.
    Declared(usize),
    /// The length is filled in at the end, at this position in the output.
    Deferred(usize),
}

impl<'out> Encoder<'out> {
    #[inline]
    fn open(
        &mut self,
        tags: Tags,
        length: Option<usize>,
        levels: usize,
    ) -> Result<Collection<'_, 'out>, Error> {
        self.enter_level()?;
        let length = match length {
            Some(length) => {
                self.header(tags, length)?;
                Length::Declared(length)
            }
            None => Length::Deferred(self.reserve_length(tags[2])),
        };
        Ok(Collection {
            encoder: self,
            length,
            written: 0,
            levels,
        })
    }

    /// Begins a variant that has content, which is written as a map with one entry.
    #[inline]
    fn open_variant(&mut self, variant: &'static str) -> Result<(), Error> {
        self.enter_level()?;
        self.out.push(tag::SMALL_MAP + 1);
        self.name(variant)
    }

    #[inline]
    fn write_and_leave_level<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        value.serialize(&mut *self)?;
        self.levels_left += 1;
        Ok(())
    }

    /// Writes a sequence of `u8` with one byte for each item.
    fn packed(&mut self, bytes: impl Iterator<Item: Serialize>) -> Result<(), Error> {
        // The decoder reads this as a sequence, which takes a level of nesting, so check for one.
        self.enter_level()?;
        self.levels_left += 1;

        let position = self.reserve_length(tag::PACKED);
        let mut are_all_bytes = true;
        self.out.extend(bytes.map(|byte| {
            byte.serialize(OnlyByte).unwrap_or_else(|_| {
                are_all_bytes = false;
                0
            })
        }));
        if !are_all_bytes {
            return Err(Error::new("a type named `u8` did not serialise as a `u8`"));
        }

        let length = self.out.len() - position - 4;
        self.fill_length(position, length)
    }
}

macro_rules! numbers {
    ($($method:ident $type:ty => $write:ident,)*) => {$(
        #[inline]
        fn $method(self, number: $type) -> Result<(), Error> {
            self.$write(number.into());
            Ok(())
        }
    )*};
}

impl<'a, 'out> ser::Serializer for &'a mut Encoder<'out> {
    type Ok = ();
    type Error = Error;
    type SerializeSeq = Collection<'a, 'out>;
    type SerializeTuple = Collection<'a, 'out>;
    type SerializeTupleStruct = Collection<'a, 'out>;
    type SerializeTupleVariant = Collection<'a, 'out>;
    type SerializeMap = Collection<'a, 'out>;
    type SerializeStruct = Collection<'a, 'out>;
    type SerializeStructVariant = Collection<'a, 'out>;

    numbers! {
        serialize_u8 u8 => unsigned,
        serialize_u16 u16 => unsigned,
        serialize_u32 u32 => unsigned,
        serialize_u64 u64 => unsigned,
        serialize_i8 i8 => signed,
        serialize_i16 i16 => signed,
        serialize_i32 i32 => signed,
        serialize_i64 i64 => signed,
    }

    fn serialize_u128(self, number: u128) -> Result<(), Error> {
        match u64::try_from(number) {
            Ok(small) => self.unsigned(small),
            Err(_) => self.tagged(tag::U128, number.to_be_bytes()),
        }
        Ok(())
    }

    fn serialize_i128(self, number: i128) -> Result<(), Error> {
        match (u128::try_from(number), i64::try_from(number)) {
            (Ok(unsigned), _) => return self.serialize_u128(unsigned),
            (_, Ok(small)) => self.signed(small),
            _ => self.tagged(tag::I128, number.to_be_bytes()),
        }
        Ok(())
    }

    #[inline]
    fn serialize_bool(self, flag: bool) -> Result<(), Error> {
        self.out.push(if flag { tag::TRUE } else { tag::FALSE });
        Ok(())
    }

    #[inline]
    fn serialize_f32(self, number: f32) -> Result<(), Error> {
        self.tagged(tag::F32, number.to_be_bytes());
        Ok(())
    }

    #[inline]
    fn serialize_f64(self, number: f64) -> Result<(), Error> {
        self.tagged(tag::F64, number.to_be_bytes());
        Ok(())
    }

    fn serialize_char(self, character: char) -> Result<(), Error> {
        self.text(character.encode_utf8(&mut [0; 4]))
    }

    #[inline]
    fn serialize_str(self, text: &str) -> Result<(), Error> {
        self.text(text)
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<(), Error> {
        self.blob([tag::BIN8, tag::BIN16, tag::BIN32], bytes)
    }

    #[inline]
    fn serialize_none(self) -> Result<(), Error> {
        self.serialize_unit()
    }

    #[inline]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<(), Error> {
        let start = self.out.len();
        self.enter_level()?;
        self.write_and_leave_level(value)?;

        // `Some` needs a tag of its own only where the content could be mistaken for `None`.
        if let Some(&(tag::NIL | tag::SOME)) = self.out.get(start) {
            self.out.insert(start, tag::SOME);
        }
        Ok(())
    }

    #[inline]
    fn serialize_unit(self) -> Result<(), Error> {
        self.out.push(tag::NIL);
        Ok(())
    }

    fn serialize_unit_struct(self, _: &'static str) -> Result<(), Error> {
        self.serialize_unit()
    }

    #[inline]
    fn serialize_unit_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
    ) -> Result<(), Error> {
        self.name(variant)
    }

    #[inline]
    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        value: &T,
    ) -> Result<(), Error> {
        self.enter_level()?;
        self.write_and_leave_level(value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Result<(), Error> {
        self.open_variant(variant)?;
        self.write_and_leave_level(value)
    }

    #[inline]
    fn serialize_seq(self, length: Option<usize>) -> Result<Self::SerializeSeq, Error> {
        self.open(SEQ, length, 1)
    }

    #[inline]
    fn serialize_tuple(self, length: usize) -> Result<Self::SerializeSeq, Error> {
        self.open(SEQ, Some(length), 1)
    }

    fn serialize_tuple_struct(
        self,
        _: &'static str,
        length: usize,
    ) -> Result<Self::SerializeSeq, Error> {
        self.open(SEQ, Some(length), 1)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        length: usize,
    ) -> Result<Self::SerializeSeq, Error> {
        self.open_variant(variant)?;
        self.open(SEQ, Some(length), 2)
    }

    #[inline]
    fn serialize_map(self, length: Option<usize>) -> Result<Self::SerializeMap, Error> {
        self.open(MAP, length, 1)
    }

    #[inline]
    fn serialize_struct(self, _: &'static str, length: usize) -> Result<Self::SerializeMap, Error> {
        self.open(MAP, Some(length), 1)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        length: usize,
    ) -> Result<Self::SerializeMap, Error> {
        self.open_variant(variant)?;
        self.open(MAP, Some(length), 2)
    }

    #[inline]
    fn collect_seq<Items: IntoIterator<Item: Serialize>>(self, items: Items) -> Result<(), Error> {
        let items = items.into_iter();
        let (lower_bound, upper_bound) = items.size_hint();

        // The type's name is compared at compile time. It is only a hint, so `OnlyByte` still
        // checks each item.
        if lower_bound > 0 && matches!(std::any::type_name::<Items::Item>(), "&u8" | "u8") {
            return self.packed(items);
        }

        let exact_length = upper_bound.filter(|&upper_bound| upper_bound == lower_bound);
        let mut sequence = self.serialize_seq(exact_length)?;
        for item in items {
            sequence.serialize_element(&item)?;
        }
        sequence.finish()
    }
}

impl Collection<'_, '_> {
    #[inline]
    fn item<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        self.written += 1;
        value.serialize(&mut *self.encoder)
    }

    #[inline]
    fn finish(self) -> Result<(), Error> {
        self.encoder.levels_left += self.levels;
        match self.length {
            Length::Declared(length) if length == self.written => Ok(()),
            Length::Declared(length) => Err(Error::new(format_args!(
                "a collection declared {length} items, but wrote {}",
                self.written
            ))),
            Length::Deferred(position) => self.encoder.fill_length(position, self.written),
        }
    }
}

macro_rules! collections {
    ($($kind:ident::$method:ident($($name:ident)?),)*) => {$(
        impl ser::$kind for Collection<'_, '_> {
            type Ok = ();
            type Error = Error;

            #[inline]
            fn $method<T: Serialize + ?Sized>(
                &mut self,
                $($name: &'static str,)?
                value: &T,
            ) -> Result<(), Error> {
                $(self.encoder.name($name)?;)?
                self.item(value)
            }

            #[inline]
            fn end(self) -> Result<(), Error> {
                self.finish()
            }
        }
    )*};
}

collections! {
    SerializeSeq::serialize_element(),
    SerializeTuple::serialize_element(),
    SerializeTupleStruct::serialize_field(),
    SerializeTupleVariant::serialize_field(),
    SerializeStruct::serialize_field(name),
    SerializeStructVariant::serialize_field(name),
}

impl ser::SerializeMap for Collection<'_, '_> {
    type Ok = ();
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Error> {
        key.serialize(&mut *self.encoder)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        self.item(value)
    }

    fn end(self) -> Result<(), Error> {
        self.finish()
    }
}
