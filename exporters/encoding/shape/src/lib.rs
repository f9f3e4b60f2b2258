//! Internal to [wirebean](https://docs.rs/wirebean): the structure of data types, as the Java
//! protocols need to know it.
//!
//! Depend on `wirebean` instead.
//!
//! serde moves values, but does not tell a set from a list, a date from text, or what a type holds
//! before there is a value of it. A JSON schema loses the types of keys and the parts of a
//! flattened struct. A [`Shape`] keeps all of that, with what `#[java(..)]` says.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `shape`, `java_marks`: the description of a type, and the marks on a service.
//! 2. `standard`, `foreign`, `schema`: the shapes of the standard library's types, of other crates'
//!    types, and of any type with a schema.

mod foreign;
mod java_marks;
mod schema;
mod shape;
mod standard;

pub use self::java_marks::{InterfaceMark, TypeMark};
pub use self::shape::{
    Body, ClassMark, Definition, Field, Fields, Number, Shape, Shaped, Tagging, Time, Variant,
};
