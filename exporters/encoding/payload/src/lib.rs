//! Internal to [wirebean](https://docs.rs/wirebean): the encoding of values on `wire`.
//!
//! The format uses MessagePack's primitives, interns the names of fields and variants, and supports
//! serde's whole data model. It is frozen, and is specified in `docs/wire.md`.
//!
//! This crate is separate from the protocol so that each service's types can be compiled against
//! the format directly, with no dynamic call for each field.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `error`, `tag`: errors, and the tag byte that starts each value.
//! 2. `names`, `only_byte`, `write`, `encode`: writing.
//! 3. `read`, `access`, `decode`: reading.

mod access;
mod decode;
mod encode;
mod error;
mod names;
mod only_byte;
mod read;
mod tag;
#[cfg(test)]
mod tests;
mod write;

pub use self::error::Error;
pub use self::only_byte::OnlyByte;
pub use self::read::Decoder;
pub use self::write::Encoder;
