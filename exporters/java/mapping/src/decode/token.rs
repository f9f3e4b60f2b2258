//! Converts a Java value to a token of serde's data model.
//!
//! None of this code is generic over the visitor, so it is compiled only once.

use wirebean_container::wording::excerpt;
use wirebean_shape::{Number, Shape};

use super::Decoder;
use super::access::{Elements, Members};
use crate::heap::VALUE_WEIGHT;
use crate::mapping::{ANY, Content, TEXT};
use crate::{Class, Error, Form, Node, Variant, View};

/// The kind of value that serde asked for. It matters only where the Rust type is unknown.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Hint {
    None,
    Integer,
    Bytes,
    Sequence,
}

/// A Java value in the terms of serde's data model.
pub(super) enum Token<'r> {
    Null,
    Bool(bool),
    Integer(i64),
    /// The digits of a big number, to be read as an integer.
    Digits(&'r str),
    Float(f64),
    Text(&'r str),
    /// Text that had to be formatted, and so cannot be borrowed from the heap.
    OwnedText(String),
    Bytes(&'r [u8]),
    Elements(Elements<'r>),
    Members(Members<'r>),
}

impl Token<'_> {
    /// Returns how much the token counts against the size limit, without the content of its
    /// members.
    #[inline]
    pub(super) fn weight(&self, view: View<'_>) -> usize {
        match self {
            Self::Float(_) => view.decimal().map_or(0, str::len),
            Self::Text(text) | Self::Digits(text) => text.len(),
            Self::OwnedText(text) => text.len(),
            Self::Bytes(bytes) | Self::Elements(Elements::Bytes { bytes, .. }) => bytes.len(),
            Self::Elements(Elements::Values(values)) => values.len() * VALUE_WEIGHT,
            Self::Members(members) => members.count() * VALUE_WEIGHT,
            _ => 0,
        }
    }

    /// Returns whether the token contains other values, and so adds a level of nesting.
    #[inline]
    pub(super) fn has_children(&self) -> bool {
        matches!(self, Self::Elements(Elements::Values(_)) | Self::Members(_))
    }
}

impl<'r> Decoder<'r> {
    /// Converts the value to a token, without counting it against the limits.
    pub(super) fn token(&self, hint: Hint) -> Result<Token<'r>, Error> {
        let view = self.view();
        let token = match &self.mapping.form {
            Form::Unit => Some(Token::Null),
            Form::Tag(name) => Some(Token::Text(name)),
            _ if view.is_null() => self.may_be_null().then_some(Token::Null),
            Form::Sequence(..) | Form::Tuple(..) => self.elements(),
            Form::Map(_, entry) => match view.node() {
                Some(Node::Map(..)) => self.entries(entry.each_ref()),
                _ => None,
            },
            Form::Object(class) => return self.object(*class),
            Form::Message(_) => Some(Token::Text(view.message().unwrap_or_default())),
            Form::Enum(position) => return self.variant_token(self.variant(*position)?),
            Form::Bytes => self.bytes(hint),
            Form::Any if view.node().is_some() => {
                self.elements().or_else(|| self.entries([&TEXT, &ANY]))
            }
            Form::Any if view.bytes().is_some() => self.bytes(hint),
            _ => self.leaf(hint)?,
        };
        token.ok_or_else(|| self.mismatch())
    }

    fn may_be_null(&self) -> bool {
        let is_untyped =
            matches!(self.mapping.shape, Shape::Custom) || matches!(self.mapping.form, Form::Any);
        self.mapping.is_optional || is_untyped
    }

    /// Returns the error for a value that does not match its mapping.
    #[cold]
    pub(super) fn mismatch(&self) -> Error {
        if self.view().is_null() {
            return Error::new("it is null, but its Rust type is not an `Option`");
        }
        let found = self.view().describe();
        let declared = &self.mapping.declared;
        Error::new(format_args!(
            "it is {found}, where a `{declared}` is expected"
        ))
    }

    fn elements(&self) -> Option<Token<'r>> {
        let Node::List(slots) = self.view().node()? else {
            return None;
        };
        let values = self.view().heap().slots(slots);
        Some(Token::Elements(Elements::Values(values)))
    }

    fn entries(&self, entry: [&'r crate::Mapping; 2]) -> Option<Token<'r>> {
        let record = self.view().record()?;
        Some(Token::Members(Members::Entries(record, entry)))
    }

    /// Returns a `byte[]` as one token, or as a sequence of numbers if the Rust type reads a list.
    fn bytes(&self, hint: Hint) -> Option<Token<'r>> {
        let bytes = self.view().bytes()?;
        let is_signed = match &self.mapping.shape {
            Shape::List(element) => matches!(**element, Shape::Number(Number::I8)),
            Shape::Bytes | Shape::Custom if hint != Hint::Sequence => {
                return Some(Token::Bytes(bytes));
            }
            _ if hint == Hint::Bytes => return Some(Token::Bytes(bytes)),
            _ => false,
        };
        Some(Token::Elements(Elements::Bytes { bytes, is_signed }))
    }

    /// Returns the fields of the class at `position`. As in Java, any object or map can fill a
    /// declared class, whatever its own class is.
    fn object(&self, position: usize) -> Result<Token<'r>, Error> {
        let class = self.reader.catalog.class(position);
        let record = self.view().record().ok_or_else(|| self.mismatch())?;
        self.check_uids(class)?;
        if let Some(Node::Object(layout, _)) = self.view().node() {
            self.reader.plans.insert(layout, position, class, record);
        }
        Ok(Token::Members(Members::unplanned(
            Some(record),
            &class.fields,
        )))
    }

    /// Checks that each class which both sides know has the same `serialVersionUID` on both.
    fn check_uids(&self, class: &Class) -> Result<(), Error> {
        for (name, java_uid) in self.view().classes() {
            // Some formats carry no uids.
            let Some(java_uid) = java_uid else {
                break;
            };
            let level = class.levels.iter().find(|level| level.name == name);
            let Some(rust_uid) = level.and_then(|level| level.uid) else {
                continue;
            };

            // A Java record has the uid 0, which Java does not compare.
            if java_uid != rust_uid && java_uid != 0 {
                return Err(Error::new(format_args!(
                    "the class `{name}` has the serialVersionUID {java_uid} in Java, and `uid = {rust_uid}` in Rust; make them the same"
                )));
            }
        }
        Ok(())
    }

    /// Returns the variant that matches the value, in the enum at `position`.
    pub(super) fn variant(&self, position: usize) -> Result<&'r Variant, Error> {
        if self.view().is_null() {
            return Err(self.mismatch());
        }

        let enumeration = &self.reader.catalog.enums[position];
        let unknown = |what: String| {
            Error::new(format_args!(
                "{what} matches no variant of `{}`",
                enumeration.rust_name
            ))
        };
        match enumeration.variants.first().map(|first| &first.content) {
            Some(Content::Constant) => {
                let name = self.view().constant().ok_or_else(|| self.mismatch())?;
                let found = enumeration
                    .variants
                    .iter()
                    .find(|variant| variant.written_as == name);
                found.ok_or_else(|| unknown(format!("the constant `{}`", excerpt(name))))
            }
            _ => enumeration
                .variant_for_class(self.view())
                .ok_or_else(|| unknown(self.view().describe())),
        }
    }

    /// Returns `variant` as serde expects it outside `deserialize_enum`: its name, or a map of its
    /// members.
    fn variant_token(&self, variant: &'r Variant) -> Result<Token<'r>, Error> {
        if let Content::Value(content) = &variant.content
            && let Form::Object(class) = content.form
        {
            self.check_uids(self.reader.catalog.class(class))?;
        }
        Ok(match variant.members.as_slice() {
            [] => Token::Text(variant.read_as),
            members => Token::Members(Members::unplanned(self.view().record(), members)),
        })
    }
}
