//! Hands the items of an array and the members of a table to serde.

use std::sync::Arc;

use serde::de::{self, DeserializeSeed, IntoDeserializer, Visitor};

use super::buffered::{BufferedValue, Shape, key_of_name};
use super::cursor::Cursor;
use super::error::DeError;
use super::listing::Shown;
use super::poison::Poison;
use super::text::match_variant;
use crate::config::value::Scalar;
use crate::serde_buffer::is_buffer;
use crate::wording::excerpt;

/// The items of an array, as serde's `SeqAccess`.
pub(super) struct Items<'a, 'parent> {
    pub(super) rest: Shown<'a, 'parent>,
    /// How many items the visitor has taken.
    pub(super) taken: usize,
}

impl<'de> de::SeqAccess<'de> for Items<'_, '_> {
    type Error = DeError;

    fn next_element_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Option<Seed::Value>, DeError> {
        let Some(item) = self.rest.next() else {
            return Ok(None);
        };
        self.taken += 1;
        if item.context.poisoned_names(&item.key).is_some() {
            return seed.deserialize(Poison::new()).map(Some);
        }
        item.read(seed).map(Some)
    }
}

/// The members of a table, as serde's `MapAccess`.
pub(super) struct Members<'a, 'parent> {
    rest: Shown<'a, 'parent>,
    /// The names that are still to be offered with poison as their value.
    poisoned_names: Vec<Arc<str>>,
    /// The value of the key that was returned last.
    current: Option<Current<'a>>,
}

enum Current<'a> {
    Member(Box<Cursor<'a>>),
    Poison,
}

impl<'a, 'parent> Members<'a, 'parent> {
    pub(super) fn new(members: Shown<'a, 'parent>) -> Self {
        Self {
            rest: members,
            poisoned_names: Vec::new(),
            current: None,
        }
    }

    /// Moves on to the next member, and returns its name.
    fn advance(&mut self) -> Option<MemberName> {
        loop {
            if let Some(name) = self.poisoned_names.pop() {
                self.current = Some(Current::Poison);
                return Some(MemberName { name, shape: None });
            }
            let member = self.rest.next()?;
            if let Some(names) = member.context.poisoned_names(&member.key) {
                member.context.count_visits(names.len());
                self.poisoned_names = names;
                continue;
            }

            let name = member.key.last_name()?.clone();
            let shape = member.context.shape(&key_of_name(&member.key));
            member.note_offered();
            self.current = Some(Current::Member(Box::new(member)));
            return Some(MemberName { name, shape });
        }
    }
}

impl<'de> de::MapAccess<'de> for Members<'_, '_> {
    type Error = DeError;

    fn next_key_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Option<Seed::Value>, DeError> {
        let name = self.advance();
        name.map(|name| seed.deserialize(name)).transpose()
    }

    fn next_value_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Seed::Value, DeError> {
        match self.current.take() {
            Some(Current::Member(member)) => {
                if is_buffer::<Seed::Value>() {
                    member.note_buffered_member();
                }
                member.read(seed)
            }
            Some(Current::Poison) => seed.deserialize(Poison::new()),
            None => Err(de::Error::custom("a value was asked for before its key")),
        }
    }
}

impl Cursor<'_> {
    /// Records that serde buffers this member, which was offered last, together with its name.
    fn note_buffered_member(&self) {
        let Some(name) = self.key.last_name().filter(|_| self.context.is_unaltered()) else {
            return;
        };
        let key = key_of_name(&self.key);
        let buffered_name = BufferedValue {
            shape: self.context.shape(&key).unwrap_or(Shape::Text),
            key,
            is_name: true,
            scalar: Scalar::text(name),
            subject: format!("the name of {}", self.subject()),
            display: format!("`{}`", excerpt(name)),
        };

        let mut pass = self.context.pass.borrow_mut();
        pass.buffered.push(buffered_name);
        if let Some(member) = pass.members.last_mut() {
            member.is_buffered = true;
        }
    }
}

/// Deserialises a key of a table. The keys of a map may be numbers, booleans or enums.
struct MemberName {
    name: Arc<str>,
    /// The type that an earlier pass has found, in case serde buffers the name.
    shape: Option<Shape>,
}

macro_rules! parsed_names {
    ($($method:ident $visit:ident,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
            match self.name.parse() {
                Ok(name) => visitor.$visit(name),
                Err(_) => Err(DeError::Other(format!(
                    "its key `{}` should be {}",
                    self.name,
                    &visitor as &dyn de::Expected
                ))),
            }
        }
    )*};
}

impl<'de> de::Deserializer<'de> for MemberName {
    type Error = DeError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        let name = &*self.name;
        // A name that does not parse stays text, and the type then says what it expected.
        match self.shape {
            Some(Shape::Integer) if name.parse::<i64>().is_ok() => self.deserialize_i64(visitor),
            Some(Shape::Integer) if name.parse::<u64>().is_ok() => self.deserialize_u64(visitor),
            Some(Shape::Bool) if name.parse::<bool>().is_ok() => self.deserialize_bool(visitor),
            Some(Shape::Variant(variant)) => visitor.visit_str(variant),
            _ => visitor.visit_str(name),
        }
    }

    parsed_names! {
        deserialize_bool visit_bool,
        deserialize_i8 visit_i8,
        deserialize_i16 visit_i16,
        deserialize_i32 visit_i32,
        deserialize_i64 visit_i64,
        deserialize_i128 visit_i128,
        deserialize_u8 visit_u8,
        deserialize_u16 visit_u16,
        deserialize_u32 visit_u32,
        deserialize_u64 visit_u64,
        deserialize_u128 visit_u128,
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, DeError> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, DeError> {
        let variant = match_variant(&self.name, variants).unwrap_or(&self.name);
        visitor.visit_enum(variant.into_deserializer())
    }

    serde::forward_to_deserialize_any! {
        f32 f64 char str string bytes byte_buf option unit unit_struct seq tuple tuple_struct map
        struct identifier ignored_any
    }
}
