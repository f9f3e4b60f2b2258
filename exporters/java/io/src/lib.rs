//! Internal to [wirebean](https://docs.rs/wirebean): Java's object stream.
//!
//! Depend on `wirebean` instead.
//!
//! A [`Parser`] reads a stream into a heap of plain data, and a [`Writer`] writes a stream.
//!
//! The parser never loads a class or fetches a codebase. It uses the name of a class only to
//! recognise the JDK's own collections, numbers and times.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `grammar`, `input`: the constants of the format, and a cursor over incomplete input.
//! 2. `time`: the serial form of the classes of `java.time`.
//! 3. `read`, `write`: the parser and the writer.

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
pub use self::write::{Descriptor, ERROR_JSON_FIELD, Stream, Writer, classes, write_utf};
