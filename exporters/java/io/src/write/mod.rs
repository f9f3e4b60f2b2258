//! Writes a stream.

pub mod classes;
mod collections;
mod descriptors;
mod items;

use wirebean_java::{Scalar, text};

use self::descriptors::ClassKey;
pub use self::descriptors::Descriptor;
pub use self::items::ERROR_JSON_FIELD;
use crate::{FIRST_HANDLE, MAGIC, tag};

/// The destination of a stream, which decides what its reader expects after each class descriptor.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stream {
    /// A plain `ObjectInputStream`.
    Plain,
    /// An RMI peer, which expects a codebase after each class descriptor. The codebase is always
    /// `null`.
    Rmi,
}

/// Writes one stream.
///
/// A class that appears again is written as a reference. A value is always written in full.
#[derive(Debug)]
pub struct Writer {
    out: Vec<u8>,
    stream: Stream,
    next_handle: u32,
    /// The handle of each class that has been described.
    classes: Vec<(ClassKey, u32)>,
    /// The handle of the string `Ljava/lang/Object;`, which is the declared type of every field
    /// that is not a primitive.
    object_type: Option<u32>,
    /// The index in `out` of the length byte of the last block.
    block: Option<usize>,
}

impl Writer {
    /// Starts a stream at the end of `out`.
    pub fn new(mut out: Vec<u8>, stream: Stream) -> Self {
        out.extend_from_slice(&MAGIC);
        Self {
            out,
            stream,
            next_handle: FIRST_HANDLE,
            classes: Vec::new(),
            object_type: None,
            block: None,
        }
    }

    /// Returns the bytes that have been written.
    pub fn finish(self) -> Vec<u8> {
        self.out
    }

    /// Assigns the next handle. The reader numbers each object, string and class in order, so the
    /// writer has to count them in the same way.
    fn take_handle(&mut self) -> u32 {
        let handle = self.next_handle;
        self.next_handle += 1;
        handle
    }

    fn reference(&mut self, handle: u32) {
        self.out.push(tag::REFERENCE);
        self.out.extend(handle.to_be_bytes());
    }

    /// Writes `null`.
    pub fn null(&mut self) {
        self.out.push(tag::NULL);
    }

    /// Writes a string.
    pub fn text(&mut self, text: &str) {
        /// The tag and the two-byte length of a short string.
        const HEADER_LENGTH: usize = 3;

        self.take_handle();
        // The encoded length is not known yet, so the header is filled in afterwards.
        let start = self.out.len();
        self.out.extend([tag::STRING, 0, 0]);
        text::write_modified(text, &mut self.out);

        let text_start = start + HEADER_LENGTH;
        let length = self.out.len() - text_start;
        if let Ok(length) = u16::try_from(length) {
            self.out[start + 1..text_start].copy_from_slice(&length.to_be_bytes());
        } else {
            let long_header =
                std::iter::once(tag::LONG_STRING).chain((length as u64).to_be_bytes());
            self.out.splice(start..text_start, long_header);
        }
    }

    /// Writes a string or `null`.
    pub fn optional_text(&mut self, text: Option<&str>) {
        match text {
            Some(text) => self.text(text),
            None => self.null(),
        }
    }

    /// Writes the value of a primitive field, or an element of an array of primitives.
    pub fn field(&mut self, scalar: Scalar) {
        with_bytes(scalar, |bytes| self.out.extend_from_slice(bytes));
    }

    /// Writes block data, as Java's `ObjectOutputStream.write` does.
    pub fn data(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(u8::MAX.into()) {
            let chunk_length = chunk.len() as u8;
            if let Some(length_index) = self.open_block()
                && let Some(extended) = self.out[length_index].checked_add(chunk_length)
            {
                self.out[length_index] = extended;
            } else {
                self.out.extend([tag::BLOCK, chunk_length]);
                self.block = Some(self.out.len() - 1);
            }
            self.out.extend_from_slice(chunk);
        }
    }

    /// Returns the index of the last block's length byte, if nothing has been written after that
    /// block. More data can then be appended to the block.
    fn open_block(&self) -> Option<usize> {
        let length_index = self.block?;
        let end = length_index + 1 + usize::from(self.out[length_index]);
        (end == self.out.len()).then_some(length_index)
    }

    /// Writes a primitive as block data, as `writeInt` and the like do.
    pub fn primitive(&mut self, scalar: Scalar) {
        with_bytes(scalar, |bytes| self.data(bytes));
    }

    /// Writes a short text as block data, as `writeUTF` does.
    pub fn utf(&mut self, text: &str) {
        let mut bytes = Vec::new();
        write_utf(text, &mut bytes);
        self.data(&bytes);
    }

    /// Writes the end tag for the data that a class writes after its fields.
    pub fn end(&mut self) {
        self.out.push(tag::END);
    }

    /// Writes a `byte[]`.
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.array("[B", bytes.len());
        self.out.extend_from_slice(bytes);
    }

    /// Writes a `String[]`.
    pub fn texts(&mut self, texts: &[impl AsRef<str>]) {
        self.array("[Ljava.lang.String;", texts.len());
        for text in texts {
            self.text(text.as_ref());
        }
    }
}

/// Calls `write` with the big-endian bytes of `scalar`.
fn with_bytes(scalar: Scalar, write: impl FnOnce(&[u8])) {
    match scalar {
        Scalar::Boolean(value) => write(&[value.into()]),
        Scalar::Byte(value) => write(&value.to_be_bytes()),
        Scalar::Char(value) => write(&value.to_be_bytes()),
        Scalar::Short(value) => write(&value.to_be_bytes()),
        Scalar::Int(value) => write(&value.to_be_bytes()),
        Scalar::Long(value) => write(&value.to_be_bytes()),
        Scalar::Float(value) => write(&value.to_be_bytes()),
        Scalar::Double(value) => write(&value.to_be_bytes()),
    }
}

/// Appends a two-byte length and then `text` in modified UTF-8.
///
/// Text longer than 65,535 bytes is truncated. This function is for names, and no name in Java is
/// that long.
pub fn write_utf(text: &str, out: &mut Vec<u8>) {
    let start = out.len() + 2;
    out.extend([0, 0]);
    text::write_modified(text, out);
    let length = u16::try_from(out.len() - start).unwrap_or(u16::MAX);
    out.truncate(start + usize::from(length));
    out[start - 2..start].copy_from_slice(&length.to_be_bytes());
}
