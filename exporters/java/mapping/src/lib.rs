//! Internal to [wirebean](https://docs.rs/wirebean): how Rust types map to Java's, for every Java
//! protocol.
//!
//! Depend on `wirebean` instead.
//!
//! A [`Mapper`] turns the shape of a Rust type into a [`Mapping`]. By that, an [`Encoder`] turns a
//! value into a [`Tree`] of Java values, which a protocol writes as bytes. The other way, a protocol
//! parses bytes into a [`Heap`], from which a [`Reader`] fills a Rust value. A class name in a heap
//! is only ever compared with those of the mapping, so it cannot pick code to run.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `error`, `span`, `types`, `text`, `number`, `time`: Java's type names and its simple values.
//! 2. `heap`, `view`: a message from Java.
//! 3. `mapping`: what a Rust type is in Java.
//! 4. `tree`: a message to Java.
//! 5. `decode`, `encode`: serde, from a heap and to a tree.

mod decode;
mod encode;
mod error;
mod heap;
mod mapping;
mod number;
mod span;
pub mod text;
mod time;
mod tree;
mod types;
mod view;

pub use self::decode::{Decoder, Fit, Reader};
pub use self::encode::Encoder;
pub use self::error::{Error, Excess};
pub use self::heap::{Bounds, Heap, Layout, LayoutId, Node, NodeId, Value};
pub use self::mapping::{
    Catalog, Class, Container, Dialect, Field, Form, Level, MapClass, Mapper, Mapping, THROWABLE,
    Variant, exception_uid,
};
pub use self::number::{BigDecimal, BigInteger, Scalar};
pub use self::span::Span;
pub use self::time::{InstantClass, Time, TimeClass, Zone};
pub use self::tree::{Item, Tree};
pub use self::types::{JavaType, Primitive};
pub use self::view::View;
