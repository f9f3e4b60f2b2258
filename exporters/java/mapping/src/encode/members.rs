//! Encoding structs and maps, and the variants and times that serde writes as structs.

use serde::Serialize;
use serde::ser;
use wirebean_shape::Tagging;

use super::sequence::array_type;
use super::{Encoded, Encoder};
use crate::mapping::{ANY, Content, Place, TEXT};
use crate::{Class, Error, Field, Form, Item, MapClass, Mapping, Scalar, Span, Time, Variant};

/// A struct or a map that is being encoded.
pub struct Members<'t, 'm> {
    encoder: Encoder<'t, 'm>,
    mark: usize,
    state: State<'m>,
}

#[derive(Clone, Copy)]
enum State<'m> {
    Object(&'m Class),
    Map(MapClass, &'m [Mapping; 2]),
    Seconds,
    /// The tag of an enum comes next.
    Untold,
    /// What the variant holds, if anything, comes next.
    Told(&'m Variant),
}

/// What becomes of a field once it has been encoded.
#[derive(Clone, Copy)]
enum Then {
    Stay,
    /// It has come late, and goes to this position.
    MoveTo(usize),
    ChooseVariant,
}

static LOOSE_ENTRY: [Mapping; 2] = [Mapping::any(), Mapping::any()];

/// The value of a field that serde leaves out.
pub(super) fn blank(field: &Field) -> Item<'_> {
    let (mapping, nothing) = (&field.mapping, Span::default());
    if let Some(primitive) = mapping.declared.as_primitive() {
        return Item::Primitive(Scalar::zero(primitive));
    }
    match mapping.form {
        _ if mapping.is_optional || field.place == Place::Message => Item::Null,
        Form::Text => Item::Text(nothing),
        Form::Bytes => Item::Bytes(nothing),
        Form::Sequence(Some(class), _) => Item::Collection(class, nothing),
        Form::Sequence(None, _) => Item::Array(array_type(mapping), nothing),
        Form::Map(class, _) => Item::Map(class, nothing),
        _ => Item::Null,
    }
}

#[inline]
pub(super) fn is_same(one: &str, other: &str) -> bool {
    std::ptr::eq(one, other) || one == other
}

impl<'t, 'm> Members<'t, 'm> {
    #[inline(always)]
    pub(super) fn begin(encoder: Encoder<'t, 'm>) -> Result<Self, Error> {
        let state = match &encoder.mapping.form {
            Form::Object(class) => State::Object(&encoder.catalog.classes[*class]),
            Form::Map(class, entry) => State::Map(*class, entry),
            Form::Any => State::Map(MapClass::HashMap, &LOOSE_ENTRY),
            Form::Time(_) | Form::Millis => State::Seconds,
            Form::Enum(_) => State::Untold,
            _ => return Err(encoder.unfit("a struct or a map")),
        };
        Ok(Self {
            mark: encoder.tree.pending.len(),
            encoder,
            state,
        })
    }

    /// How many members have been encoded.
    #[inline]
    fn count(&self) -> usize {
        self.encoder.tree.pending.len() - self.mark
    }

    #[inline]
    fn field<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> Encoded {
        // A derived `Serialize` mostly gives the very strings that the class has, in their order.
        let (mapping, then) = match self.state {
            State::Object(class)
                if let Some(next) = class.fields.get(self.count())
                    && is_same(next.written_as, name) =>
            {
                (&next.mapping, Then::Stay)
            }
            _ => match self.prepare(name) {
                Some(found) => found,
                None => return Ok(()),
            },
        };
        value
            .serialize(self.encoder.part(mapping))
            .map_err(|error| error.in_field(name))?;
        match then {
            Then::Stay => Ok(()),
            _ => self.settle(then),
        }
    }

    /// None for a field that Java has no place for, such as the tag of a struct.
    fn prepare(&mut self, name: &str) -> Option<(&'m Mapping, Then)> {
        Some(match self.state {
            State::Object(class) => {
                let position = class
                    .fields
                    .iter()
                    .position(|field| field.written_as == name)?;
                self.fill_up_to(class, position);
                let then = if position < self.count() {
                    Then::MoveTo(position)
                } else {
                    Then::Stay
                };
                (&class.fields[position].mapping, then)
            }
            State::Map(_, [_, value]) => {
                self.encoder.emit_text(Item::Text, name).ok()?;
                (value, Then::Stay)
            }
            State::Seconds => (&ANY, Then::Stay),
            State::Untold => (&TEXT, Then::ChooseVariant),
            State::Told(Variant {
                content: Content::Value(mapping),
                ..
            }) => (mapping, Then::Stay),
            State::Told(_) => return None,
        })
    }

    #[inline]
    fn fill_up_to(&mut self, class: &'m Class, position: usize) {
        if self.count() < position {
            let left_out = &class.fields[self.count()..position];
            self.encoder.tree.pending.extend(left_out.iter().map(blank));
        }
    }

    fn settle(&mut self, then: Then) -> Encoded {
        match (then, self.encoder.tree.take()) {
            (Then::MoveTo(position), item) => {
                self.encoder.tree.pending[self.mark + position] = item
            }
            (_, Item::Text(tag)) => {
                let variant = self.encoder.variant(self.encoder.tree.text(tag))?;
                self.state = match (self.encoder.enumeration()?.tagging, &variant.content) {
                    (
                        Tagging::Internal(_),
                        Content::Value(Mapping {
                            form: Form::Object(class),
                            ..
                        }),
                    ) => State::Object(&self.encoder.catalog.classes[*class]),
                    _ => State::Told(variant),
                };
            }
            _ => {}
        }
        Ok(())
    }

    #[inline(always)]
    fn finish(mut self) -> Encoded {
        let State::Object(class) = self.state else {
            return finish_other(&mut self.encoder, self.state, self.mark);
        };
        self.fill_up_to(class, class.fields.len());
        let fields = self.encoder.tree.gather(self.mark);
        self.encoder.emit(Item::Object(class, fields))
    }
}

fn finish_other<'m>(encoder: &mut Encoder<'_, 'm>, state: State<'m>, mark: usize) -> Encoded {
    let slots = encoder.tree.gather(mark);
    match (state, encoder.tree.items(slots)) {
        (State::Map(class, _), _) => encoder.emit(Item::Map(class, slots)),
        (State::Told(_), &[content]) => encoder.emit(content),
        (State::Told(variant), _) => encoder.bare_variant(variant),
        (State::Seconds, &[Item::Boxed(seconds), Item::Boxed(nanos)]) => {
            let time = encoder.time_class().and_then(|class| {
                Time::of_seconds(class, seconds.integer()?, nanos.integer()?.try_into().ok()?)
            });
            encoder.time(time)
        }
        (State::Seconds, _) => encoder.time(None),
        _ => Err(encoder.unfit("a variant without its tag")),
    }
}

impl ser::SerializeMap for Members<'_, '_> {
    type Ok = ();
    type Error = Error;

    /// Where serde writes a struct as a map, the key is the name of a field.
    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Encoded {
        match self.state {
            State::Map(_, [mapping, _]) => key.serialize(self.encoder.part(mapping)),
            _ => key.serialize(self.encoder.part(&TEXT)),
        }
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Encoded {
        if let State::Map(_, [_, mapping]) = self.state {
            return value.serialize(self.encoder.part(mapping));
        }
        let Item::Text(name) = self.encoder.tree.take() else {
            return Err(self.encoder.unfit("a map"));
        };
        let name = self.encoder.tree.text.split_off(name.range().start);
        self.field(&name, value)
    }

    fn end(self) -> Encoded {
        self.finish()
    }
}

macro_rules! structs {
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

structs!(SerializeStruct SerializeStructVariant);
