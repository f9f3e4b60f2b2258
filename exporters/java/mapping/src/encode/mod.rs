//! Serializes a Rust value into a tree of Java values.

mod leaves;
mod members;
mod sequence;

use serde::Serialize;
use serde::ser::{self, Impossible};
use wirebean_payload::OnlyByte;

use self::members::Members;
use self::sequence::Sequence;
use crate::mapping::{Content, Enumeration};
use crate::{Catalog, Error, Form, Item, JavaType, Mapping, Span, Tree, Variant};

/// A serde serializer that adds one value to a tree, as its mapping describes.
///
/// Call [`Tree::take`] afterwards to get the value.
pub struct Encoder<'t, 'm> {
    tree: &'t mut Tree<'m>,
    catalog: &'m Catalog,
    mapping: &'m Mapping,
}

/// The result of encoding a value. The value itself is pushed onto the tree's pending items.
type Encoded = Result<(), Error>;

impl<'t, 'm> Encoder<'t, 'm> {
    /// Creates an encoder. `catalog` has to come from the mapper that built `mapping`.
    pub fn new(tree: &'t mut Tree<'m>, catalog: &'m Catalog, mapping: &'m Mapping) -> Self {
        Self {
            tree,
            catalog,
            mapping,
        }
    }

    /// Returns an encoder for an element, a field, a key or a value of the current value.
    #[inline]
    fn child(&mut self, mapping: &'m Mapping) -> Encoder<'_, 'm> {
        Encoder::new(self.tree, self.catalog, mapping)
    }

    /// Pushes a finished item onto the tree. Returning each item to the caller instead would copy
    /// it through memory, which doubles the time that encoding takes.
    #[inline(always)]
    fn emit(&mut self, item: Item<'m>) -> Encoded {
        self.tree.pending.push(item);
        Ok(())
    }

    /// Adds `text` to the tree, and emits the item that `kind` builds from its span.
    #[inline(always)]
    fn emit_text(&mut self, kind: fn(Span) -> Item<'m>, text: &str) -> Encoded {
        let text = self.tree.add_text(text);
        self.emit(kind(text))
    }

    /// Returns the error for a Rust value, described by `what`, that does not match the Java type.
    #[cold]
    fn mismatch(&self, what: &str) -> Error {
        Error::new(format_args!(
            "{what} cannot be the Java type `{}`",
            self.mapping.declared
        ))
    }

    fn enumeration(&self) -> Result<&'m Enumeration, Error> {
        match self.mapping.form {
            Form::Enum(position) => Ok(&self.catalog.enums[position]),
            _ => Err(self.mismatch("an enum")),
        }
    }

    /// Returns the variant that serde calls `name`.
    fn variant(&self, name: &str) -> Result<&'m Variant, Error> {
        let variants = &self.enumeration()?.variants;
        variants
            .iter()
            .find(|variant| members::is_same_name(variant.written_as, name))
            .ok_or_else(|| Error::new(format_args!("the variant `{name}` has no Java class")))
    }

    /// Returns an encoder for the content of the variant `name`.
    fn into_content(self, name: &str) -> Result<Self, Error> {
        match &self.variant(name)?.content {
            Content::Value(mapping) => Ok(Self { mapping, ..self }),
            _ => Err(self.mismatch("a variant with fields")),
        }
    }

    /// Emits a variant that has no content.
    fn emit_unit_variant(&mut self, variant: &'m Variant) -> Encoded {
        match variant.content {
            Content::Constant if self.mapping.declared == JavaType::STRING => {
                self.emit_text(Item::Text, variant.written_as)
            }
            Content::Constant => self.emit(Item::Constant(variant)),
            Content::Empty(class) => self.emit_default_object(class),
            Content::Value(_) => Err(self.mismatch("a variant without its fields")),
        }
    }

    /// Emits an object of the class at position `class`, with a default value in each field.
    fn emit_default_object(&mut self, class: usize) -> Encoded {
        let class = &self.catalog.classes[class];
        let fields = self
            .tree
            .add_items(class.fields.iter().map(members::default_item));
        self.emit(Item::Object(class, fields))
    }

    /// Emits a sequence of `u8` as a `byte[]`, without creating an item for each byte.
    fn emit_packed_bytes<Byte: Serialize>(mut self, bytes: impl Iterator<Item = Byte>) -> Encoded {
        let start = self.tree.bytes.len();
        let mut all_bytes = true;
        // The closure does not return early, so that `extend` can copy the bytes in bulk.
        self.tree.bytes.extend(bytes.map(|byte| {
            byte.serialize(OnlyByte).unwrap_or_else(|_| {
                all_bytes = false;
                0
            })
        }));

        if !all_bytes {
            return Err(self.mismatch("a list"));
        }
        self.emit(Item::Bytes(Span::new(start..self.tree.bytes.len())))
    }
}

/// Implements serializer methods by forwarding each to a method in the `leaves` module.
macro_rules! forward_leaves {
    ($($method:ident $type:ty => $leaf:ident,)*) => {$(
        #[inline]
        fn $method(mut self, value: $type) -> Encoded {
            self.$leaf(value.into())
        }
    )*};
}

impl<'t, 'm> ser::Serializer for Encoder<'t, 'm> {
    type Ok = ();
    type Error = Error;
    type SerializeSeq = Sequence<'t, 'm>;
    type SerializeTuple = Sequence<'t, 'm>;
    type SerializeTupleStruct = Sequence<'t, 'm>;
    type SerializeTupleVariant = Impossible<(), Error>;
    type SerializeMap = Members<'t, 'm>;
    type SerializeStruct = Members<'t, 'm>;
    type SerializeStructVariant = Members<'t, 'm>;

    forward_leaves! {
        serialize_bool bool => boolean,
        serialize_i8 i8 => integer,
        serialize_i16 i16 => integer,
        serialize_i32 i32 => integer,
        serialize_i64 i64 => integer,
        serialize_u8 u8 => integer,
        serialize_u16 u16 => integer,
        serialize_u32 u32 => integer,
        serialize_u64 u64 => wide_integer,
        serialize_i128 i128 => wide_integer,
        serialize_f64 f64 => float,
        serialize_str &str => text,
        serialize_bytes &[u8] => bytes,
    }

    fn serialize_f32(mut self, number: f32) -> Encoded {
        match self.mapping.form {
            // Widening to `f64` first would add spurious digits: 0.1 would become 0.10000000149.
            Form::Decimal => self.text(&number.to_string()),
            _ => self.float(number.into()),
        }
    }

    fn serialize_u128(mut self, number: u128) -> Encoded {
        match i128::try_from(number) {
            Ok(number) => self.wide_integer(number),
            Err(_) => self.big_integer(&number.to_string()),
        }
    }

    fn serialize_char(mut self, character: char) -> Encoded {
        self.text(character.encode_utf8(&mut [0; 4]))
    }

    #[inline]
    fn serialize_none(mut self) -> Encoded {
        match self.mapping.declared {
            JavaType::Primitive(_) => Err(self.mismatch("`None`")),
            _ => self.emit(Item::Null),
        }
    }

    #[inline]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Encoded {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Encoded {
        self.serialize_none()
    }

    fn serialize_unit_struct(mut self, _: &'static str) -> Encoded {
        match self.mapping.form {
            Form::Object(class) => self.emit_default_object(class),
            _ => self.serialize_none(),
        }
    }

    fn serialize_unit_variant(mut self, _: &'static str, _: u32, name: &'static str) -> Encoded {
        match self.mapping.form {
            Form::Enum(_) => self.emit_unit_variant(self.variant(name)?),
            _ => self.text(name),
        }
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        value: &T,
    ) -> Encoded {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
        value: &T,
    ) -> Encoded {
        value.serialize(self.into_content(name)?)
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Sequence<'t, 'm>, Error> {
        Sequence::begin(self)
    }

    fn serialize_tuple(self, _: usize) -> Result<Sequence<'t, 'm>, Error> {
        Sequence::begin(self)
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Result<Sequence<'t, 'm>, Error> {
        Sequence::begin(self)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        _: &'static str,
        _: usize,
    ) -> Result<Self::SerializeTupleVariant, Error> {
        Err(self.mismatch("a variant whose fields have no names"))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Members<'t, 'm>, Error> {
        Members::begin(self)
    }

    #[inline]
    fn serialize_struct(self, _: &'static str, _: usize) -> Result<Members<'t, 'm>, Error> {
        Members::begin(self)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
        _: usize,
    ) -> Result<Members<'t, 'm>, Error> {
        Members::begin(self.into_content(name)?)
    }

    fn collect_seq<Items>(self, items: Items) -> Encoded
    where
        Items: IntoIterator<Item: Serialize>,
    {
        // The type name is only a hint, which the compiler resolves. `OnlyByte` checks each item.
        let is_of_bytes = matches!(std::any::type_name::<Items::Item>(), "&u8" | "u8");
        if is_of_bytes && matches!(self.mapping.form, Form::Bytes) {
            return self.emit_packed_bytes(items.into_iter());
        }

        let mut sequence = Sequence::begin(self)?;
        for item in items {
            sequence.add(&item)?;
        }
        sequence.finish()
    }
}
