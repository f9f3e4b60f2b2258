//! Serialises any serde type to a JavaScript value.
//!
//! Unlike serialising to JSON, this preserves `NaN`, arrays of bytes, and files.

use serde::Serialize;
use serde::ser::{self, Serializer};

use super::{Error, Js};
use crate::files::FILE_MARKER;

impl Js {
    /// Serialises `value`, which may be nested at most `max_depth` levels deep.
    pub(crate) fn from_serialize(
        value: &(impl Serialize + ?Sized),
        max_depth: usize,
    ) -> Result<Self, Error> {
        value.serialize(JsSerializer {
            levels_left: max_depth,
        })
    }
}

#[derive(Clone, Copy)]
struct JsSerializer {
    levels_left: usize,
}

impl JsSerializer {
    /// Starts an array or an object, and checks the limit on nesting. `value` is its empty form.
    fn begin_compound(self, variant: Option<&'static str>, value: Js) -> Result<Compound, Error> {
        let levels_left = self.levels_left.checked_sub(1).ok_or(Error::TooDeep)?;
        Ok(Compound {
            inner: Self { levels_left },
            variant,
            value,
            key: String::new(),
        })
    }
}

/// Implements each `$method` by wrapping its argument in `Js::$variant`.
macro_rules! serialize_scalars {
    ($($method:ident($scalar:ty) => $variant:ident;)*) => {$(
        fn $method(self, value: $scalar) -> Result<Js, Error> {
            Ok(Js::$variant(value.into()))
        }
    )*};
}

impl Serializer for JsSerializer {
    type Ok = Js;
    type Error = Error;
    type SerializeSeq = Compound;
    type SerializeTuple = Compound;
    type SerializeTupleStruct = Compound;
    type SerializeTupleVariant = Compound;
    type SerializeMap = Compound;
    type SerializeStruct = Compound;
    type SerializeStructVariant = Compound;

    serialize_scalars! {
        serialize_bool(bool) => Bool;
        serialize_i8(i8) => Integer;
        serialize_i16(i16) => Integer;
        serialize_i32(i32) => Integer;
        serialize_i64(i64) => Integer;
        serialize_i128(i128) => Integer;
        serialize_u8(u8) => Byte;
        serialize_u16(u16) => Integer;
        serialize_u32(u32) => Integer;
        serialize_u64(u64) => Integer;
        serialize_f64(f64) => Float;
        serialize_char(char) => Text;
        serialize_str(&str) => Text;
        serialize_bytes(&[u8]) => Bytes;
    }

    fn serialize_u128(self, value: u128) -> Result<Js, Error> {
        Ok(match i128::try_from(value) {
            Ok(integer) => Js::Integer(integer),
            Err(_) => Js::Float(value as f64),
        })
    }

    /// Converts through decimal text. A direct conversion would turn 0.1 into 0.10000000149.
    fn serialize_f32(self, value: f32) -> Result<Js, Error> {
        Ok(Js::Float(value.to_string().parse().unwrap_or(value.into())))
    }

    fn serialize_none(self) -> Result<Js, Error> {
        Ok(Js::Null)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Js, Error> {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Result<Js, Error> {
        Ok(Js::Null)
    }

    fn serialize_unit_struct(self, _: &'static str) -> Result<Js, Error> {
        Ok(Js::Null)
    }

    fn serialize_unit_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
    ) -> Result<Js, Error> {
        Ok(variant.into())
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        value: &T,
    ) -> Result<Js, Error> {
        Ok(match value.serialize(self)? {
            Js::Integer(position) if name == FILE_MARKER => Js::File(position as usize),
            other => other,
        })
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Result<Js, Error> {
        let mut compound = self.begin_compound(Some(variant), Js::Null)?;
        compound.value = value.serialize(compound.inner)?;
        Ok(compound.finish())
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Compound, Error> {
        self.begin_compound(None, Js::Bytes(Vec::new()))
    }

    fn serialize_tuple(self, _: usize) -> Result<Compound, Error> {
        self.begin_compound(None, Js::Array(Vec::new()))
    }

    fn serialize_tuple_struct(self, _: &'static str, length: usize) -> Result<Compound, Error> {
        self.serialize_tuple(length)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Compound, Error> {
        self.begin_compound(Some(variant), Js::Array(Vec::new()))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Compound, Error> {
        self.begin_compound(None, Js::Object(Vec::new()))
    }

    fn serialize_struct(self, _: &'static str, _: usize) -> Result<Compound, Error> {
        self.serialize_map(None)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Compound, Error> {
        self.begin_compound(Some(variant), Js::Object(Vec::new()))
    }
}

/// An array or an object that is being filled.
///
/// A sequence starts as `Js::Bytes`, and becomes a `Js::Array` when it gets anything but a `u8`.
struct Compound {
    /// The serializer for the members, which are one level deeper.
    inner: JsSerializer,
    /// The name of the enum variant that wraps the value, if any.
    variant: Option<&'static str>,
    value: Js,
    /// The key for the next member of an object.
    key: String,
}

impl Compound {
    fn add(&mut self, member: &(impl Serialize + ?Sized)) -> Result<(), Error> {
        match (&mut self.value, member.serialize(self.inner)?) {
            (Js::Bytes(bytes), Js::Byte(byte)) => bytes.push(byte),
            (Js::Bytes(bytes), other) => {
                let earlier = bytes.iter().copied().map(Js::Byte);
                self.value = Js::Array(earlier.chain([other]).collect());
            }
            (Js::Array(elements), element) => elements.push(element),
            (Js::Object(members), member) => members.push((std::mem::take(&mut self.key), member)),
            _ => {}
        }
        Ok(())
    }

    fn finish(self) -> Js {
        match (self.variant, self.value) {
            (None, value) => value,
            (Some(variant), value) => Js::object([(variant, value)]),
        }
    }
}

/// Implements serde's traits for tuples and structs. For a struct, `$method` takes a field's name.
macro_rules! impl_compound_traits {
    ($($kind:ident::$method:ident($($name:ident)?);)*) => {$(
        impl ser::$kind for Compound {
            type Ok = Js;
            type Error = Error;

            fn $method<T: Serialize + ?Sized>(
                &mut self,
                $($name: &'static str,)?
                value: &T,
            ) -> Result<(), Error> {
                $(self.key = $name.to_owned();)?
                self.add(value)
            }

            fn end(self) -> Result<Js, Error> {
                Ok(self.finish())
            }
        }
    )*};
}

impl_compound_traits! {
    SerializeTuple::serialize_element();
    SerializeTupleStruct::serialize_field();
    SerializeTupleVariant::serialize_field();
    SerializeStruct::serialize_field(name);
    SerializeStructVariant::serialize_field(name);
}

impl ser::SerializeSeq for Compound {
    type Ok = Js;
    type Error = Error;

    fn serialize_element<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        self.add(value)
    }

    fn end(self) -> Result<Js, Error> {
        Ok(match self.value {
            // An empty sequence does not show that its elements are bytes. If they are, `Converter`
            // finds that out from the shape.
            Js::Bytes(bytes) if bytes.is_empty() => Js::Array(Vec::new()),
            value => value,
        })
    }
}

impl ser::SerializeMap for Compound {
    type Ok = Js;
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Error> {
        let Js::Text(key) = key.serialize(self.inner)?.into_text() else {
            return Err(Error::Invalid(
                "a map's key has to be a string, a number or a boolean".to_owned(),
            ));
        };
        self.key = key;
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        self.add(value)
    }

    fn end(self) -> Result<Js, Error> {
        Ok(self.value)
    }
}
