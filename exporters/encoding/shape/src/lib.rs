//! Internal to [wirebean](https://docs.rs/wirebean): the structure of data types, as the Java
//! protocols need to know it.
//!
//! Depend on `wirebean` instead.
//!
//! serde moves values, but does not tell a set from a list, a date from text, or what a type holds
//! before there is a value of it. A JSON schema loses the types of keys and the parts of a
//! flattened struct. A [`Shape`] keeps all of that, with what `#[java(..)]` says.

mod foreign;
mod java_marks;
mod schema;
mod shape;
mod standard;

pub use self::java_marks::{InterfaceMark, TypeMark};
pub use self::shape::{
    Body, ClassMark, Definition, Field, Fields, Number, Shape, Shaped, Tagging, Time, Variant,
};
