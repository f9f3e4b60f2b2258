//! Handing the parts of a value to serde.

use serde::de::{self, DeserializeSeed, Deserializer, IntoDeserializer, Visitor};

use super::Decoder;
use crate::mapping::{ANY, Content, Place};
use crate::view::Record;
use crate::{Error, Field, Form, Mapping, Scalar, Span, Value, Variant};

/// The parts of a sequence.
#[derive(Clone, Copy)]
pub(super) enum Elements<'r> {
    Values(&'r [Value]),
    Bytes { bytes: &'r [u8], is_signed: bool },
}

/// The parts of a struct or a map.
#[derive(Clone, Copy)]
pub(super) enum Members<'r> {
    /// The fields that Rust has, from wherever they are among the values.
    Fields {
        fields: &'r [Field],
        values: &'r [Value],
        /// From a plan, if there is one.
        positions: &'r [usize],
    },
    /// All that the record has, with the mappings of its keys and values.
    Entries(Record<'r>, [&'r Mapping; 2]),
    Numbers([(&'static str, i64); 2]),
}

pub(super) enum Key<'r> {
    Name(&'static str),
    Value(Decoder<'r>),
}

/// The parts of `whole`, one after the other.
pub(super) struct Cursor<'r, Parts> {
    whole: Decoder<'r>,
    parts: Parts,
    position: usize,
    /// The value whose key has been given.
    value: Decoder<'r>,
}

impl<'r, Parts> Cursor<'r, Parts> {
    #[inline]
    pub(super) fn new(whole: Decoder<'r>, parts: Parts) -> Self {
        Self {
            whole,
            parts,
            position: 0,
            value: whole,
        }
    }
}

impl<'r> Elements<'r> {
    #[inline]
    fn len(&self) -> usize {
        match self {
            Self::Values(values) => values.len(),
            Self::Bytes { bytes, .. } => bytes.len(),
        }
    }

    #[inline]
    pub(super) fn visit<'de, V: Visitor<'de>>(
        self,
        whole: Decoder<'r>,
        visitor: V,
    ) -> Result<V::Value, Error> {
        let mut cursor = Cursor::new(whole, self);
        let value = visitor.visit_seq(&mut cursor)?;
        match cursor.position < self.len() {
            true => Err(cursor.too_long()),
            false => Ok(value),
        }
    }
}

impl<'r> Cursor<'r, Elements<'r>> {
    #[inline(always)]
    pub(super) fn next_value(&mut self) -> Option<Decoder<'r>> {
        let Elements::Values(values) = self.parts else {
            return None;
        };
        let view = self.whole.view().heap().view(*values.get(self.position)?);
        let mapping = match &self.whole.mapping.form {
            Form::Sequence(_, element) => element,
            Form::Tuple(_, parts) => parts.get(self.position)?,
            _ => &ANY,
        };
        self.position += 1;
        Some(self.whole.part(mapping, view))
    }

    #[cold]
    fn too_long(&self) -> Error {
        let (found, wanted) = (self.parts.len(), self.position);
        Error::new(format_args!(
            "it has {found} elements, and its Rust type has {wanted}"
        ))
    }
}

impl<'de, 'r> de::SeqAccess<'de> for Cursor<'r, Elements<'r>> {
    type Error = Error;

    #[inline]
    fn next_element_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Option<Seed::Value>, Error> {
        if let Elements::Bytes { bytes, is_signed } = self.parts {
            let Some(&byte) = bytes.get(self.position) else {
                return Ok(None);
            };
            self.position += 1;
            let number: i16 = if is_signed {
                byte.cast_signed().into()
            } else {
                byte.into()
            };
            return seed.deserialize(number.into_deserializer()).map(Some);
        }
        let position = self.position;
        match self.next_value() {
            Some(element) => seed
                .deserialize(element)
                .map(Some)
                .map_err(|error| error.at_position(position)),
            None => Ok(None),
        }
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.parts.len() - self.position)
    }
}

impl<'r> Members<'r> {
    pub(super) fn unplanned(record: Option<Record<'r>>, fields: &'r [Field]) -> Self {
        Self::Fields {
            fields,
            values: record.map_or(&[], |record| record.values),
            positions: &[],
        }
    }

    /// How many values reading it looks at.
    #[inline]
    pub(super) fn count(&self) -> usize {
        match self {
            Self::Fields { fields, values, .. } => fields.len().max(values.len()),
            Self::Entries(record, _) => record.len() * 2,
            Self::Numbers(_) => 0,
        }
    }

    #[inline]
    pub(super) fn visit<'de, V: Visitor<'de>>(
        self,
        whole: Decoder<'r>,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_map(&mut Cursor::new(whole, self))
    }
}

impl<'r> Cursor<'r, Members<'r>> {
    /// Moves to the next member, and gives its key.
    #[inline]
    pub(super) fn advance(&mut self) -> Option<Key<'r>> {
        if let Members::Fields {
            fields,
            values,
            positions,
        } = self.parts
        {
            let field = fields.get(self.position)?;
            if let Some(value) = positions.get(self.position).and_then(|&at| values.get(at))
                && let view = self.whole.reader.heap.view(*value)
                && (field.mapping.is_optional || !view.is_null())
            {
                (self.position, self.value) =
                    (self.position + 1, self.whole.part(&field.mapping, view));
                return field.read_as.map(Key::Name);
            }
        }
        self.search()
    }

    #[inline(never)]
    fn search(&mut self) -> Option<Key<'r>> {
        let (heap, whole) = (self.whole.view().heap(), self.whole);
        let position = self.position;
        self.position += 1;
        match self.parts {
            Members::Fields { fields, .. } => {
                let record = whole.view().record();
                let mut rest = fields.iter().enumerate().skip(position);
                let (position, name, value) = rest.find_map(|(position, field)| {
                    Some((
                        position,
                        field.read_as?,
                        self.field(record, field, position)?,
                    ))
                })?;
                (self.position, self.value) = (position + 1, value);
                Some(Key::Name(name))
            }
            Members::Entries(record, [keys, values]) => {
                let (key, value) = record.entry(position)?;
                self.value = whole.part(values, heap.view(value));
                Some(Key::Value(whole.part(keys, heap.view(key))))
            }
            Members::Numbers(numbers) => {
                let (name, number) = *numbers.get(position)?;
                self.value = whole.part(&ANY, heap.view(Value::Scalar(Scalar::Long(number))));
                Some(Key::Name(name))
            }
        }
    }

    pub(super) fn value(&self) -> Decoder<'r> {
        self.value
    }

    /// None where serde is to use the field's default.
    #[inline]
    fn field(
        &self,
        record: Option<Record<'r>>,
        field: &'r Field,
        position: usize,
    ) -> Option<Decoder<'r>> {
        let mapping = &field.mapping;
        if field.place == Place::Itself {
            return Some(Decoder {
                mapping,
                ..self.whole
            });
        }
        let stand_in = match find(record, field, position) {
            Some(view) if mapping.is_optional || !view.is_null() => {
                return Some(self.whole.part(mapping, view));
            }
            _ if field.has_default => return None,
            _ if mapping.is_optional => Value::Null,
            _ if field.place == Place::Message => Value::Text(Span::default()),
            None if let Some(primitive) = mapping.declared.as_primitive() => {
                Value::Scalar(Scalar::zero(primitive))
            }
            _ => Value::Null,
        };
        Some(
            self.whole
                .part(mapping, self.whole.view().heap().view(stand_in)),
        )
    }

    /// Adds the place of the present value to `error`.
    #[cold]
    fn locate(&self, error: Error) -> Error {
        let position = self.position - 1;
        match self.parts {
            Members::Fields { fields, .. } if fields[position].place == Place::Itself => error,
            Members::Fields { fields, .. } => {
                match find(self.whole.view().record(), &fields[position], position) {
                    Some(_) => error,
                    None => Error::new(
                        "it is missing; make it an `Option`, or give it `#[serde(default)]`",
                    ),
                }
                .in_field(fields[position].name)
            }
            _ => error.at_position(position),
        }
    }
}

#[inline]
fn find<'r>(record: Option<Record<'r>>, field: &Field, guess: usize) -> Option<crate::View<'r>> {
    let record = record?;
    let by_alias = || {
        field
            .aliases
            .iter()
            .find_map(|alias| record.get(alias, guess))
    };
    record.get(field.name, guess).or_else(by_alias)
}

impl<'de, 'r> de::MapAccess<'de> for Cursor<'r, Members<'r>> {
    type Error = Error;

    #[inline]
    fn next_key_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Option<Seed::Value>, Error> {
        match self.advance() {
            Some(Key::Name(name)) => seed.deserialize(name.into_deserializer()).map(Some),
            Some(Key::Value(key)) => seed
                .deserialize(key)
                .map(Some)
                .map_err(|error| self.locate(error)),
            None => Ok(None),
        }
    }

    #[inline]
    fn next_value_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Seed::Value, Error> {
        seed.deserialize(self.value)
            .map_err(|error| self.locate(error))
    }
}

/// The variant that a value is.
pub(super) struct Chosen<'r> {
    whole: Decoder<'r>,
    variant: &'r Variant,
}

impl<'r> Chosen<'r> {
    pub(super) fn new(whole: Decoder<'r>, variant: &'r Variant) -> Self {
        Self { whole, variant }
    }

    fn content(self) -> Result<Decoder<'r>, Error> {
        match &self.variant.content {
            Content::Value(mapping) => Ok(Decoder {
                mapping,
                ..self.whole
            }),
            _ => Err(self.whole.mismatch()),
        }
    }
}

impl<'de> de::EnumAccess<'de> for Chosen<'_> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<Seed: DeserializeSeed<'de>>(
        self,
        seed: Seed,
    ) -> Result<(Seed::Value, Self), Error> {
        let name: de::value::StrDeserializer<'_, Error> = self.variant.read_as.into_deserializer();
        Ok((seed.deserialize(name)?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Chosen<'_> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        Ok(())
    }

    fn newtype_variant_seed<Seed: DeserializeSeed<'de>>(
        self,
        seed: Seed,
    ) -> Result<Seed::Value, Error> {
        seed.deserialize(self.content()?)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        Err(self.whole.expected(&visitor))
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.content()?.deserialize_map(visitor)
    }
}
