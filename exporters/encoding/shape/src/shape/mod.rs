//! The description of a type.

mod definition;

pub use self::definition::{Body, ClassMark, Definition, Field, Fields, Tagging, Variant};

/// The structure of a type, as serde writes and reads it.
#[derive(Debug, Clone)]
pub enum Shape {
    /// `()`.
    Unit,
    /// `bool`.
    Bool,
    /// `char`.
    Char,
    /// Any integer or float.
    Number(Number),
    /// A string.
    Text,
    /// A type that serde treats as a byte string. `Vec<u8>` is not one: serde treats it as a list.
    Bytes,
    /// A decimal number, written as a string. The function checks that the type can hold a given
    /// number without rounding.
    Decimal(fn(&str) -> bool),
    /// A UUID, written as a string.
    Uuid,
    /// A date, a time or a duration.
    Time(Time),
    /// Any JSON value.
    Any,
    /// A field with custom serde functions, such as those of `#[serde(with)]`.
    Custom,
    /// `Option<T>`.
    Optional(Box<Shape>),
    /// A sequence.
    List(Box<Shape>),
    /// A sequence without duplicates.
    Set(Box<Shape>),
    /// A map, with the shapes of its keys and its values.
    Map(Box<Shape>, Box<Shape>),
    /// A tuple.
    Tuple(Vec<Shape>),
    /// A `#[data]` type, with its full name. The definition is built on demand, because the type
    /// may be recursive.
    Named(&'static str, fn() -> Definition),
    /// A type of which only the full name is known.
    Unknown(&'static str),
}

/// A Rust number type. `isize` and `usize` count as 64 bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Number {
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
    /// `i128` or `u128`.
    Wide,
    F32,
    F64,
}

impl Number {
    /// Returns whether the type is `f32` or `f64`.
    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }
}

/// A kind of date or time. serde writes all except `System` and `Duration` as ISO 8601 strings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Time {
    /// A point in time, with or without an offset.
    Instant,
    /// A point in time with a time zone, which is written in brackets after the offset.
    Zoned,
    /// A calendar date.
    Date,
    /// A time of day.
    Clock,
    /// A date and a time of day, without a time zone.
    Local,
    /// `std::time::SystemTime`, which serde writes as seconds and nanoseconds.
    System,
    /// `std::time::Duration`, which serde writes as seconds and nanoseconds.
    Duration,
}

/// A type whose shape is known. `#[data]` implements it.
pub trait Shaped {
    /// Returns the shape of the type.
    fn shape() -> Shape;
}
