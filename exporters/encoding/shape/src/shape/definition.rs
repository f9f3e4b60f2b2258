//! What `#[data]` records of a struct or an enum.

use super::Shape;

/// A `#[data]` type.
#[derive(Debug, Clone)]
pub struct Definition {
    /// From `#[data(java, uid)]`.
    pub class: ClassMark,
    /// What it holds.
    pub body: Body,
}

/// A Java class, as far as an attribute names it.
#[derive(Debug, Clone, Copy, Default)]
pub struct ClassMark {
    /// Its binary name, such as `com.shop.Order$Line`.
    pub name: Option<&'static str>,
    /// Its `serialVersionUID`.
    pub uid: Option<i64>,
}

/// The inside of a `#[data]` type.
#[derive(Debug, Clone)]
pub enum Body {
    /// A struct.
    Struct(Fields),
    /// An enum.
    Enum(Tagging, Vec<Variant>),
}

/// The inside of a struct or a variant.
#[derive(Debug, Clone)]
pub enum Fields {
    /// There is none.
    Unit,
    /// One value, which serde writes in its place.
    Newtype(Box<Field>),
    /// Several, by position.
    Tuple(Vec<Field>),
    /// Any number, by name.
    Named(Vec<Field>),
}

/// One field, unless serde skips it both ways.
#[derive(Debug, Clone)]
pub struct Field {
    /// As it stands in the source.
    pub rust_name: &'static str,
    /// The name that serde writes.
    pub name: &'static str,
    /// The names that serde reads. None if it skips the field then.
    pub read_as: &'static [&'static str],
    /// Its type.
    pub shape: Shape,
    /// From `#[java(type)]`.
    pub java_type: Option<&'static str>,
    /// Whether serde has a value for it when it is missing.
    pub has_default: bool,
    /// If it is flattened, what `#[java(superclass, uid)]` says.
    pub flattened: Option<ClassMark>,
}

/// How serde tells which variant a value is.
#[derive(Debug, Clone, Copy)]
pub enum Tagging {
    /// By a name around it.
    External,
    /// By the field of this name.
    Internal(&'static str),
    /// By the first field, with the value in the second.
    Adjacent(&'static str, &'static str),
    /// It does not.
    Untagged,
}

/// One variant of an enum, unless serde skips it both ways.
#[derive(Debug, Clone)]
pub struct Variant {
    /// As it stands in the source.
    pub rust_name: &'static str,
    /// The name that serde writes.
    pub name: &'static str,
    /// The name that serde reads.
    pub read_as: &'static str,
    /// From `#[java(class, uid)]` or `#[java(exception, uid)]`.
    pub class: ClassMark,
    /// Whether it is the latter.
    pub is_exception: bool,
    /// What it holds.
    pub fields: Fields,
}
