//! The description that `#[data]` generates for a struct or an enum.

use super::Shape;

/// The description of a `#[data]` type.
#[derive(Debug, Clone)]
pub struct Definition {
    /// The Java class, from `#[data(java, uid)]`.
    pub class: ClassMark,
    /// The fields or variants of the type.
    pub body: Body,
}

/// A Java class, as given in an attribute. The attribute may omit either part.
#[derive(Debug, Clone, Copy, Default)]
pub struct ClassMark {
    /// The binary name of the class, such as `com.shop.Order$Line`.
    pub name: Option<&'static str>,
    /// The `serialVersionUID` of the class.
    pub uid: Option<i64>,
}

/// The fields or variants of a `#[data]` type.
#[derive(Debug, Clone)]
pub enum Body {
    /// A struct.
    Struct(Fields),
    /// An enum.
    Enum(Tagging, Vec<Variant>),
}

/// The fields of a struct or a variant.
#[derive(Debug, Clone)]
pub enum Fields {
    /// No fields.
    Unit,
    /// One unnamed field, which serde writes without a wrapper.
    Newtype(Box<Field>),
    /// Unnamed fields, identified by position.
    Tuple(Vec<Field>),
    /// Any number of named fields.
    Named(Vec<Field>),
}

/// One field. A field that serde neither writes nor reads has no description.
#[derive(Debug, Clone)]
pub struct Field {
    /// The name in the Rust source, or the index of an unnamed field.
    pub rust_name: &'static str,
    /// The name that serde writes.
    pub name: &'static str,
    /// The names that serde accepts when reading. It is empty if serde does not read the field.
    pub read_as: &'static [&'static str],
    /// The shape of the field's type.
    pub shape: Shape,
    /// The Java type from `#[java(type)]`. For a type parameter, it defaults to `Object`.
    pub java_type: Option<&'static str>,
    /// Whether serde uses a default value when the field is missing.
    pub has_default: bool,
    /// `Some` if the field is flattened. It holds the class from `#[java(superclass, uid)]`.
    pub flattened: Option<ClassMark>,
}

/// How serde represents the variants of an enum.
#[derive(Debug, Clone, Copy)]
pub enum Tagging {
    /// The name of the variant wraps the content. This is serde's default.
    External,
    /// The name of the variant is in the field with this name, among the fields of the content.
    Internal(&'static str),
    /// The name of the variant is in the first of these fields, and the content is in the second.
    Adjacent(&'static str, &'static str),
    /// Only the content is written.
    Untagged,
}

/// One variant of an enum. A variant that serde neither writes nor reads has no description.
#[derive(Debug, Clone)]
pub struct Variant {
    /// The name in the Rust source.
    pub rust_name: &'static str,
    /// The name that serde writes.
    pub name: &'static str,
    /// The name that serde reads.
    pub read_as: &'static str,
    /// The Java class, from `#[java(class, uid)]` or `#[java(exception, uid)]`.
    pub class: ClassMark,
    /// Whether the class was given with `#[java(exception)]`.
    pub is_exception: bool,
    /// The fields of the variant.
    pub fields: Fields,
}
