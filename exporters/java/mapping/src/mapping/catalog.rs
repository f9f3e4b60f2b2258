//! The classes that mappings refer to.

use std::ops::Range;

use wirebean_shape::Tagging;

use super::known::{THROWABLE, exception_uid};
use super::{Form, Mapping, TEXT};
use crate::View;

/// What a family of protocols needs to know of a type.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    /// Hessian and Burlap, which need the names of classes.
    Hessian,
    /// Java's object stream, which needs their `serialVersionUID`s too.
    Stream,
    /// A format with no classes.
    Plain,
}

/// The classes and enums of some mappings, which may refer to each other in cycles.
#[derive(Debug, Default)]
pub struct Catalog {
    pub(crate) classes: Vec<Class>,
    pub(crate) enums: Vec<Enumeration>,
    pub(super) objections: Vec<(&'static [Dialect], String)>,
}

impl Catalog {
    /// Each reason why `dialect` cannot carry the mappings, with its remedy.
    pub fn objections(&self, dialect: Dialect) -> impl Iterator<Item = &str> {
        let own = self
            .objections
            .iter()
            .filter(move |it| it.0.contains(&dialect));
        own.map(|(_, text)| text.as_str())
    }

    /// The class at `position`.
    pub fn class(&self, position: usize) -> &Class {
        &self.classes[position]
    }

    /// Whether Java declares an enum for `mapping`.
    pub fn is_enum(&self, mapping: &Mapping) -> bool {
        let Form::Enum(position) = mapping.form else {
            return false;
        };
        self.enums[position].variants.first().is_some_and(|first| {
            matches!(first.content, Content::Constant)
                && mapping.declared.as_class() == Some(first.class)
        })
    }

    /// Whether the class of `view` is that of a variant of `mapping`.
    pub fn has_variant_for(&self, mapping: &Mapping, view: View<'_>) -> bool {
        matches!(mapping.form, Form::Enum(position) if self.enums[position].subclass_of(view).is_some())
    }
}

/// A Java class with what it inherits.
#[derive(Debug, Clone, Default)]
pub struct Class {
    pub(crate) levels: Vec<Level>,
    pub(crate) fields: Vec<Field>,
}

/// One class of a line of inheritance.
#[derive(Debug, Clone)]
pub struct Level {
    /// Empty if no attribute gives it.
    pub name: &'static str,
    /// Its `serialVersionUID`.
    pub uid: Option<i64>,
    /// The positions of the fields that it declares.
    pub fields: Range<usize>,
}

/// One field of a [`Class`].
#[derive(Debug, Clone)]
pub struct Field {
    pub(crate) name: &'static str,
    pub(crate) written_as: &'static str,
    /// None if Rust does not read it.
    pub(crate) read_as: Option<&'static str>,
    /// Other names that it may have in a message.
    pub(crate) aliases: &'static [&'static str],
    pub(crate) mapping: Mapping,
    pub(crate) has_default: bool,
    pub(crate) place: Place,
}

/// Where in an object the value of a field is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    Field,
    /// The message of an exception, which may well be null.
    Message,
    /// It is the whole object: serde has one level more there than Java.
    Itself,
}

#[derive(Debug, Clone)]
pub(crate) struct Enumeration {
    pub(crate) rust_name: String,
    pub(crate) tagging: Tagging,
    pub(crate) variants: Vec<Variant>,
}

/// One variant of a Rust enum: a constant, a subclass or an exception.
#[derive(Debug, Clone)]
pub struct Variant {
    pub(crate) written_as: &'static str,
    pub(crate) read_as: &'static str,
    pub(crate) class: &'static str,
    pub(crate) content: Content,
    /// The map that serde takes for it, where it does not ask for an enum.
    pub(crate) members: Vec<Field>,
}

#[derive(Debug, Clone)]
pub(crate) enum Content {
    Constant,
    /// An object of the class at this position, of which Rust has no field.
    Empty(usize),
    Value(Mapping),
}

impl Class {
    /// One of the JDK's exceptions, with its message as its only field.
    pub fn exception(name: &'static str) -> Self {
        let level = Level {
            name,
            uid: exception_uid(name),
            fields: 0..0,
        };
        let mut class = Self {
            levels: vec![level],
            ..Self::default()
        };
        class.extend_throwable(None);
        class
    }

    /// Its own name.
    #[inline]
    pub fn name(&self) -> &'static str {
        self.levels.first().map_or("", |level| level.name)
    }

    /// It, and then each class above it.
    pub fn levels(&self) -> &[Level] {
        &self.levels
    }

    /// Its fields, with the inherited ones last.
    #[inline]
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// Puts `Throwable` above it. `message` is the Rust field for the message, if there is one.
    pub(super) fn extend_throwable(&mut self, message: Option<Field>) {
        let unread = || Field {
            read_as: None,
            ..Field::itself("", TEXT.clone())
        };
        self.levels.retain(|level| level.name != THROWABLE);
        self.levels.push(Level {
            name: THROWABLE,
            uid: exception_uid(THROWABLE),
            fields: self.fields.len()..self.fields.len() + 1,
        });
        self.fields.push(Field {
            name: "detailMessage",
            aliases: &[],
            place: Place::Message,
            ..message.unwrap_or_else(unread)
        });
    }
}

impl Enumeration {
    /// The variant for the class of `view`, or else for the nearest class above that.
    pub(crate) fn subclass_of(&self, view: View<'_>) -> Option<&Variant> {
        let named = |(name, _)| self.variants.iter().find(|variant| variant.class == name);
        view.classes().find_map(named)
    }
}

impl Field {
    pub(super) fn itself(name: &'static str, mapping: Mapping) -> Self {
        Self {
            name,
            written_as: name,
            read_as: Some(name),
            aliases: &[],
            mapping,
            has_default: false,
            place: Place::Itself,
        }
    }

    /// Its name in Java.
    #[inline]
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its type.
    #[inline]
    pub fn mapping(&self) -> &Mapping {
        &self.mapping
    }
}

impl Variant {
    /// The name of the constant.
    #[inline]
    pub fn name(&self) -> &'static str {
        self.written_as
    }

    /// Its class.
    #[inline]
    pub fn class(&self) -> &'static str {
        self.class
    }
}
