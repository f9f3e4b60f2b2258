//! Encodes lists, sets and tuples.

use serde::Serialize;
use serde::ser;

use super::{Encoded, Encoder};
use crate::mapping::ANY;
use crate::{Container, Error, Form, Item, JavaType, Mapping, Scalar};

/// A sequence that is being encoded.
pub struct Sequence<'t, 'm> {
    encoder: Encoder<'t, 'm>,
    /// Where the elements start among the tree's pending items.
    mark: usize,
}

impl<'t, 'm> Sequence<'t, 'm> {
    #[inline]
    pub(super) fn begin(encoder: Encoder<'t, 'm>) -> Result<Self, Error> {
        match encoder.mapping.form {
            Form::Sequence(..) | Form::Tuple(..) | Form::Bytes | Form::Any => Ok(Self {
                mark: encoder.tree.pending.len(),
                encoder,
            }),
            _ => Err(encoder.mismatch("a list")),
        }
    }

    #[inline]
    pub(super) fn add<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        let position = self.encoder.tree.pending.len() - self.mark;
        let mapping = self.mapping_at(position);
        value
            .serialize(self.encoder.child(mapping))
            .map_err(|error| error.at_position(position))
    }

    #[inline]
    fn mapping_at(&self, position: usize) -> &'m Mapping {
        match &self.encoder.mapping.form {
            Form::Sequence(_, element) => element,
            Form::Tuple(_, parts) => parts.get(position).unwrap_or(&ANY),
            _ => &ANY,
        }
    }

    pub(super) fn finish(mut self) -> Encoded {
        let mapping = self.encoder.mapping;
        if matches!(mapping.form, Form::Bytes) {
            let items = self.encoder.tree.pending.drain(self.mark..);
            let bytes = items.map(as_byte).collect::<Option<Vec<u8>>>();
            let bytes = bytes.ok_or_else(|| self.encoder.mismatch("this list"))?;
            return self.encoder.bytes(&bytes);
        }
        let items = self.encoder.tree.take_members(self.mark);
        self.encoder.emit(match mapping.form {
            Form::Sequence(Some(class), _) | Form::Tuple(Some(class), _) => {
                Item::Collection(class, items)
            }
            Form::Sequence(None, _) | Form::Tuple(None, _) => {
                Item::Array(array_type(mapping), items)
            }
            _ => Item::Collection(Container::ArrayList, items),
        })
    }
}

/// Converts an encoded `u8` or `i8` to a byte. A `u8` keeps its bits, so 255 is -1 in Java.
fn as_byte(item: Item<'_>) -> Option<u8> {
    match item {
        Item::Boxed(Scalar::Int(number @ -128..=255)) => Some(number as u8),
        _ => None,
    }
}

/// Returns the type of the array for `mapping`. This is `Object[]` where Java declares `Object`.
pub(super) fn array_type(mapping: &Mapping) -> &JavaType {
    static OBJECTS: std::sync::LazyLock<JavaType> =
        std::sync::LazyLock::new(|| JavaType::OBJECT.array());
    match &mapping.declared {
        declared @ JavaType::Array(_) => declared,
        _ => &OBJECTS,
    }
}

macro_rules! impl_serialize_sequence {
    ($($kind:ident $method:ident,)*) => {$(
        impl ser::$kind for Sequence<'_, '_> {
            type Ok = ();
            type Error = Error;

            #[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
                self.add(value)
            }

            fn end(self) -> Encoded {
                self.finish()
            }
        }
    )*};
}

impl_serialize_sequence! {
    SerializeSeq serialize_element,
    SerializeTuple serialize_element,
    SerializeTupleStruct serialize_field,
}
