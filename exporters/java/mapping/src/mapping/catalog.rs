//! The classes that mappings refer to.

use std::ops::Range;

use wirebean_shape::Tagging;

use super::known::THROWABLE;
use super::{Form, Mapping, TEXT};
use crate::ExceptionClass;
use crate::View;

/// A family of protocols that need the same information about a type.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    /// Hessian and Burlap, which need the names of classes.
    Hessian,
    /// Java's object stream, which needs their `serialVersionUID`s too.
    Stream,
    /// A format with no classes.
    Plain,
}

/// The classes and enums that a group of mappings use.
///
/// Mappings refer to them by position, because classes may refer to each other in cycles.
#[derive(Debug, Default)]
pub struct Catalog {
    pub(crate) classes: Vec<Class>,
    pub(crate) enums: Vec<Enumeration>,
    /// The problems that were found while mapping, each with the dialects that it affects.
    pub(super) problems: Vec<(&'static [Dialect], String)>,
}

impl Catalog {
    /// Returns each reason why `dialect` cannot carry the mappings, with its remedy.
    pub fn problems(&self, dialect: Dialect) -> impl Iterator<Item = &str> {
        self.problems
            .iter()
            .filter(move |(dialects, _)| dialects.contains(&dialect))
            .map(|(_, text)| text.as_str())
    }

    /// Returns the class at `position`.
    pub fn class(&self, position: usize) -> &Class {
        &self.classes[position]
    }

    /// Returns whether the declared Java type of `mapping` is an enum.
    pub fn is_enum(&self, mapping: &Mapping) -> bool {
        let Form::Enum(position) = mapping.form else {
            return false;
        };
        self.enums[position].variants.first().is_some_and(|first| {
            matches!(first.content, Content::Constant)
                && mapping.declared.as_class() == Some(first.class)
        })
    }

    /// Returns whether `mapping` is an enum with a variant for the class of `view`, or for one of
    /// its superclasses.
    pub fn has_variant_for(&self, mapping: &Mapping, view: View<'_>) -> bool {
        let Form::Enum(position) = mapping.form else {
            return false;
        };
        self.enums[position].variant_for_class(view).is_some()
    }
}

/// A Java class, including its superclasses and inherited fields.
#[derive(Debug, Clone, Default)]
pub struct Class {
    pub(crate) levels: Vec<Level>,
    pub(crate) fields: Vec<Field>,
}

/// One class in an inheritance chain.
#[derive(Debug, Clone)]
pub struct Level {
    /// The binary name of the class. It is empty if no attribute names the class.
    pub name: &'static str,
    /// The `serialVersionUID` of the class.
    pub uid: Option<i64>,
    /// The positions in [`Class::fields`] of the fields that this class declares.
    pub fields: Range<usize>,
}

/// One field of a [`Class`].
#[derive(Debug, Clone)]
pub struct Field {
    /// The name in Java.
    pub(crate) name: &'static str,
    /// The name that serde serializes the field under.
    pub(crate) written_as: &'static str,
    /// The name that serde deserializes the field from. `None` if Rust does not read the field.
    pub(crate) read_as: Option<&'static str>,
    /// Other names that the field may have in a message.
    pub(crate) aliases: &'static [&'static str],
    pub(crate) mapping: Mapping,
    /// Whether serde has a default for the field when it is missing.
    pub(crate) has_default: bool,
    pub(crate) source: FieldSource,
}

/// Where a field's value is found in a Java object.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FieldSource {
    /// In an ordinary field.
    Field,
    /// In the message of an exception, which is often null.
    Message,
    /// The value is the whole object. serde nests an enum's content one level deeper than Java
    /// does.
    WholeObject,
}

/// A Rust enum, with the Java form of each variant.
#[derive(Debug, Clone)]
pub(crate) struct Enumeration {
    pub(crate) rust_name: String,
    pub(crate) tagging: Tagging,
    pub(crate) variants: Vec<Variant>,
}

/// One variant of a Rust enum: a constant, a subclass or an exception.
#[derive(Debug, Clone)]
pub struct Variant {
    /// The name that serde serializes. It is also the name of a Java constant.
    pub(crate) written_as: &'static str,
    /// The name that serde deserializes.
    pub(crate) read_as: &'static str,
    pub(crate) class: &'static str,
    pub(crate) content: Content,
    /// The map entries that represent the variant when serde asks for a map or for any value,
    /// rather than for an enum. serde does so for tagged enums and in flattened structs.
    pub(crate) members: Vec<Field>,
}

/// What a variant is in Java.
#[derive(Debug, Clone)]
pub(crate) enum Content {
    /// A constant of a Java enum.
    Constant,
    /// An object of the class at this position in the catalog. The Rust variant has no fields.
    Empty(usize),
    /// An object that holds the data of the Rust variant.
    Value(Mapping),
}

impl Class {
    /// Creates the class for one of the JDK's exceptions, with the message as its only field.
    pub fn exception(ExceptionClass { name, uid }: ExceptionClass) -> Self {
        let level = Level {
            name,
            uid: Some(uid),
            fields: 0..0,
        };
        let mut class = Self {
            levels: vec![level],
            ..Self::default()
        };
        class.extend_throwable(None);
        class
    }

    /// Returns the name of the class.
    #[inline]
    pub fn name(&self) -> &'static str {
        self.levels.first().map_or("", |level| level.name)
    }

    /// Returns the class itself, followed by its superclasses from the nearest upwards.
    pub fn levels(&self) -> &[Level] {
        &self.levels
    }

    /// Returns the fields, with the inherited ones last.
    #[inline]
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// Makes `Throwable` the topmost superclass. `message` is the Rust field that holds the
    /// message, if there is one.
    pub(super) fn extend_throwable(&mut self, message: Option<Field>) {
        let ignored_message = || Field {
            read_as: None,
            ..Field::whole_object("", TEXT.clone())
        };
        self.levels.retain(|level| level.name != THROWABLE);
        self.levels.push(Level {
            name: THROWABLE,
            uid: Some(ExceptionClass::THROWABLE.uid),
            fields: self.fields.len()..self.fields.len() + 1,
        });
        self.fields.push(Field {
            name: "detailMessage",
            aliases: &[],
            source: FieldSource::Message,
            ..message.unwrap_or_else(ignored_message)
        });
    }
}

impl Enumeration {
    /// Returns the variant for the class of `view`, or else for its nearest superclass that has
    /// one.
    pub(crate) fn variant_for_class(&self, view: View<'_>) -> Option<&Variant> {
        let variant_for = |(name, _)| self.variants.iter().find(|variant| variant.class == name);
        view.classes().find_map(variant_for)
    }
}

impl Field {
    /// Creates a field that exists only for serde. Its value is the whole Java object.
    pub(super) fn whole_object(name: &'static str, mapping: Mapping) -> Self {
        Self {
            name,
            written_as: name,
            read_as: Some(name),
            aliases: &[],
            mapping,
            has_default: false,
            source: FieldSource::WholeObject,
        }
    }

    /// Returns the name of the field in Java.
    #[inline]
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Returns the mapping of the field's value.
    #[inline]
    pub fn mapping(&self) -> &Mapping {
        &self.mapping
    }
}

impl Variant {
    /// Returns the name of the Java constant.
    #[inline]
    pub fn name(&self) -> &'static str {
        self.written_as
    }

    /// Returns the name of the variant's Java class.
    #[inline]
    pub fn class(&self) -> &'static str {
        self.class
    }
}
