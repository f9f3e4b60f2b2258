//! Implements serde's `Deserializer` for a [`Cursor`].

use serde::de::value::{MapAccessDeserializer, SeqDeserializer};
use serde::de::{self, IntoDeserializer, Visitor};

use super::access::{Items, Members};
use super::buffered::{BufferedValue, Shape};
use super::cursor::{Content, Cursor};
use super::error::DeError;
use super::expected::{DURATION_FIELDS, DURATION_NAME};
use super::listing::Source;
use super::text::{self, match_variant, parse_bool, parse_float, parse_number};
use crate::config::tree::Value;
use crate::config::value::Scalar;
use crate::serde_buffer::is_tag_and_buffer;

impl Cursor<'_> {
    /// Converts a single value with `parse`. If that fails, the error says what was `expected`.
    fn parsed<T>(
        &self,
        expected: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<T, DeError> {
        let value = self.scalar().and_then(|scalar| parse(&scalar.text));
        value.ok_or_else(|| DeError::expected(expected))
    }

    fn float<Float>(&self, range: &str) -> Result<Float, DeError>
    where
        Float: std::str::FromStr + Into<f64> + Copy,
    {
        let scalar = self.scalar().ok_or_else(|| DeError::expected("a number"))?;
        parse_float(&scalar.text, range)
    }

    fn visit_items<'de, V: Visitor<'de>>(&self, visitor: V) -> Result<V::Value, DeError> {
        let rest = self.show(|| self.items())?;
        let mut items = Items { rest, taken: 0 };
        let value = visitor.visit_seq(&mut items)?;
        // A variable for an item that a tuple has no room for is left unread, and so is reported.
        if items.rest.any(|item| item.source != Source::Variables) {
            let expected = format!("an array of length {}", items.taken);
            return Err(DeError::expected(expected));
        }

        if let Some(scalar) = self.scalar().filter(|_| !self.is_list_from_variables()) {
            self.doubt_list(&scalar.text);
        }
        Ok(value)
    }

    fn visit_entries<'de, V: Visitor<'de>>(&self, visitor: V) -> Result<V::Value, DeError> {
        if self.is_added_item() {
            let mut pass = self.context.pass.borrow_mut();
            pass.added_items.push(self.key.clone());
        }
        visitor.visit_map(Members::new(self.show(|| Ok(self.map_members()))?))
    }

    fn visit_fields<'de, V: Visitor<'de>>(
        &self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, DeError> {
        self.expect_table(fields)?;
        let members = self.show_all(self.struct_members(fields));
        // A misspelt variable, such as `APP_SERVERS_2_HSOT`, must not add an item.
        if self.is_added_item()
            && members.clone().next().is_none()
            && self.context.hint(|hints| hints.mark_absent(&self.key))
        {
            return Err(DeError::Retry);
        }
        visitor.visit_map(Members::new(members))
    }

    fn is_added_item(&self) -> bool {
        self.source == Source::Variables && self.key.last_name().is_none()
    }

    /// Checks that the value is a table, or is absent and so can be read as an empty table.
    fn expect_table(&self, fields: &'static [&'static str]) -> Result<(), DeError> {
        self.revise_guess(fields)?;
        match (&self.content, self.collection()) {
            (Content::Absent, _) | (_, Some(Value::Table(_))) => Ok(()),
            _ => Err(DeError::expected("a table")),
        }
    }

    fn visit_duration<'de, V: Visitor<'de>>(&self, visitor: V) -> Result<V::Value, DeError> {
        let scalar = self
            .scalar()
            .ok_or_else(|| DeError::expected(text::A_DURATION))?;
        let duration = text::parse_duration(&scalar.text)?;
        self.doubt_duration(&scalar.text);
        let parts = [duration.as_secs(), duration.subsec_nanos().into()];
        visitor.visit_seq(SeqDeserializer::new(parts.into_iter()))
    }

    /// Passes a single value to a visitor that has not asked for a type. The value has the shape
    /// that an earlier pass found for it, or else the type that it was written with.
    fn visit_untyped<'de, V: Visitor<'de>>(
        &self,
        scalar: &Scalar,
        visitor: V,
    ) -> Result<V::Value, DeError> {
        let shape = self.context.shape(&self.key);
        let shape = shape.unwrap_or(Shape::of(scalar.kind));
        self.note_buffered(scalar, shape);

        match shape {
            Shape::Text => visitor.visit_str(&scalar.text),
            Shape::Variant(variant) => visitor.visit_str(variant),
            Shape::None => visitor.visit_none(),
            Shape::Bool => visitor.visit_bool(self.parsed(text::A_BOOL, parse_bool)?),
            Shape::Float => visitor.visit_f64(self.float(text::AN_F64)?),
            Shape::Integer => match parse_number(&scalar.text) {
                Some(number) => visitor.visit_i64(number),
                None => visitor.visit_u64(self.parsed("a whole number", parse_number)?),
            },
            Shape::Duration => self.visit_duration(visitor),
            Shape::List => self.visit_items(visitor),
        }
    }

    /// Records that `scalar` is about to be passed with `shape`.
    fn note_buffered(&self, scalar: &Scalar, shape: Shape) {
        if self.context.is_unaltered() {
            self.context.pass.borrow_mut().buffered.push(BufferedValue {
                key: self.key.clone(),
                is_name: false,
                scalar: scalar.clone(),
                shape,
                subject: self.subject(),
                display: self.display(),
            });
        }
    }

    /// Passes the tag of an enum, in the letter case that an earlier pass has found.
    fn visit_identifier<'de, V: Visitor<'de>>(&self, visitor: V) -> Result<V::Value, DeError> {
        let scalar = self.scalar().ok_or_else(|| DeError::expected("text"))?;
        self.visit_untyped(&Scalar::text(&scalar.text), visitor)
    }

    /// Returns whether an `Option` should be read as `None` here.
    fn is_none(&self) -> bool {
        self.context.hints.borrow().is_absent(&self.key)
            || match self.content {
                Content::Absent => !self.has_variables_under(),
                Content::Unset(_) => true,
                Content::Written(_) | Content::Ready(_) => false,
            }
    }

    /// Handles an `error` inside an `Option`. If the value is empty text, as `${port:}` gives, asks
    /// for a retry that reads it as `None`. An optional type that accepts empty text never gets
    /// here.
    fn none_if_empty(&self, error: DeError) -> DeError {
        let is_empty =
            self.with_open(|open| Ok(open.scalar().is_some_and(|scalar| scalar.text.is_empty())));
        if matches!(is_empty, Ok(true)) && self.context.hint(|hints| hints.mark_absent(&self.key)) {
            DeError::Retry
        } else {
            error
        }
    }
}

macro_rules! integers {
    ($($method:ident $visit:ident $type:ty,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
            self.with_open(|open| match open.scalar().and_then(|value| parse_number(&value.text)) {
                Some(number) => visitor.$visit(number),
                None => Err(DeError::expected(format!(
                    "a whole number from {} to {} ({})",
                    <$type>::MIN,
                    <$type>::MAX,
                    stringify!($type),
                ))),
            })
        }
    )*};
}

macro_rules! parsed {
    ($($method:ident $visit:ident $expected:expr, $parse:expr;)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
            self.with_open(|open| visitor.$visit(open.parsed($expected, $parse)?))
        }
    )*};
}

impl<'de> de::Deserializer<'de> for &Cursor<'_> {
    type Error = DeError;

    integers! {
        deserialize_i8 visit_i8 i8,
        deserialize_i16 visit_i16 i16,
        deserialize_i32 visit_i32 i32,
        deserialize_i64 visit_i64 i64,
        deserialize_i128 visit_i128 i128,
        deserialize_u8 visit_u8 u8,
        deserialize_u16 visit_u16 u16,
        deserialize_u32 visit_u32 u32,
        deserialize_u64 visit_u64 u64,
        deserialize_u128 visit_u128 u128,
    }

    parsed! {
        deserialize_bool visit_bool text::A_BOOL, parse_bool;
        deserialize_char visit_char "one character", |text| text.parse().ok();
        deserialize_str visit_string "text", |text| Some(text.to_owned());
        deserialize_string visit_string "text", |text| Some(text.to_owned());
        deserialize_bytes visit_byte_buf "text", |text| Some(text.as_bytes().to_vec());
        deserialize_byte_buf visit_byte_buf "text", |text| Some(text.as_bytes().to_vec());
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        self.with_open(|open| visitor.visit_f32(open.float(text::AN_F32)?))
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        self.with_open(|open| visitor.visit_f64(open.float(text::AN_F64)?))
    }

    fn deserialize_identifier<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        self.with_open(|open| open.visit_identifier(visitor))
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        if is_tag_and_buffer::<V::Value>() {
            self.revise_guess(&[])?;
        }
        self.with_open(|open| match (open.scalar(), open.collection()) {
            (Some(scalar), _) => open.visit_untyped(scalar, visitor),
            (_, Some(Value::Array(_))) => open.visit_items(visitor),
            (None, None) if open.is_none() => Err(DeError::expected("a value")),
            _ if open.is_only_a_list_from_variables() => open.visit_items(visitor),
            _ => open.visit_entries(visitor),
        })
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        if self.is_none() {
            self.note_read();
            return visitor.visit_none();
        }
        visitor
            .visit_some(self)
            .map_err(|error| self.none_if_empty(error))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        self.with_open(|open| open.visit_items(visitor))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, DeError> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: usize,
        visitor: V,
    ) -> Result<V::Value, DeError> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        self.with_open(|open| {
            open.expect_table(&[])?;
            open.visit_entries(visitor)
        })
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, DeError> {
        self.with_open(|open| {
            // This depends on serde's names. The test in `expected.rs` that pins them is
            // `serde_wording_for_the_name_and_fields_of_duration_is_unchanged`.
            if name == DURATION_NAME && fields == DURATION_FIELDS && open.collection().is_none() {
                return open.visit_duration(visitor);
            }
            open.visit_fields(fields, visitor)
        })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, DeError> {
        self.with_open(|open| {
            if let Some(scalar) = open.scalar() {
                let variant = match_variant(&scalar.text, variants).unwrap_or(&scalar.text);
                return visitor.visit_enum(variant.into_deserializer());
            }
            let members = open.show_all(open.struct_members(variants));
            if members.clone().count() != 1 {
                return Err(DeError::expected("a name, or a table with one key"));
            }
            visitor.visit_enum(MapAccessDeserializer::new(Members::new(members)))
        })
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, DeError> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        self.note_read();
        visitor.visit_unit()
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, DeError> {
        self.deserialize_unit(visitor)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        self.note_skipped();
        visitor.visit_unit()
    }
}
