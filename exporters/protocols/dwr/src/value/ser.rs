//! From any serde type to a page's value. Unlike JSON's, it keeps `NaN`, bytes and files.

use serde::Serialize;
use serde::ser::{self, Serializer};

use super::{Error, Js};
use crate::files::FILE_MARK;

impl Js {
    /// `nesting` is the most levels that it may have.
    pub(crate) fn of(value: &(impl Serialize + ?Sized), nesting: usize) -> Result<Self, Error> {
        value.serialize(ToJs {
            levels_left: nesting,
        })
    }
}

#[derive(Clone, Copy)]
struct ToJs {
    levels_left: usize,
}

impl ToJs {
    fn members(self, variant: Option<&'static str>, value: Js) -> Result<Members, Error> {
        let levels_left = self.levels_left.checked_sub(1).ok_or(Error::TooDeep)?;
        Ok(Members {
            inner: Self { levels_left },
            variant,
            value,
            key: String::new(),
        })
    }
}

macro_rules! leaves {
    ($($method:ident($of:ty) => $variant:ident;)*) => {$(
        fn $method(self, value: $of) -> Result<Js, Error> {
            Ok(Js::$variant(value.into()))
        }
    )*};
}

impl Serializer for ToJs {
    type Ok = Js;
    type Error = Error;
    type SerializeSeq = Members;
    type SerializeTuple = Members;
    type SerializeTupleStruct = Members;
    type SerializeTupleVariant = Members;
    type SerializeMap = Members;
    type SerializeStruct = Members;
    type SerializeStructVariant = Members;

    leaves! {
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
        Ok(value
            .try_into()
            .map_or(Js::Float(value as f64), Js::Integer))
    }

    /// By way of its digits, or 0.1 would arrive as 0.10000000149.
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
            Js::Integer(position) if name == FILE_MARK => Js::File(position as usize),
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
        let mut members = self.members(Some(variant), Js::Null)?;
        members.value = value.serialize(members.inner)?;
        Ok(members.finish())
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Members, Error> {
        self.members(None, Js::Bytes(Vec::new()))
    }

    fn serialize_tuple(self, _: usize) -> Result<Members, Error> {
        self.members(None, Js::Array(Vec::new()))
    }

    fn serialize_tuple_struct(self, _: &'static str, length: usize) -> Result<Members, Error> {
        self.serialize_tuple(length)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Members, Error> {
        self.members(Some(variant), Js::Array(Vec::new()))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Members, Error> {
        self.members(None, Js::Object(Vec::new()))
    }

    fn serialize_struct(self, _: &'static str, _: usize) -> Result<Members, Error> {
        self.serialize_map(None)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Members, Error> {
        self.members(Some(variant), Js::Object(Vec::new()))
    }
}

/// An array or an object that is being filled. A sequence is bytes until it gets anything else.
struct Members {
    inner: ToJs,
    variant: Option<&'static str>,
    value: Js,
    key: String,
}

impl Members {
    fn add(&mut self, member: &(impl Serialize + ?Sized)) -> Result<(), Error> {
        match (&mut self.value, member.serialize(self.inner)?) {
            (Js::Bytes(bytes), Js::Byte(byte)) => bytes.push(byte),
            (Js::Bytes(bytes), other) => {
                self.value = Js::Array(bytes.iter().copied().map(Js::Byte).chain([other]).collect())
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

macro_rules! compounds {
    ($($kind:ident::$method:ident($($name:ident)?);)*) => {$(
        impl ser::$kind for Members {
            type Ok = Js;
            type Error = Error;

            fn $method<T: Serialize + ?Sized>(&mut self, $($name: &'static str,)? value: &T) -> Result<(), Error> {
                $(self.key = $name.to_owned();)?
                self.add(value)
            }

            fn end(self) -> Result<Js, Error> {
                Ok(self.finish())
            }
        }
    )*};
}

compounds! {
    SerializeTuple::serialize_element();
    SerializeTupleStruct::serialize_field();
    SerializeTupleVariant::serialize_field();
    SerializeStruct::serialize_field(name);
    SerializeStructVariant::serialize_field(name);
}

impl ser::SerializeSeq for Members {
    type Ok = Js;
    type Error = Error;

    fn serialize_element<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        self.add(value)
    }

    fn end(self) -> Result<Js, Error> {
        Ok(match self.value {
            Js::Bytes(bytes) if bytes.is_empty() => Js::Array(Vec::new()),
            value => value,
        })
    }
}

impl ser::SerializeMap for Members {
    type Ok = Js;
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Error> {
        let Js::Text(key) = key.serialize(self.inner)?.into_text() else {
            return Err(Error::Invalid(
                "a map's key has to be a text, a number or a boolean".to_owned(),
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
