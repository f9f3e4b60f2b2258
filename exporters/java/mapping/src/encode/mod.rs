//! From a Rust value, through serde, to a tree.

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

/// A serde serializer that adds one value to a tree, by its mapping. [`Tree::take`] then gives it.
pub struct Encoder<'t, 'm> {
    tree: &'t mut Tree<'m>,
    catalog: &'m Catalog,
    mapping: &'m Mapping,
}

type Encoded = Result<(), Error>;

impl<'t, 'm> Encoder<'t, 'm> {
    /// `catalog` has to be the one of `mapping`.
    pub fn new(tree: &'t mut Tree<'m>, catalog: &'m Catalog, mapping: &'m Mapping) -> Self {
        Self {
            tree,
            catalog,
            mapping,
        }
    }

    /// The encoder for a part of the value.
    #[inline]
    fn part(&mut self, mapping: &'m Mapping) -> Encoder<'_, 'm> {
        Encoder::new(self.tree, self.catalog, mapping)
    }

    /// Written in place, since returning each item through memory would double the time.
    #[inline(always)]
    fn emit(&mut self, item: Item<'m>) -> Encoded {
        self.tree.pending.push(item);
        Ok(())
    }

    /// Emits `text` as the item that `kind` makes.
    #[inline(always)]
    fn emit_text(&mut self, kind: fn(Span) -> Item<'m>, text: &str) -> Encoded {
        let text = self.tree.add_text(text);
        self.emit(kind(text))
    }

    #[cold]
    fn unfit(&self, what: &str) -> Error {
        Error::new(format_args!(
            "{what} cannot be the Java type `{}`",
            self.mapping.declared
        ))
    }

    fn enumeration(&self) -> Result<&'m Enumeration, Error> {
        match self.mapping.form {
            Form::Enum(position) => Ok(&self.catalog.enums[position]),
            _ => Err(self.unfit("an enum")),
        }
    }

    fn variant(&self, name: &str) -> Result<&'m Variant, Error> {
        let mut variants = self.enumeration()?.variants.iter();
        let found = variants.find(|variant| members::is_same(variant.written_as, name));
        found.ok_or_else(|| Error::new(format_args!("the variant `{name}` has no Java class")))
    }

    /// The encoder for what the variant `name` holds.
    fn into_content(self, name: &str) -> Result<Self, Error> {
        match &self.variant(name)?.content {
            Content::Value(mapping) => Ok(Self { mapping, ..self }),
            _ => Err(self.unfit("a variant with fields")),
        }
    }

    /// A variant that holds nothing.
    fn bare_variant(&mut self, variant: &'m Variant) -> Encoded {
        match variant.content {
            Content::Constant if self.mapping.declared == JavaType::STRING => {
                self.emit_text(Item::Text, variant.written_as)
            }
            Content::Constant => self.emit(Item::Constant(variant)),
            Content::Empty(class) => self.blank_object(class),
            Content::Value(_) => Err(self.unfit("a variant without its fields")),
        }
    }

    fn blank_object(&mut self, class: usize) -> Encoded {
        let class = &self.catalog.classes[class];
        let fields = self.tree.add_items(class.fields.iter().map(members::blank));
        self.emit(Item::Object(class, fields))
    }

    fn packed<Byte: Serialize>(mut self, bytes: impl Iterator<Item = Byte>) -> Encoded {
        let (start, mut all_bytes) = (self.tree.bytes.len(), true);
        self.tree.bytes.extend(bytes.map(|byte| {
            byte.serialize(OnlyByte).unwrap_or_else(|_| {
                all_bytes = false;
                0
            })
        }));
        match all_bytes {
            true => self.emit(Item::Bytes(Span::new(start..self.tree.bytes.len()))),
            false => Err(self.unfit("a list")),
        }
    }
}

macro_rules! leaves {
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

    leaves! {
        serialize_bool bool => boolean,
        serialize_i8 i8 => integer,
        serialize_i16 i16 => integer,
        serialize_i32 i32 => integer,
        serialize_i64 i64 => integer,
        serialize_u8 u8 => integer,
        serialize_u16 u16 => integer,
        serialize_u32 u32 => integer,
        serialize_u64 u64 => wide,
        serialize_i128 i128 => wide,
        serialize_f64 f64 => float,
        serialize_str &str => text,
        serialize_bytes &[u8] => bytes,
    }

    fn serialize_f32(mut self, number: f32) -> Encoded {
        match self.mapping.form {
            // Widening it first would add digits that nobody wrote.
            Form::Decimal => self.text(&number.to_string()),
            _ => self.float(number.into()),
        }
    }

    fn serialize_u128(mut self, number: u128) -> Encoded {
        match i128::try_from(number) {
            Ok(number) => self.wide(number),
            Err(_) => self.beyond_long(&number.to_string()),
        }
    }

    fn serialize_char(mut self, character: char) -> Encoded {
        self.text(character.encode_utf8(&mut [0; 4]))
    }

    #[inline]
    fn serialize_none(mut self) -> Encoded {
        match self.mapping.declared {
            JavaType::Primitive(_) => Err(self.unfit("`None`")),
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
            Form::Object(class) => self.blank_object(class),
            _ => self.serialize_none(),
        }
    }

    fn serialize_unit_variant(mut self, _: &'static str, _: u32, name: &'static str) -> Encoded {
        match self.mapping.form {
            Form::Enum(_) => self.bare_variant(self.variant(name)?),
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
        Err(self.unfit("a variant whose fields have no names"))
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
        // The name is only a hint, settled when this is compiled; `OnlyByte` checks each item.
        let is_of_bytes = matches!(std::any::type_name::<Items::Item>(), "&u8" | "u8");
        if is_of_bytes && matches!(self.mapping.form, Form::Bytes) {
            return self.packed(items.into_iter());
        }
        let mut sequence = Sequence::begin(self)?;
        items.into_iter().try_for_each(|item| sequence.add(&item))?;
        sequence.finish()
    }
}
