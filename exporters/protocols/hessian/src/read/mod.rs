//! Parses calls and replies into a heap.

mod burlap;
mod hessian1;
mod hessian2;
mod jdk_values;
mod parser;

use wirebean_java::{Error, Heap, Node, Span, Value};

use self::parser::Parser;
use crate::{Envelope, Format};

/// A call, in its heap.
#[derive(Debug)]
pub struct Call {
    /// The name of the method, which may be mangled.
    pub method: Span,
    /// Its arguments.
    pub arguments: Span,
}

/// A reply, in its heap.
#[derive(Debug)]
pub enum Reply {
    /// What the method returned.
    Value(Value),
    /// The map with `code`, `message` and `detail`.
    Fault(Value),
}

/// The envelope of a Hessian call, by its first bytes.
pub fn envelope(call: &[u8]) -> Option<Envelope> {
    match call {
        [b'c', 2..=0xff, ..] => Some(Envelope::HYBRID),
        [b'c', ..] => Some(Envelope::of(Format::Hessian1)),
        [b'H' | b'C', ..] => Some(Envelope::of(Format::Hessian2)),
        _ => None,
    }
}

/// The format of a reply, by its first bytes.
pub fn reply_format(reply: &[u8]) -> Option<Format> {
    match reply {
        [b'H', 2, 0, ..] => Some(Format::Hessian2),
        [b'r', 1 | 2, 0, ..] => Some(Format::Hessian1),
        _ => reply
            .trim_ascii_start()
            .starts_with(b"<burlap:reply>")
            .then_some(Format::Burlap),
    }
}

/// The zlib stream inside, if the message is wrapped in Caucho's `Deflation`.
pub fn deflated<'h>(message: &[u8], heap: &'h mut Heap) -> Result<Option<&'h [u8]>, Error> {
    let bare = message.strip_prefix(b"H\x02\x00").unwrap_or(message);
    let Some(inside) = bare.strip_prefix(b"E") else {
        return Ok(None);
    };
    let mut parser = Parser::new(inside, heap);
    let (kind, headers) = (parser.text2()?, parser.count2()?);
    parser.members2(headers * 2)?;
    let content = parser.value2()?;
    match heap.view(content).bytes() {
        Some(bytes) if heap.text(kind) == "com.caucho.hessian.io.Deflation" => Ok(Some(bytes)),
        _ => Err(Error::new(
            "the message is signed or encrypted, and only `Deflation` is supported; use HTTPS",
        )),
    }
}

/// Parses a call. Its headers are skipped.
pub fn call(format: Format, message: &[u8], heap: &mut Heap) -> Result<Call, Error> {
    let mark = heap.mark();
    let mut parser = Parser::new(message, heap);
    let method = match format {
        Format::Hessian1 => parser.call1(),
        Format::Hessian2 => parser.call2(),
        Format::Burlap => parser.burlap_call(),
    }?;
    Ok(Call {
        method,
        arguments: heap.gather(mark),
    })
}

/// Parses a reply.
pub fn reply(format: Format, message: &[u8], heap: &mut Heap) -> Result<Reply, Error> {
    let mut parser = Parser::new(message, heap);
    match format {
        Format::Hessian1 => parser.reply1(),
        Format::Hessian2 => parser.reply2(),
        Format::Burlap => parser.burlap_reply(),
    }
}

impl Parser<'_> {
    /// The first byte, the version and the headers.
    fn head1(&mut self) -> Result<(), Error> {
        self.array::<3>()?;
        while self.eat(b"H") {
            self.name1()?;
            self.value1()?;
            self.heap.count(1)?;
        }
        Ok(())
    }

    fn call1(&mut self) -> Result<Span, Error> {
        self.head1()?;
        self.expect(b'm', "the name of a method")?;
        let method = self.name1()?;
        self.members1(1)?;
        Ok(method)
    }

    fn call2(&mut self) -> Result<Span, Error> {
        self.eat(b"H\x02\x00");
        self.expect(b'C', "a call")?;
        let (method, count) = (self.text2()?, self.count2()?);
        self.members2(count)?;
        Ok(method)
    }

    fn burlap_head(&mut self, root: &str) -> Result<(), Error> {
        self.expect_tag(root)?;
        while self.eat_tag("header") {
            self.burlap_text(b"header")?;
            self.burlap_value()?;
            self.heap.count(1)?;
        }
        Ok(())
    }

    fn burlap_call(&mut self) -> Result<Span, Error> {
        self.burlap_head("burlap:call")?;
        self.expect_tag("method")?;
        let method = self.burlap_text(b"method")?;
        self.burlap_members(1, "/burlap:call")?;
        Ok(method)
    }

    fn reply1(&mut self) -> Result<Reply, Error> {
        self.head1()?;
        if self.eat(b"f") {
            return self.fault(|parser| parser.members1(2));
        }
        let value = self.value1()?;
        self.expect(b'z', "the end of the reply")?;
        Ok(Reply::Value(value))
    }

    fn reply2(&mut self) -> Result<Reply, Error> {
        self.array::<3>()?;
        if self.eat(b"F") {
            return self.value2().map(Reply::Fault);
        }
        self.expect(b'R', "a reply")?;
        self.value2().map(Reply::Value)
    }

    fn burlap_reply(&mut self) -> Result<Reply, Error> {
        self.burlap_head("burlap:reply")?;
        if self.eat_tag("fault") {
            return self.fault(|parser| parser.burlap_members(2, "/fault"));
        }
        // Some servers put the value in an element of its own.
        let is_wrapped = self.eat_tag("value");
        let value = self.burlap_value()?;
        self.expect_tag(if is_wrapped {
            "/value"
        } else {
            "/burlap:reply"
        })?;
        Ok(Reply::Value(value))
    }

    /// Outside Hessian 2, references do not count a fault as a map. So it becomes one only after.
    fn fault(
        &mut self,
        pairs: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<Reply, Error> {
        let mark = self.heap.mark();
        pairs(self)?;
        let (pairs, map) = (self.heap.gather(mark), self.heap.open());
        Ok(Reply::Fault(
            self.heap.set(map, Node::Map(Span::default(), pairs)),
        ))
    }
}
