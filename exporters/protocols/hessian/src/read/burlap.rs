//! Burlap's values. It only looks like XML: its text has raw NULs and halves of surrogate pairs.

use std::str::FromStr;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT as BASE64;
use wirebean_container::wording::excerpt;
use wirebean_java::text::{Joiner, read_unit};
use wirebean_java::{Error, Node, Scalar, Span, Value};

use super::parser::{Parser, truncated, unexpected};
use crate::burlap_date;

impl<'a> Parser<'a> {
    /// Takes `<name>` if it comes next. The name of a closing tag starts with its `/`.
    pub(super) fn eat_tag(&mut self, name: &str) -> bool {
        let inside = self.input.trim_ascii_start().strip_prefix(b"<");
        let rest = inside.and_then(|it| it.strip_prefix(name.as_bytes())?.strip_prefix(b">"));
        rest.map(|rest| self.input = rest).is_some()
    }

    pub(super) fn expect_tag(&mut self, name: &str) -> Result<(), Error> {
        match self.eat_tag(name) {
            true => Ok(()),
            false => Err(misplaced(self.tag()?, &format!("`<{name}>`"))),
        }
    }

    fn tag(&mut self) -> Result<&'a [u8], Error> {
        self.input = self.input.trim_ascii_start();
        self.expect(b'<', "a tag")?;
        self.up_to(b'>')
    }

    /// What stands before the next `end`, which is taken too.
    fn up_to(&mut self, end: u8) -> Result<&'a [u8], Error> {
        let length = self
            .input
            .iter()
            .position(|&byte| byte == end)
            .ok_or_else(truncated)?;
        let (before, rest) = self.input.split_at(length);
        self.input = &rest[1..];
        Ok(before)
    }

    /// The text of the element `name`, whose end tag is taken too.
    fn content(&mut self, name: &[u8]) -> Result<&'a [u8], Error> {
        let content = self.up_to(b'<')?;
        match self.up_to(b'>')? {
            end if end.strip_prefix(b"/") == Some(name) => Ok(content),
            other => Err(misplaced(other, "the end of an element")),
        }
    }

    pub(super) fn burlap_text(&mut self, name: &[u8]) -> Result<Span, Error> {
        let content = self.content(name)?;
        self.heap.add_text_with(|joiner| unescape(content, joiner))
    }

    pub(super) fn burlap_value(&mut self) -> Result<Value, Error> {
        match self.tag()? {
            b"list" => self.burlap_list(),
            b"map" => self.burlap_map(),
            name => self.burlap_leaf(name),
        }
    }

    fn burlap_leaf(&mut self, name: &[u8]) -> Result<Value, Error> {
        match name {
            b"null" => self.content(name).map(|_| Value::Null),
            b"boolean" => Ok(Value::Scalar(Scalar::Boolean(
                self.number::<i32>(name)? != 0,
            ))),
            b"int" => Ok(Value::Scalar(Scalar::Int(self.number(name)?))),
            b"long" => Ok(Value::Scalar(Scalar::Long(self.number(name)?))),
            b"double" => Ok(Value::Scalar(Scalar::Double(self.number(name)?))),
            b"string" | b"xml" => self.burlap_text(name).map(Value::Text),
            b"ref" => self
                .number(name)
                .and_then(|number| self.reference(number))
                .map(Value::Node),
            b"date" => {
                let millis = str::from_utf8(self.content(name)?)
                    .ok()
                    .and_then(burlap_date::read);
                self.date(millis.ok_or_else(|| malformed(name))?)
            }
            b"base64" => {
                let mut text = self.content(name)?.to_vec();
                text.retain(|byte| !byte.is_ascii_whitespace());
                self.heap
                    .add_bytes(|bytes| BASE64.decode_vec(text, bytes).map_err(|_| malformed(name)))
            }
            b"remote" => {
                self.burlap_type()?;
                self.expect_tag("string")?;
                self.content(b"string")?;
                self.expect_tag("/remote")?;
                self.heap.add_unreadable("a reference to a remote object")
            }
            _ => Err(misplaced(name, "a value")),
        }
    }

    fn number<T: FromStr>(&mut self, name: &[u8]) -> Result<T, Error> {
        let text = str::from_utf8(self.content(name)?).ok();
        text.and_then(|text| text.trim().parse().ok())
            .ok_or_else(|| malformed(name))
    }

    fn burlap_type(&mut self) -> Result<Span, Error> {
        if self.eat_tag("type") {
            self.burlap_text(b"type")
        } else {
            Ok(Span::default())
        }
    }

    /// Values in groups of `group`, up to the tag `end`.
    pub(super) fn burlap_members(&mut self, group: usize, end: &str) -> Result<(), Error> {
        while !self.eat_tag(end) {
            for _ in 0..group {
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
            self.plausible(length.max(0))?;
        }
        let open = self.open()?;
        self.burlap_members(1, "/list")?;
        Ok(Value::Node(self.close(open, Node::List)))
    }

    fn burlap_map(&mut self) -> Result<Value, Error> {
        let (class, open) = (self.burlap_type()?, self.open()?);
        self.burlap_members(2, "/map")?;
        self.close_map(open, class).map(Value::Node)
    }
}

fn shown(name: &[u8]) -> String {
    excerpt(&String::from_utf8_lossy(&name[..name.len().min(100)]))
}

fn misplaced(tag: &[u8], wanted: &str) -> Error {
    Error::new(format_args!(
        "the message has `<{}>` where {wanted} should be",
        shown(tag)
    ))
}

fn malformed(name: &[u8]) -> Error {
    Error::new(format_args!(
        "the message has a malformed `<{}>`",
        shown(name)
    ))
}

fn unescape(mut text: &[u8], joiner: &mut Joiner<'_>) -> Result<(), Error> {
    loop {
        let plain = text
            .iter()
            .position(|&byte| byte == b'&' || !byte.is_ascii());
        let (ascii, rest) = text.split_at(plain.unwrap_or(text.len()));
        joiner.read_all(ascii)?;
        text = rest;
        match *text {
            [] => return Ok(()),
            [b'&', ..] => entity(&mut text, joiner)?,
            // Java refuses this, but a client that uses an XML library cannot send anything else.
            [0xf0..=0xff, ..] => {
                let character = text
                    .split_off(..4)
                    .and_then(|bytes| str::from_utf8(bytes).ok());
                joiner.text(character.ok_or_else(|| malformed(b"string"))?);
            }
            _ => joiner.unit(read_unit(&mut text)?),
        }
    }
}

fn entity(text: &mut &[u8], joiner: &mut Joiner<'_>) -> Result<(), Error> {
    let end = text
        .iter()
        .position(|&byte| byte == b';')
        .ok_or_else(|| unexpected(b'&', "text"))?;
    let number = match &text[1..end] {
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
    match number.map(|number| (u16::try_from(number), char::from_u32(number))) {
        Some((Ok(unit), _)) => joiner.unit(unit),
        Some((_, Some(character))) => joiner.text(character.encode_utf8(&mut [0; 4])),
        _ => {
            return Err(Error::new(
                "a string has an entity that Burlap does not know",
            ));
        }
    }
    *text = &text[end + 1..];
    Ok(())
}
