//! What a Rust type is in Java.

mod catalog;
mod classes;
mod known;
mod mapper;
mod variants;

use wirebean_shape::Shape;

pub use self::catalog::{Catalog, Class, Dialect, Field, Level, Variant};
pub(crate) use self::catalog::{Content, Enumeration, Place};
pub use self::known::{Container, MapClass, THROWABLE, exception_uid};
pub use self::mapper::Mapper;
use crate::{JavaType, Primitive, TimeClass};

/// How the values at one place, such as a field or a parameter, cross between Rust and Java.
#[derive(Debug, Clone)]
pub struct Mapping {
    pub(crate) declared: JavaType,
    pub(crate) form: Form,
    /// The Rust side, without the `Option`s and newtypes around it.
    pub(crate) shape: Shape,
    pub(crate) is_optional: bool,
}

/// The Java side of a [`Mapping`].
#[derive(Debug, Clone)]
pub enum Form {
    /// `void`, or always `null`.
    Unit,
    /// A primitive or its box.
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
    /// One of the classes of time.
    Time(TimeClass),
    /// A time as a `long` of milliseconds.
    Millis,
    /// Whatever the value is.
    Any,
    /// An array or, with its class, a collection.
    Sequence(Option<Container>, Box<Mapping>),
    /// Likewise, with a mapping for each position.
    Tuple(Option<Container>, Vec<Mapping>),
    /// A map, with its keys and its values.
    Map(MapClass, Box<[Mapping; 2]>),
    /// An object of the class at this position in the catalog.
    Object(usize),
    /// An exception of that class, of which Rust has the message alone.
    Message(usize),
    /// A constant or a subclass, of the enum at this position in the catalog.
    Enum(usize),
    /// Nothing: it is the tag by which serde knows a variant.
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

    /// The type that Java declares there.
    pub fn declared(&self) -> &JavaType {
        &self.declared
    }

    /// What Java holds there.
    pub fn form(&self) -> &Form {
        &self.form
    }

    /// Whether Rust has an `Option` there.
    pub fn is_optional(&self) -> bool {
        self.is_optional
    }
}
