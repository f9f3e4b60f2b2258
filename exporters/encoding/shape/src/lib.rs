//! Internal to [wirebean](https://docs.rs/wirebean): the structure of data types, as the Java
//! protocols need to know it.
//!
//! Depend on `wirebean` instead.
//!
//! serde does not distinguish a set from a list or a date from a string, and cannot describe a type
//! without a value of that type. A JSON schema loses the types of map keys and the parts of a
//! flattened struct. A [`Shape`] keeps all of this information, along with the type's `#[java(..)]`
//! attributes.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `shape`, `java_marks`: the description of a type, and the Java annotations of a service.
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
