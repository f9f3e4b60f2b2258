//! serde's access traits, which hand the elements, members or variant of a value to a visitor.

use serde::de::{self, DeserializeSeed, Deserializer, IntoDeserializer, Visitor};

use super::Decoder;
use crate::mapping::{ANY, Content, FieldSource};
use crate::view::Record;
use crate::{Error, Field, Form, Mapping, Scalar, Span, Value, Variant};

/// The elements of a sequence.
#[derive(Clone, Copy)]
pub(super) enum Elements<'r> {
    Values(&'r [Value]),
    Bytes { bytes: &'r [u8], is_signed: bool },
}

/// The members of a struct or a map.
#[derive(Clone, Copy)]
pub(super) enum Members<'r> {
    /// The fields of a Rust struct, each of which is looked up among the values of the object.
    Fields {
        fields: &'r [Field],
        values: &'r [Value],
        /// The index in `values` of each field. It is empty if there is no plan for the layout.
        positions: &'r [usize],
    },
    /// Every entry of the record, with the mappings of the keys and of the values.
    Entries(Record<'r>, [&'r Mapping; 2]),
    /// The seconds and nanoseconds of a `Duration` or a `SystemTime`, with serde's names for them.
    Numbers([(&'static str, i64); 2]),
}

/// The key of a member: the name of a Rust field, or a Java value that is still to be decoded.
pub(super) enum Key<'r> {
    Name(&'static str),
    Value(Decoder<'r>),
}

/// Iterates over the elements or members of `parent`.
pub(super) struct Cursor<'r, Parts> {
    parent: Decoder<'r>,
    parts: Parts,
    position: usize,
    /// The value that belongs to the key which was returned last.
    value: Decoder<'r>,
}

impl<'r, Parts> Cursor<'r, Parts> {
    #[inline]
    pub(super) fn new(parent: Decoder<'r>, parts: Parts) -> Self {
        Self {
            parent,
            parts,
            position: 0,
            value: parent,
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
        parent: Decoder<'r>,
        visitor: V,
    ) -> Result<V::Value, Error> {
        let mut cursor = Cursor::new(parent, self);
        let value = visitor.visit_seq(&mut cursor)?;
        if cursor.position < self.len() {
            return Err(cursor.too_many_elements());
        }
        Ok(value)
    }
}

impl<'r> Cursor<'r, Elements<'r>> {
    /// Returns a decoder for the next element. Always returns `None` for a byte array.
    #[inline(always)]
    pub(super) fn next_value(&mut self) -> Option<Decoder<'r>> {
        let Elements::Values(values) = self.parts else {
            return None;
        };
        let view = self.parent.view().heap().view(*values.get(self.position)?);
        let mapping = match &self.parent.mapping.form {
            Form::Sequence(_, element) => element,
            Form::Tuple(_, parts) => parts.get(self.position)?,
            _ => &ANY,
        };
        self.position += 1;
        Some(self.parent.child(mapping, view))
    }

    /// Returns the error for a sequence that has more elements than the visitor read.
    #[cold]
    fn too_many_elements(&self) -> Error {
        let found = self.parts.len();
        let wanted = self.position;
        Error::new(format_args!(
            "it has {found} elements, but its Rust type has {wanted}"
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
        let Some(element) = self.next_value() else {
            return Ok(None);
        };
        seed.deserialize(element)
            .map(Some)
            .map_err(|error| error.at_position(position))
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.parts.len() - self.position)
    }
}

impl<'r> Members<'r> {
    /// Returns members whose `fields` are looked up in `record` by name.
    pub(super) fn unplanned(record: Option<Record<'r>>, fields: &'r [Field]) -> Self {
        Self::Fields {
            fields,
            values: record.map_or(&[], |record| record.values),
            positions: &[],
        }
    }

    /// Returns the number of values that reading the members examines.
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
        parent: Decoder<'r>,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_map(&mut Cursor::new(parent, self))
    }
}

impl<'r> Cursor<'r, Members<'r>> {
    /// Moves to the next member, and returns its key.
    #[inline]
    pub(super) fn advance(&mut self) -> Option<Key<'r>> {
        if let Members::Fields {
            fields,
            values,
            positions,
        } = self.parts
        {
            let field = fields.get(self.position)?;
            // Fast path: the plan says where the value is, and the value needs no substitute.
            if let Some(&index) = positions.get(self.position)
                && let Some(value) = values.get(index)
                && let view = self.parent.reader.heap.view(*value)
                && (field.mapping.is_optional || !view.is_null())
            {
                self.position += 1;
                self.value = self.parent.child(&field.mapping, view);
                return field.read_as.map(Key::Name);
            }
        }
        self.advance_slow()
    }

    /// The slow path of `advance`, which handles every kind of member.
    #[inline(never)]
    fn advance_slow(&mut self) -> Option<Key<'r>> {
        let parent = self.parent;
        let heap = parent.view().heap();
        let position = self.position;
        self.position += 1;
        match self.parts {
            Members::Fields { fields, .. } => {
                let record = parent.view().record();
                for (position, field) in fields.iter().enumerate().skip(position) {
                    if let Some(name) = field.read_as
                        && let Some(value) = self.field_decoder(record, field, position)
                    {
                        self.position = position + 1;
                        self.value = value;
                        return Some(Key::Name(name));
                    }
                }
                None
            }
            Members::Entries(record, [keys, values]) => {
                let (key, value) = record.entry(position)?;
                self.value = parent.child(values, heap.view(value));
                Some(Key::Value(parent.child(keys, heap.view(key))))
            }
            Members::Numbers(numbers) => {
                let (name, number) = *numbers.get(position)?;
                self.value = parent.child(&ANY, heap.view(Value::Scalar(Scalar::Long(number))));
                Some(Key::Name(name))
            }
        }
    }

    /// Returns a decoder for the value of the current member.
    pub(super) fn value(&self) -> Decoder<'r> {
        self.value
    }

    /// Returns a decoder for `field`, or `None` if serde should use the field's default.
    ///
    /// A field without a default that is missing or null gets a substitute. If the substitute is
    /// `null` and the Rust type is not an `Option`, decoding it reports the error.
    #[inline]
    fn field_decoder(
        &self,
        record: Option<Record<'r>>,
        field: &'r Field,
        position: usize,
    ) -> Option<Decoder<'r>> {
        let mapping = &field.mapping;
        if field.source == FieldSource::WholeObject {
            return Some(Decoder {
                mapping,
                ..self.parent
            });
        }
        let substitute = match find_field(record, field, position) {
            Some(view) if mapping.is_optional || !view.is_null() => {
                return Some(self.parent.child(mapping, view));
            }
            _ if field.has_default => return None,
            _ if mapping.is_optional => Value::Null,
            _ if field.source == FieldSource::Message => Value::Text(Span::default()),
            None if let Some(primitive) = mapping.declared.as_primitive() => {
                Value::Scalar(Scalar::zero(primitive))
            }
            _ => Value::Null,
        };
        let view = self.parent.view().heap().view(substitute);
        Some(self.parent.child(mapping, view))
    }

    /// Adds the name or index of the current member to the path of `error`.
    #[cold]
    fn add_path(&self, error: Error) -> Error {
        let position = self.position - 1;
        let Members::Fields { fields, .. } = self.parts else {
            return error.at_position(position);
        };
        let field = &fields[position];
        if field.source == FieldSource::WholeObject {
            return error;
        }

        // The error for a missing field would only say that its substitute is null.
        if find_field(self.parent.view().record(), field, position).is_none() {
            let missing = "it is missing; make it an `Option`, or give it `#[serde(default)]`";
            return Error::new(missing).in_field(field.name);
        }
        error.in_field(field.name)
    }
}

/// Looks `field` up by its name and then by its aliases. `guess` is the index to try first.
#[inline]
fn find_field<'r>(
    record: Option<Record<'r>>,
    field: &Field,
    guess: usize,
) -> Option<crate::View<'r>> {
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
                .map_err(|error| self.add_path(error)),
            None => Ok(None),
        }
    }

    #[inline]
    fn next_value_seed<Seed: DeserializeSeed<'de>>(
        &mut self,
        seed: Seed,
    ) -> Result<Seed::Value, Error> {
        seed.deserialize(self.value)
            .map_err(|error| self.add_path(error))
    }
}

/// Presents a value to serde as the enum variant that has been chosen for it.
pub(super) struct ChosenVariant<'r> {
    parent: Decoder<'r>,
    variant: &'r Variant,
}

impl<'r> ChosenVariant<'r> {
    pub(super) fn new(parent: Decoder<'r>, variant: &'r Variant) -> Self {
        Self { parent, variant }
    }

    fn content(self) -> Result<Decoder<'r>, Error> {
        match &self.variant.content {
            Content::Value(mapping) => Ok(Decoder {
                mapping,
                ..self.parent
            }),
            _ => Err(self.parent.mismatch()),
        }
    }
}

impl<'de> de::EnumAccess<'de> for ChosenVariant<'_> {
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

impl<'de> de::VariantAccess<'de> for ChosenVariant<'_> {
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
        Err(self.parent.expected(&visitor))
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.content()?.deserialize_map(visitor)
    }
}
