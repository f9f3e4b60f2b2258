//! Writes calls and replies from a tree.

mod burlap;
mod hessian1;
mod hessian2;
mod walk;

use wirebean_java::{Error, Item, Tree};

use self::walk::Walk;
use crate::{Envelope, Format};

/// The most bytes of a string or a binary in one chunk.
const CHUNK: usize = 0x8000;

/// What a message says.
#[derive(Debug, Clone, Copy)]
pub enum Message<'a> {
    /// The name of the method, and its arguments.
    Call(&'a str, &'a [Item<'static>]),
    /// What the method returned.
    Reply(Item<'static>),
    /// The pairs of a fault.
    Fault(&'a [(&'a str, Item<'static>)]),
}

/// The bytes of `message`, whose items are in `tree`.
pub fn message(
    envelope: Envelope,
    message: Message<'_>,
    tree: &Tree<'static>,
) -> Result<Vec<u8>, Error> {
    let out = Vec::with_capacity(tree.least_size() * 2 + 64);
    let format = if matches!(message, Message::Call(..)) {
        envelope.call
    } else {
        envelope.reply
    };
    match format {
        Format::Hessian1 => {
            let wanted_version = if envelope.reply == Format::Hessian2 {
                2
            } else {
                1
            };
            Walk::message(
                hessian1::Writer {
                    out,
                    wanted_version,
                },
                message,
                tree,
            )
        }
        Format::Hessian2 => Walk::message(hessian2::Writer::new(out), message, tree),
        Format::Burlap => Walk::message(burlap::Writer { out }, message, tree),
    }
}

/// What each format can write.
trait Sink {
    fn begin(&mut self, message: Message<'_>);
    fn end(self, message: Message<'_>) -> Vec<u8>;

    fn null(&mut self);
    fn boolean(&mut self, value: bool);
    fn int(&mut self, number: i32);
    fn long(&mut self, number: i64);
    fn double(&mut self, number: f64);
    fn date(&mut self, millis: i64) -> Result<(), Error>;
    fn text(&mut self, text: &str);
    fn bytes(&mut self, bytes: &[u8]);

    /// `class` is empty for an `ArrayList`.
    fn begin_list(&mut self, class: &str, length: usize);
    fn end_list(&mut self);
    /// `class` is empty for a `HashMap`.
    fn begin_map(&mut self, class: &str);
    fn end_map(&mut self);

    /// Objects with the same `identity` and `class` have the same fields.
    fn begin_object<'a>(
        &mut self,
        identity: usize,
        class: &'static str,
        fields: impl ExactSizeIterator<Item = &'a str>,
    ) {
        let _ = (identity, fields);
        self.begin_map(class);
    }

    fn field(&mut self, name: &str) {
        self.text(name);
    }

    fn end_object(&mut self) {
        self.end_map();
    }
}

/// Takes the first chunk off `text`, if it needs more than one. No pair of surrogates is split.
fn leading_chunk<'a>(text: &mut &'a str) -> Option<&'a str> {
    (text.len() > CHUNK).then(|| {
        let chunk;
        (chunk, *text) = text.split_at(text.floor_char_boundary(CHUNK));
        chunk
    })
}

/// A code, and a length that is at most [`CHUNK`].
fn chunk_head(code: u8, length: usize, out: &mut Vec<u8>) {
    out.push(code);
    out.extend_from_slice(&(length as u16).to_be_bytes());
}
