//! The description of a type.

mod definition;

pub use self::definition::{Body, ClassMark, Definition, Field, Fields, Tagging, Variant};

/// What serde writes and reads for a type.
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
    /// What serde takes as bytes. A `Vec<u8>` is a list to it.
    Bytes,
    /// A decimal number as text, with the test of whether the type holds one exactly.
    Decimal(fn(&str) -> bool),
    /// A UUID as text.
    Uuid,
    /// A date, a time or a duration.
    Time(Time),
    /// Whatever JSON can hold.
    Any,
    /// A field with serde functions of its own.
    Custom,
    /// `Option<T>`.
    Optional(Box<Shape>),
    /// A sequence.
    List(Box<Shape>),
    /// A sequence without repeats.
    Set(Box<Shape>),
    /// Keys and values.
    Map(Box<Shape>, Box<Shape>),
    /// A tuple.
    Tuple(Vec<Shape>),
    /// A `#[data]` type by its full name. The definition comes on demand, as it may hold itself.
    Named(&'static str, fn() -> Definition),
    /// A type, by its full name, of which nothing is known.
    Unknown(&'static str),
}

/// Rust's numbers. `isize` and `usize` count as 64 bits.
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
    /// Whether it is `f32` or `f64`.
    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }
}

/// What a type of time holds. All but the last two are ISO 8601 text to serde.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Time {
    /// A point in time, with or without an offset.
    Instant,
    /// One with a time zone, in brackets after the offset.
    Zoned,
    /// A day.
    Date,
    /// A time of day.
    Clock,
    /// A day and a time of day, in no zone.
    Local,
    /// `std::time::SystemTime`, which is seconds and nanoseconds.
    System,
    /// `std::time::Duration`, likewise.
    Duration,
}

/// A type whose shape is known. `#[data]` implements it.
pub trait Shaped {
    /// Its shape.
    fn shape() -> Shape;
}
