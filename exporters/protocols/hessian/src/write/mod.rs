//! Encodes calls and replies. The values that they contain are taken from a [`Tree`].

mod burlap;
mod hessian1;
mod hessian2;
mod walk;

use wirebean_java::{Error, Item, Tree};

use self::walk::TreeWalker;
use crate::{Envelope, Format};

/// The maximum number of bytes of a string or a binary that go into one chunk.
const MAX_CHUNK_SIZE: usize = 0x8000;

/// The content of a message.
#[derive(Debug, Clone, Copy)]
pub enum Message<'a> {
    /// A call, with the name of the method and the arguments.
    Call(&'a str, &'a [Item<'static>]),
    /// A reply, with the value that the method returned.
    Reply(Item<'static>),
    /// A fault, with its keys and values.
    Fault(&'a [(&'a str, Item<'static>)]),
}

/// Encodes `message`, whose items belong to `tree`.
pub fn message(
    envelope: Envelope,
    message: Message<'_>,
    tree: &Tree<'static>,
) -> Result<Vec<u8>, Error> {
    let out = Vec::with_capacity(tree.min_size() * 2 + 64);
    let format = match message {
        Message::Call(..) => envelope.call,
        Message::Reply(_) | Message::Fault(_) => envelope.reply,
    };

    match format {
        Format::Hessian1 => {
            let reply_version = match envelope.reply {
                Format::Hessian2 => 2,
                Format::Hessian1 | Format::Burlap => 1,
            };
            let writer = hessian1::Writer { out, reply_version };
            TreeWalker::encode(writer, message, tree)
        }
        Format::Hessian2 => TreeWalker::encode(hessian2::Writer::new(out), message, tree),
        Format::Burlap => TreeWalker::encode(burlap::Writer { out }, message, tree),
    }
}

/// The output of one format. Each method writes one element of Hessian's data model.
trait Sink {
    /// Writes the part of `message` that precedes its values.
    fn begin(&mut self, message: Message<'_>);
    /// Writes the part of `message` that follows its values, and returns all of the bytes.
    fn end(self, message: Message<'_>) -> Vec<u8>;

    fn null(&mut self);
    fn boolean(&mut self, value: bool);
    fn int(&mut self, number: i32);
    fn long(&mut self, number: i64);
    fn double(&mut self, number: f64);
    fn date(&mut self, millis: i64) -> Result<(), Error>;
    fn text(&mut self, text: &str);
    fn bytes(&mut self, bytes: &[u8]);

    /// Starts a list. `class` is empty for an `ArrayList`.
    fn begin_list(&mut self, class: &str, length: usize);
    fn end_list(&mut self);
    /// Starts a map. `class` is empty for a `HashMap`.
    fn begin_map(&mut self, class: &str);
    fn end_map(&mut self);

    /// Starts an object. By default, the object is written as a map with a class name.
    ///
    /// Objects with the same `identity` and `class` must have the same fields, because Hessian 2
    /// defines a class only once in each message.
    fn begin_object<'a>(
        &mut self,
        identity: usize,
        class: &'static str,
        fields: impl ExactSizeIterator<Item = &'a str>,
    ) {
        let _ = (identity, fields);
        self.begin_map(class);
    }

    /// Writes what precedes the value of the field `name`.
    fn field(&mut self, name: &str) {
        self.text(name);
    }

    fn end_object(&mut self) {
        self.end_map();
    }
}

/// Removes the first chunk from `text` and returns it, unless all of `text` fits in one chunk.
///
/// The chunk ends at a character boundary, so a surrogate pair is never split.
fn split_off_chunk<'a>(text: &mut &'a str) -> Option<&'a str> {
    if text.len() <= MAX_CHUNK_SIZE {
        return None;
    }
    let (chunk, rest) = text.split_at(text.floor_char_boundary(MAX_CHUNK_SIZE));
    *text = rest;
    Some(chunk)
}

/// Writes the code and the length of a chunk. `length` must not exceed [`MAX_CHUNK_SIZE`].
fn write_chunk_header(code: u8, length: usize, out: &mut Vec<u8>) {
    out.push(code);
    out.extend_from_slice(&(length as u16).to_be_bytes());
}
