//! Encodes structs and maps, including the enum variants and times that serde writes as structs.

use serde::Serialize;
use serde::ser;
use wirebean_shape::Tagging;

use super::sequence::array_type;
use super::{Encoded, Encoder};
use crate::mapping::{ANY, Content, FieldSource, TEXT};
use crate::{Class, Error, Field, Form, Item, MapClass, Mapping, Scalar, Span, Time, Variant};

/// A struct or a map that is being encoded.
pub struct Members<'t, 'm> {
    encoder: Encoder<'t, 'm>,
    /// Where the members start among the tree's pending items.
    mark: usize,
    state: State<'m>,
}

/// What the members are being encoded as.
#[derive(Clone, Copy)]
enum State<'m> {
    Object(&'m Class),
    /// A map, with the mappings of its keys and of its values.
    Map(MapClass, &'m [Mapping; 2]),
    /// A `Duration` or a `SystemTime`, which serde writes as seconds and nanoseconds.
    Seconds,
    /// A tagged enum, whose next field is the tag.
    AwaitingTag,
    /// A tagged enum whose tag has been seen. The content of the variant, if any, comes next.
    Variant(&'m Variant),
}

/// What to do with a field after it has been encoded.
#[derive(Clone, Copy)]
enum AfterField {
    /// Leave the field where it is.
    Stay,
    /// Move the field to this position, because it arrived after a field that follows it.
    MoveTo(usize),
    /// Use the field as the tag of an enum.
    ChooseVariant,
}

/// The mappings of the keys and values of a map whose types are unknown.
static UNTYPED_ENTRY: [Mapping; 2] = [Mapping::any(), Mapping::any()];

/// Returns the value to send for a field that serde skipped: zero, empty or `null`.
pub(super) fn default_item(field: &Field) -> Item<'_> {
    let mapping = &field.mapping;
    if let Some(primitive) = mapping.declared.as_primitive() {
        return Item::Primitive(Scalar::zero(primitive));
    }
    if mapping.is_optional || field.source == FieldSource::Message {
        return Item::Null;
    }

    let empty = Span::default();
    match mapping.form {
        Form::Text => Item::Text(empty),
        Form::Bytes => Item::Bytes(empty),
        Form::Sequence(Some(class), _) => Item::Collection(class, empty),
        Form::Sequence(None, _) => Item::Array(array_type(mapping), empty),
        Form::Map(class, _) => Item::Map(class, empty),
        _ => Item::Null,
    }
}

/// Compares two names. Equal names are usually the same `&'static str`, so pointers are compared
/// first.
#[inline]
pub(super) fn is_same_name(left: &str, right: &str) -> bool {
    std::ptr::eq(left, right) || left == right
}

impl<'t, 'm> Members<'t, 'm> {
    #[inline(always)]
    pub(super) fn begin(encoder: Encoder<'t, 'm>) -> Result<Self, Error> {
        let state = match &encoder.mapping.form {
            Form::Object(class) => State::Object(&encoder.catalog.classes[*class]),
            Form::Map(class, entry) => State::Map(*class, entry),
            Form::Any => State::Map(MapClass::HashMap, &UNTYPED_ENTRY),
            Form::Time(_) | Form::Millis => State::Seconds,
            Form::Enum(_) => State::AwaitingTag,
            _ => return Err(encoder.mismatch("a struct or a map")),
        };
        Ok(Self {
            mark: encoder.tree.pending.len(),
            encoder,
            state,
        })
    }

    /// Returns the number of members that have been encoded.
    #[inline]
    fn count(&self) -> usize {
        self.encoder.tree.pending.len() - self.mark
    }

    #[inline]
    fn field<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> Encoded {
        // Fast path: a derived `Serialize` usually gives the fields in the order of the class.
        let (mapping, after) = match self.state {
            State::Object(class)
                if let Some(next) = class.fields.get(self.count())
                    && is_same_name(next.written_as, name) =>
            {
                (&next.mapping, AfterField::Stay)
            }
            _ => match self.prepare_field(name) {
                Some(found) => found,
                None => return Ok(()),
            },
        };
        value
            .serialize(self.encoder.child(mapping))
            .map_err(|error| error.in_field(name))?;
        match after {
            AfterField::Stay => Ok(()),
            _ => self.place_field(after),
        }
    }

    /// Prepares to encode the field `name`, and returns its mapping and what to do afterwards.
    ///
    /// Returns `None` if Java has no such field, as with the tag of a tagged struct.
    fn prepare_field(&mut self, name: &str) -> Option<(&'m Mapping, AfterField)> {
        Some(match self.state {
            State::Object(class) => {
                let position = class
                    .fields
                    .iter()
                    .position(|field| field.written_as == name)?;
                self.fill_skipped_fields(class, position);
                let after = if position < self.count() {
                    AfterField::MoveTo(position)
                } else {
                    AfterField::Stay
                };
                (&class.fields[position].mapping, after)
            }
            State::Map(_, [_, value]) => {
                self.encoder.emit_text(Item::Text, name).ok()?;
                (value, AfterField::Stay)
            }
            State::Seconds => (&ANY, AfterField::Stay),
            State::AwaitingTag => (&TEXT, AfterField::ChooseVariant),
            State::Variant(Variant {
                content: Content::Value(mapping),
                ..
            }) => (mapping, AfterField::Stay),
            State::Variant(_) => return None,
        })
    }

    /// Adds default values for any fields before `position` that serde has not written.
    #[inline]
    fn fill_skipped_fields(&mut self, class: &'m Class, position: usize) {
        if self.count() < position {
            let left_out = &class.fields[self.count()..position];
            self.encoder
                .tree
                .pending
                .extend(left_out.iter().map(default_item));
        }
    }

    /// Applies `after` to the field that has just been encoded.
    fn place_field(&mut self, after: AfterField) -> Encoded {
        match (after, self.encoder.tree.take()) {
            (AfterField::MoveTo(position), item) => {
                self.encoder.tree.pending[self.mark + position] = item;
            }
            (_, Item::Text(tag)) => self.state = self.state_after_tag(tag)?,
            _ => {}
        }
        Ok(())
    }

    fn state_after_tag(&self, tag: Span) -> Result<State<'m>, Error> {
        let variant = self.encoder.variant(self.encoder.tree.text(tag))?;
        // With an internal tag, the fields of the variant follow in the same struct.
        if let Tagging::Internal(_) = self.encoder.enumeration()?.tagging
            && let Content::Value(content) = &variant.content
            && let Form::Object(class) = content.form
        {
            return Ok(State::Object(&self.encoder.catalog.classes[class]));
        }
        Ok(State::Variant(variant))
    }

    #[inline(always)]
    fn finish(mut self) -> Encoded {
        let State::Object(class) = self.state else {
            return finish_non_object(&mut self.encoder, self.state, self.mark);
        };
        self.fill_skipped_fields(class, class.fields.len());
        let fields = self.encoder.tree.take_members(self.mark);
        self.encoder.emit(Item::Object(class, fields))
    }
}

/// Finishes any state but `State::Object`, which `Members::finish` handles inline.
fn finish_non_object<'m>(encoder: &mut Encoder<'_, 'm>, state: State<'m>, mark: usize) -> Encoded {
    let slots = encoder.tree.take_members(mark);
    match (state, encoder.tree.items(slots)) {
        (State::Map(class, _), _) => encoder.emit(Item::Map(class, slots)),
        (State::Variant(_), &[content]) => encoder.emit(content),
        (State::Variant(variant), _) => encoder.emit_unit_variant(variant),
        (State::Seconds, &[Item::Boxed(seconds), Item::Boxed(nanos)]) => {
            let time = encoder.time_class().and_then(|class| {
                Time::from_seconds(class, seconds.integer()?, nanos.integer()?.try_into().ok()?)
            });
            encoder.time(time)
        }
        (State::Seconds, _) => encoder.time(None),
        _ => Err(encoder.mismatch("a variant without its tag")),
    }
}

impl ser::SerializeMap for Members<'_, '_> {
    type Ok = ();
    type Error = Error;

    /// Encodes a key. If serde is writing a struct as a map, as it does for `flatten`, the key is
    /// the name of a field.
    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Encoded {
        match self.state {
            State::Map(_, [mapping, _]) => key.serialize(self.encoder.child(mapping)),
            _ => key.serialize(self.encoder.child(&TEXT)),
        }
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Encoded {
        if let State::Map(_, [_, mapping]) = self.state {
            return value.serialize(self.encoder.child(mapping));
        }
        let Item::Text(name) = self.encoder.tree.take() else {
            return Err(self.encoder.mismatch("a map"));
        };
        // The name is the last text in the tree, and is not part of the message.
        let name = self.encoder.tree.text.split_off(name.range().start);
        self.field(&name, value)
    }

    fn end(self) -> Encoded {
        self.finish()
    }
}

macro_rules! impl_serialize_struct {
    ($($kind:ident)*) => {$(
        impl ser::$kind for Members<'_, '_> {
            type Ok = ();
            type Error = Error;

            #[inline]
            fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Result<(), Error> {
                self.field(name, value)
            }

            #[inline]
            fn end(self) -> Encoded {
                self.finish()
            }
        }
    )*};
}

impl_serialize_struct!(SerializeStruct SerializeStructVariant);
