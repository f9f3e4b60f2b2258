//! What a Java value is to serde. None of this is generic, so it is compiled once.

use wirebean_container::wording::excerpt;
use wirebean_shape::{Number, Shape};

use super::Decoder;
use super::access::{Elements, Members};
use crate::heap::VALUE_WEIGHT;
use crate::mapping::{ANY, Content, TEXT};
use crate::{Class, Error, Form, Node, Variant, View};

/// What serde asks for, which matters where the Rust type is not known.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Hint {
    None,
    Integer,
    Bytes,
    Sequence,
}

pub(super) enum Token<'r> {
    Null,
    Bool(bool),
    Integer(i64),
    /// An integer of any size.
    Digits(&'r str),
    Float(f64),
    Text(&'r str),
    Made(String),
    Bytes(&'r [u8]),
    Elements(Elements<'r>),
    Members(Members<'r>),
}

impl Token<'_> {
    /// What it counts for against the limit of size, without what its members hold.
    #[inline]
    pub(super) fn weight(&self, view: View<'_>) -> usize {
        match self {
            Self::Float(_) => view.decimal().map_or(0, str::len),
            Self::Text(text) | Self::Digits(text) => text.len(),
            Self::Made(text) => text.len(),
            Self::Bytes(bytes) | Self::Elements(Elements::Bytes { bytes, .. }) => bytes.len(),
            Self::Elements(Elements::Values(values)) => values.len() * VALUE_WEIGHT,
            Self::Members(members) => members.count() * VALUE_WEIGHT,
            _ => 0,
        }
    }

    #[inline]
    pub(super) fn has_parts(&self) -> bool {
        matches!(self, Self::Elements(Elements::Values(_)) | Self::Members(_))
    }
}

impl<'r> Decoder<'r> {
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
        let is_loose =
            matches!(self.mapping.shape, Shape::Custom) || matches!(self.mapping.form, Form::Any);
        self.mapping.is_optional || is_loose
    }

    #[cold]
    pub(super) fn mismatch(&self) -> Error {
        if self.view().is_null() {
            return Error::new("it is null, and its Rust type is not an `Option`");
        }
        let (found, declared) = (self.view().kind(), &self.mapping.declared);
        Error::new(format_args!(
            "it is {found}, where a `{declared}` is expected"
        ))
    }

    fn elements(&self) -> Option<Token<'r>> {
        match self.view().node()? {
            Node::List(slots) => Some(Token::Elements(Elements::Values(
                self.view().heap().slots(slots),
            ))),
            _ => None,
        }
    }

    fn entries(&self, entry: [&'r crate::Mapping; 2]) -> Option<Token<'r>> {
        Some(Token::Members(Members::Entries(
            self.view().record()?,
            entry,
        )))
    }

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

    /// As in Java, any object or map can fill a declared class.
    fn object(&self, position: usize) -> Result<Token<'r>, Error> {
        let class = self.reader.catalog.class(position);
        let record = self.view().record().ok_or_else(|| self.mismatch())?;
        self.check_uids(class)?;
        if let Some(Node::Object(layout, _)) = self.view().node() {
            self.reader.plans.note(layout, (position, class), record);
        }
        Ok(Token::Members(Members::unplanned(
            Some(record),
            &class.fields,
        )))
    }

    fn check_uids(&self, class: &Class) -> Result<(), Error> {
        // A record has the number 0, and Java does not compare it.
        for (name, theirs) in self
            .view()
            .classes()
            .map_while(|(name, uid)| Some((name, uid?)))
        {
            let ours = class
                .levels
                .iter()
                .find(|level| level.name == name)
                .and_then(|it| it.uid);
            if let Some(ours) = ours.filter(|&ours| ours != theirs && theirs != 0) {
                return Err(Error::new(format_args!(
                    "the class `{name}` has the serialVersionUID {theirs} in Java, and `uid = {ours}` in Rust; make them the same"
                )));
            }
        }
        Ok(())
    }

    /// The variant that the value is, of the enum at `position`.
    pub(super) fn variant(&self, position: usize) -> Result<&'r Variant, Error> {
        let enumeration = &self.reader.catalog.enums[position];
        let unknown = |what: String| {
            Error::new(format_args!(
                "{what} is none of the variants of `{}`",
                enumeration.rust_name
            ))
        };
        match enumeration.variants.first().map(|first| &first.content) {
            _ if self.view().is_null() => Err(self.mismatch()),
            Some(Content::Constant) => {
                let name = self.view().constant().ok_or_else(|| self.mismatch())?;
                let found = enumeration.variants.iter().find(|it| it.written_as == name);
                found.ok_or_else(|| unknown(format!("the constant `{}`", excerpt(name))))
            }
            _ => enumeration
                .subclass_of(self.view())
                .ok_or_else(|| unknown(self.view().kind())),
        }
    }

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
