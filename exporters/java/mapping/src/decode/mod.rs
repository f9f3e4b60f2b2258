//! Deserializes a Rust value from a heap of Java values.

mod access;
mod fit;
mod leaves;
mod plan;
mod reader;
mod token;

use serde::de::{self, IntoDeserializer, Visitor};

use self::access::{ChosenVariant, Elements, Members};
pub use self::fit::Fit;
pub use self::reader::Reader;
use self::token::{Hint, Token};
use crate::heap::VALUE_WEIGHT;
use crate::{Error, Form, Mapping, Node, Scalar, Value, View};

/// A serde deserializer that reads one value of a heap, as its mapping describes.
#[derive(Clone, Copy)]
pub struct Decoder<'r> {
    reader: &'r Reader<'r>,
    mapping: &'r Mapping,
    value: Value,
    /// The number of values that enclose this one.
    depth: usize,
}

impl<'r> Decoder<'r> {
    /// Returns a decoder for an element, a field, a key or a value of the current value.
    #[inline]
    fn child(&self, mapping: &'r Mapping, view: View<'r>) -> Self {
        Self {
            mapping,
            value: view.value(),
            depth: self.depth + 1,
            ..*self
        }
    }

    #[inline]
    fn view(&self) -> View<'r> {
        View::resolved(self.reader.heap, self.value)
    }

    /// Returns the value as a token, and counts it against the limits.
    #[inline(never)]
    fn take_token(&self, hint: Hint) -> Result<Token<'r>, Error> {
        let token = self.token(hint)?;
        let depth = self.depth + usize::from(token.has_children());
        self.reader.charge(token.weight(self.view()), depth)?;
        Ok(token)
    }

    /// Returns the elements of a sequence, and counts them against the limits.
    #[inline(always)]
    fn take_elements(&self, expected: &dyn de::Expected) -> Result<Elements<'r>, Error> {
        // Fast path: a list needs no token.
        if let (Form::Sequence(..), Some(Node::List(slots))) =
            (&self.mapping.form, self.view().node())
        {
            self.reader
                .charge(slots.len() * VALUE_WEIGHT, self.depth + 1)?;
            return Ok(Elements::Values(self.reader.heap.slots(slots)));
        }
        match self.take_token(Hint::Sequence)? {
            Token::Elements(elements) => Ok(elements),
            _ => Err(self.expected(expected)),
        }
    }

    /// Returns the members of a struct or a map, and counts them against the limits.
    #[inline(always)]
    fn take_members(&self, expected: &dyn de::Expected) -> Result<Members<'r>, Error> {
        // Fast path: a plan exists only if an earlier object with this layout passed the checks.
        if let (&Form::Object(class), Some(Node::Object(layout, slots))) =
            (&self.mapping.form, self.view().node())
            && let Some(positions) = self.reader.plans.get(layout, class)
        {
            let members = Members::Fields {
                fields: &self.reader.catalog.classes[class].fields,
                values: self.reader.heap.slots(slots),
                positions,
            };
            self.reader
                .charge(members.count() * VALUE_WEIGHT, self.depth + 1)?;
            return Ok(members);
        }
        match self.take_token(Hint::None)? {
            Token::Members(members) => Ok(members),
            _ => Err(self.expected(expected)),
        }
    }

    /// Passes a token that contains no other values to `visitor`.
    ///
    /// This is not inlined, so that it does not enlarge the stack frames of the methods that
    /// recurse.
    #[inline(never)]
    fn visit_leaf<'de, V: Visitor<'de>>(
        &self,
        token: Token<'r>,
        visitor: V,
    ) -> Result<V::Value, Error> {
        match token {
            Token::Null => visitor.visit_unit(),
            Token::Bool(value) => visitor.visit_bool(value),
            Token::Integer(number) => visitor.visit_i64(number),
            Token::Digits(digits) => leaves::visit_digits(digits, visitor),
            Token::Float(number) => visitor.visit_f64(number),
            Token::Text(text) => visitor.visit_str(text),
            Token::OwnedText(text) => visitor.visit_string(text),
            Token::Bytes(bytes) => visitor.visit_bytes(bytes),
            Token::Elements(_) | Token::Members(_) => Err(self.expected(&visitor)),
        }
    }

    /// Returns the error for a value that is not what `visitor` expects.
    #[cold]
    fn expected(&self, visitor: &dyn de::Expected) -> Error {
        Error::new(format_args!(
            "it is {}, not {visitor}",
            self.view().describe()
        ))
    }
}

/// Implements the deserializer methods for values that contain no other values.
///
/// Each entry lists some methods, their `Hint`, and optional fast paths. A value that matches a
/// fast path goes straight to the visitor. Any other value is converted to a token first.
macro_rules! deserialize_leaves {
    ($($($method:ident)*: $hint:ident $(, $fast_path:pat => $visit:ident($value:expr))*;)*) => {$(
        deserialize_leaves!(@each $($method)*: $hint { $($fast_path => $visit($value),)* });
    )*};
    (@each $($method:ident)*: $hint:ident $fast_path:tt) => {$(
        deserialize_leaves!(@one $method $hint $fast_path);
    )*};
    (@one $method:ident $hint:ident { $($fast_path:pat => $visit:ident($value:expr),)* }) => {
        #[inline]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            match self.value {
                $($fast_path => visitor.$visit($value),)*
                _ => self.visit_leaf(self.take_token(Hint::$hint)?, visitor),
            }
        }
    };
}

impl<'de> de::Deserializer<'de> for Decoder<'_> {
    type Error = Error;

    deserialize_leaves! {
        deserialize_i32 deserialize_i64 deserialize_u32 deserialize_u64: Integer,
            Value::Scalar(Scalar::Int(number)) => visit_i64(number.into()),
            Value::Scalar(Scalar::Long(number)) => visit_i64(number);
        deserialize_i8 deserialize_i16 deserialize_i128 deserialize_u8 deserialize_u16 deserialize_u128: Integer;
        deserialize_f64: None, Value::Scalar(Scalar::Double(number)) => visit_f64(number);
        deserialize_bool: None, Value::Scalar(Scalar::Boolean(value)) => visit_bool(value);
        deserialize_bytes deserialize_byte_buf: Bytes;
        deserialize_f32 deserialize_char deserialize_str deserialize_identifier: None;
    }

    #[inline(always)]
    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let (Value::Text(text), Form::Text) = (self.value, &self.mapping.form) else {
            return self.deserialize_str(visitor);
        };
        self.reader.charge(text.len(), 0)?;
        visitor.visit_str(self.reader.heap.text(text))
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.take_token(Hint::None)? {
            Token::Elements(elements) => elements.visit(self, visitor),
            Token::Members(members) => members.visit(self, visitor),
            leaf => self.visit_leaf(leaf, visitor),
        }
    }

    #[inline]
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.view().is_null() {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        }
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.take_elements(&visitor)?.visit(self, visitor)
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

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.take_members(&visitor)?.visit(self, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_map(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        if let Form::Enum(position) = self.mapping.form {
            return visitor.visit_enum(ChosenVariant::new(self, self.variant(position)?));
        }
        match self.take_token(Hint::None)? {
            Token::Text(name) => visitor.visit_enum(name.into_deserializer()),
            _ => Err(self.expected(&visitor)),
        }
    }
}
