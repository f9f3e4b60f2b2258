//! The Java type and class for each Rust type.

mod catalog;
mod classes;
mod known;
mod mapper;
mod variants;

use wirebean_shape::Shape;

pub use self::catalog::{Catalog, Class, Dialect, Field, Level, Variant};
pub(crate) use self::catalog::{Content, Enumeration, FieldSource};
pub use self::known::{Container, MapClass, THROWABLE};
pub use self::mapper::Mapper;
use crate::{JavaType, Primitive, TimeClass};

/// Describes how the values of one field, parameter or result are converted between Rust and Java.
#[derive(Debug, Clone)]
pub struct Mapping {
    pub(crate) declared: JavaType,
    pub(crate) form: Form,
    /// The Rust type, without any `Option`s and newtypes around it.
    pub(crate) shape: Shape,
    pub(crate) is_optional: bool,
}

/// The Java side of a [`Mapping`].
#[derive(Debug, Clone)]
pub enum Form {
    /// `void`, or always `null`.
    Unit,
    /// A primitive, or a boxed primitive.
    Scalar(Primitive),
    /// A `String`.
    Text,
    /// A `char[]`.
    Chars,
    /// A `byte[]`.
    Bytes,
    /// A `BigDecimal`.
    Decimal,
    /// A `BigInteger`.
    BigInteger,
    /// A `UUID`.
    Uuid,
    /// A `Locale`.
    Locale,
    /// A date, a time, a duration or a time zone.
    Time(TimeClass),
    /// A time as a `long` of milliseconds.
    Millis,
    /// Any value. The Java type is chosen from the value itself.
    Any,
    /// A collection of the given class, or an array if there is no class, with the mapping of its
    /// elements.
    Sequence(Option<Container>, Box<Mapping>),
    /// Like `Sequence`, but with a separate mapping for each element.
    Tuple(Option<Container>, Vec<Mapping>),
    /// A map, with the mappings of its keys and of its values.
    Map(MapClass, Box<[Mapping; 2]>),
    /// An object of the class at this position in the catalog.
    Object(usize),
    /// An exception of the class at this position in the catalog. Rust holds only its message.
    Message(usize),
    /// A variant of the enum at this position in the catalog. In Java, it is a constant or a
    /// subclass.
    Enum(usize),
    /// The tag that tells serde which variant an enum is. Java has no value for it.
    Tag(&'static str),
}

pub(crate) static ANY: Mapping = Mapping::any();
pub(crate) static TEXT: Mapping = Mapping::new(JavaType::STRING, Form::Text, Shape::Text);

impl Mapping {
    pub(crate) const fn new(declared: JavaType, form: Form, shape: Shape) -> Self {
        Self {
            declared,
            form,
            shape,
            is_optional: false,
        }
    }

    pub(crate) const fn any() -> Self {
        Self::new(JavaType::OBJECT, Form::Any, Shape::Any)
    }

    /// Returns the type that Java declares.
    pub fn declared(&self) -> &JavaType {
        &self.declared
    }

    /// Returns the kind of value that Java holds.
    pub fn form(&self) -> &Form {
        &self.form
    }

    /// Returns whether the Rust type is an `Option`.
    pub fn is_optional(&self) -> bool {
        self.is_optional
    }
}
