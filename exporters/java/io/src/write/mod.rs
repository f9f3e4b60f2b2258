//! Writes a stream.

pub mod classes;
mod collections;
mod descriptors;
mod items;

use wirebean_java::{Scalar, text};

pub use self::descriptors::Descriptor;
use self::descriptors::Key;
pub use self::items::CARGO;
use crate::{FIRST_HANDLE, MAGIC, tag};

/// Where a stream goes, which decides what its reader expects after each class.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stream {
    /// To an `ObjectInputStream`.
    Plain,
    /// Over RMI, whose reader expects a codebase. It gets `null`.
    Rmi,
}

/// Writes one stream. It refers back to classes, and never to values.
#[derive(Debug)]
pub struct Writer {
    out: Vec<u8>,
    stream: Stream,
    next_handle: u32,
    classes: Vec<(Key, u32)>,
    /// The handle of the type that all fields but primitives are said to have.
    object_type: Option<u32>,
    /// Where the length of the last block is.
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

    /// All that has been written.
    pub fn finish(self) -> Vec<u8> {
        self.out
    }

    fn take_handle(&mut self) -> u32 {
        self.next_handle += 1;
        self.next_handle - 1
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
        self.take_handle();
        let start = self.out.len();
        self.out.extend([tag::STRING, 0, 0]);
        text::write_modified(text, &mut self.out);
        let length = self.out.len() - start - 3;
        match u16::try_from(length) {
            Ok(short) => self.out[start + 1..start + 3].copy_from_slice(&short.to_be_bytes()),
            Err(_) => {
                let head = [tag::LONG_STRING].into_iter();
                let head = head.chain((length as u64).to_be_bytes());
                self.out.splice(start..start + 3, head);
            }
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

    /// Writes block data, as `write` does.
    pub fn data(&mut self, bytes: &[u8]) {
        for piece in bytes.chunks(u8::MAX.into()) {
            let open = self
                .block
                .filter(|at| at + 1 + usize::from(self.out[*at]) == self.out.len());
            match open.and_then(|at| Some((at, self.out[at].checked_add(piece.len() as u8)?))) {
                Some((at, longer)) => self.out[at] = longer,
                None => {
                    self.out.extend([tag::BLOCK, piece.len() as u8]);
                    self.block = Some(self.out.len() - 1);
                }
            }
            self.out.extend_from_slice(piece);
        }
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

    /// Ends what a class writes after its fields.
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
        texts.iter().for_each(|text| self.text(text.as_ref()));
    }
}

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

/// Appends a name after its length. No name in Java is so long that it would be cut.
pub fn write_utf(text: &str, out: &mut Vec<u8>) {
    let start = out.len() + 2;
    out.extend([0, 0]);
    text::write_modified(text, out);
    let length = u16::try_from(out.len() - start).unwrap_or(u16::MAX);
    out.truncate(start + usize::from(length));
    out[start - 2..start].copy_from_slice(&length.to_be_bytes());
}
