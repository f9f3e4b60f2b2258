//! Parses the values of Burlap.
//!
//! Burlap looks like XML, but an XML parser cannot read it. Its text may contain raw NUL bytes, and
//! each half of a surrogate pair is encoded separately.

use std::str::FromStr;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT as BASE64;
use wirebean_container::wording::excerpt;
use wirebean_java::text::{Utf16Decoder, read_unit};
use wirebean_java::{Error, Node, Scalar, Span, Value};

use super::parser::{Parser, truncated, unexpected_byte};
use crate::burlap_date;

impl<'a> Parser<'a> {
    /// Consumes the tag `<name>` if it comes next, and returns whether it did. For an end tag,
    /// `name` includes the leading `/`.
    pub(super) fn eat_tag(&mut self, name: &str) -> bool {
        if let Some(rest) = self.input.trim_ascii_start().strip_prefix(b"<")
            && let Some(rest) = rest.strip_prefix(name.as_bytes())
            && let Some(rest) = rest.strip_prefix(b">")
        {
            self.input = rest;
            return true;
        }
        false
    }

    pub(super) fn expect_tag(&mut self, name: &str) -> Result<(), Error> {
        if self.eat_tag(name) {
            return Ok(());
        }
        Err(unexpected_tag(self.tag()?, &format!("`<{name}>`")))
    }

    /// Consumes the next tag, and returns the bytes between its angle brackets.
    fn tag(&mut self) -> Result<&'a [u8], Error> {
        self.input = self.input.trim_ascii_start();
        self.expect(b'<', "a tag")?;
        self.take_until(b'>')
    }

    /// Returns the bytes before the next `end`, and consumes both them and `end`.
    fn take_until(&mut self, end: u8) -> Result<&'a [u8], Error> {
        let length = self
            .input
            .iter()
            .position(|&byte| byte == end)
            .ok_or_else(truncated)?;
        let (before, rest) = self.input.split_at(length);
        self.input = &rest[1..];
        Ok(before)
    }

    /// Returns the raw content of the element `name`, and consumes the element's end tag. The
    /// start tag has already been consumed.
    fn content(&mut self, name: &[u8]) -> Result<&'a [u8], Error> {
        let content = self.take_until(b'<')?;
        match self.take_until(b'>')? {
            end if end.strip_prefix(b"/") == Some(name) => Ok(content),
            other => Err(unexpected_tag(other, "the end of an element")),
        }
    }

    /// Parses the content of the element `name` as text.
    pub(super) fn burlap_text(&mut self, name: &[u8]) -> Result<Span, Error> {
        let content = self.content(name)?;
        self.heap
            .add_text_with(|decoder| unescape(content, decoder))
    }

    pub(super) fn burlap_value(&mut self) -> Result<Value, Error> {
        match self.tag()? {
            b"list" => self.burlap_list(),
            b"map" => self.burlap_map(),
            name => self.burlap_leaf(name),
        }
    }

    /// Parses a value that is neither a list nor a map. The start tag `name` has been consumed.
    fn burlap_leaf(&mut self, name: &[u8]) -> Result<Value, Error> {
        match name {
            b"null" => self.content(name).map(|_| Value::Null),
            b"boolean" => {
                let number: i32 = self.number(name)?;
                Ok(Value::Scalar(Scalar::Boolean(number != 0)))
            }
            b"int" => Ok(Value::Scalar(Scalar::Int(self.number(name)?))),
            b"long" => Ok(Value::Scalar(Scalar::Long(self.number(name)?))),
            b"double" => Ok(Value::Scalar(Scalar::Double(self.number(name)?))),
            b"string" | b"xml" => self.burlap_text(name).map(Value::Text),
            b"ref" => {
                let number = self.number(name)?;
                self.reference(number).map(Value::Node)
            }
            b"date" => {
                let text = str::from_utf8(self.content(name)?).ok();
                let millis = text.and_then(burlap_date::read);
                self.date(millis.ok_or_else(|| malformed(name))?)
            }
            b"base64" => {
                let mut text = self.content(name)?.to_vec();
                text.retain(|byte| !byte.is_ascii_whitespace());
                self.heap
                    .add_bytes(|bytes| BASE64.decode_vec(text, bytes).map_err(|_| malformed(name)))
            }
            b"remote" => self.burlap_remote(),
            _ => Err(unexpected_tag(name, "a value")),
        }
    }

    /// Skips the type and the URL of a remote object, which wirebean cannot use.
    fn burlap_remote(&mut self) -> Result<Value, Error> {
        self.burlap_type()?;
        self.expect_tag("string")?;
        self.content(b"string")?;
        self.expect_tag("/remote")?;
        self.heap.add_unreadable("a reference to a remote object")
    }

    /// Parses the content of the element `name` as a number.
    fn number<T: FromStr>(&mut self, name: &[u8]) -> Result<T, Error> {
        let text = str::from_utf8(self.content(name)?).ok();
        text.and_then(|text| text.trim().parse().ok())
            .ok_or_else(|| malformed(name))
    }

    /// Parses an optional `<type>` element. The span is empty if there is none.
    fn burlap_type(&mut self) -> Result<Span, Error> {
        if self.eat_tag("type") {
            self.burlap_text(b"type")
        } else {
            Ok(Span::default())
        }
    }

    /// Parses values up to the tag `end`, and pushes them on the heap. `group_size` is 2 for the
    /// keys and values of a map, and otherwise 1.
    pub(super) fn burlap_members(&mut self, group_size: usize, end: &str) -> Result<(), Error> {
        while !self.eat_tag(end) {
            for _ in 0..group_size {
                let member = self.burlap_value()?;
                self.heap.push(member)?;
            }
        }
        Ok(())
    }

    fn burlap_list(&mut self) -> Result<Value, Error> {
        self.burlap_type()?;
        if self.eat_tag("length") && !self.eat_tag("/length") {
            let length: i32 = self.number(b"length")?;
            self.check_count(length.max(0))?;
        }
        let open = self.open()?;
        self.burlap_members(1, "/list")?;
        Ok(Value::Node(self.close(open, Node::List)))
    }

    fn burlap_map(&mut self) -> Result<Value, Error> {
        let class = self.burlap_type()?;
        let open = self.open()?;
        self.burlap_members(2, "/map")?;
        self.close_map(open, class).map(Value::Node)
    }
}

/// Shortens a tag that the peer sent, for use in an error message.
fn tag_excerpt(name: &[u8]) -> String {
    excerpt(&String::from_utf8_lossy(&name[..name.len().min(100)]))
}

fn unexpected_tag(tag: &[u8], expected: &str) -> Error {
    Error::new(format_args!(
        "the message has `<{}>` where {expected} should be",
        tag_excerpt(tag)
    ))
}

fn malformed(name: &[u8]) -> Error {
    Error::new(format_args!(
        "the message has a malformed `<{}>`",
        tag_excerpt(name)
    ))
}

/// Decodes the entities and the characters in `text`, and appends the result to `decoder`.
fn unescape(mut text: &[u8], decoder: &mut Utf16Decoder<'_>) -> Result<(), Error> {
    loop {
        let ascii_end = text
            .iter()
            .position(|&byte| byte == b'&' || !byte.is_ascii());
        let (ascii, rest) = text.split_at(ascii_end.unwrap_or(text.len()));
        decoder.read_all(ascii)?;
        text = rest;

        match *text {
            [] => return Ok(()),
            [b'&', ..] => read_entity(&mut text, decoder)?,
            // Java rejects a character in four bytes of UTF-8. It is accepted here, because a
            // client that uses an XML library cannot encode the character as two surrogates.
            [0xf0..=0xff, ..] => {
                let character = text
                    .split_off(..4)
                    .and_then(|bytes| str::from_utf8(bytes).ok());
                decoder.text(character.ok_or_else(|| malformed(b"string"))?);
            }
            _ => decoder.unit(read_unit(&mut text)?),
        }
    }
}

/// Decodes the entity at the start of `text`, such as `&lt;` or `&#60;`, and consumes it.
fn read_entity(text: &mut &[u8], decoder: &mut Utf16Decoder<'_>) -> Result<(), Error> {
    let end = text
        .iter()
        .position(|&byte| byte == b';')
        .ok_or_else(|| unexpected_byte(b'&', "text"))?;
    let code_point = match &text[1..end] {
        b"lt" => Some(u32::from(b'<')),
        b"gt" => Some(b'>'.into()),
        b"amp" => Some(b'&'.into()),
        b"quot" => Some(b'"'.into()),
        b"apos" => Some(b'\''.into()),
        [b'#', digits @ ..] => str::from_utf8(digits)
            .ok()
            .and_then(|digits| digits.parse().ok()),
        _ => None,
    };

    let unsupported = || Error::new("a string has an entity that Burlap does not support");
    let code_point = code_point.ok_or_else(unsupported)?;
    // A code point that fits in 16 bits may be half of a surrogate pair, which is not a `char`.
    if let Ok(unit) = u16::try_from(code_point) {
        decoder.unit(unit);
    } else {
        let character = char::from_u32(code_point).ok_or_else(unsupported)?;
        decoder.text(character.encode_utf8(&mut [0; 4]));
    }

    *text = &text[end + 1..];
    Ok(())
}
