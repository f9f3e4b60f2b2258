//! Internal to [wirebean](https://docs.rs/wirebean): Java's object stream.
//!
//! Depend on `wirebean` instead.
//!
//! A [`Parser`] reads a stream into a heap of plain data. It loads no class and fetches no codebase;
//! the name of a class only tells it how the JDK's own collections, numbers and times are laid out.
//! A [`Writer`] writes one.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `grammar`, `input`: the constants of the format, and its bytes as they arrive.
//! 2. `time`: the classes of `java.time`.
//! 3. `read`, `write`: the parser, and the writer.

mod grammar;
mod input;
mod read;
#[cfg(test)]
mod tests;
mod time;
mod write;

pub use self::grammar::is_stream;
use self::grammar::{FIRST_HANDLE, MAGIC, flag, tag};
pub use self::read::Parser;
pub use self::write::{CARGO, Descriptor, Stream, Writer, classes, write_utf};
