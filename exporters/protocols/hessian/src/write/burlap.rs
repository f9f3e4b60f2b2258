//! Burlap's text.

use std::fmt::Display;
use std::io::Write;

use base64::display::Base64Display;
use base64::engine::general_purpose::STANDARD as BASE64;
use wirebean_java::{Error, text};

use super::{Message, Sink};
use crate::burlap_date;

pub(super) struct Writer {
    pub(super) out: Vec<u8>,
}

impl Writer {
    fn raw(&mut self, text: &str) {
        self.out.extend_from_slice(text.as_bytes());
    }

    /// `content` has to need no escaping.
    fn element(&mut self, name: &str, content: impl Display) {
        // A vector takes all that it is given.
        let _ = write!(self.out, "<{name}>{content}</{name}>");
    }

    fn escaped(&mut self, name: &str, mut content: &str) {
        ["<", name, ">"].iter().for_each(|piece| self.raw(piece));
        while let Some(position) = content.find(['<', '&']) {
            text::write(&content[..position], &mut self.out);
            self.raw(if content[position..].starts_with('<') {
                "&#60;"
            } else {
                "&#38;"
            });
            content = &content[position + 1..];
        }
        text::write(content, &mut self.out);
        ["</", name, ">"].iter().for_each(|piece| self.raw(piece));
    }
}

impl Sink for Writer {
    fn begin(&mut self, message: Message<'_>) {
        match message {
            Message::Call(method, _) => {
                self.raw("<burlap:call>");
                self.escaped("method", method);
            }
            Message::Reply(_) => self.raw("<burlap:reply>"),
            Message::Fault(_) => self.raw("<burlap:reply><fault>"),
        }
    }

    fn end(mut self, message: Message<'_>) -> Vec<u8> {
        self.raw(match message {
            Message::Call(..) => "</burlap:call>",
            Message::Reply(_) => "</burlap:reply>",
            Message::Fault(_) => "</fault></burlap:reply>",
        });
        self.out
    }

    fn null(&mut self) {
        self.raw("<null></null>");
    }

    fn boolean(&mut self, value: bool) {
        self.element("boolean", u8::from(value));
    }

    fn int(&mut self, number: i32) {
        self.element("int", number);
    }

    fn long(&mut self, number: i64) {
        self.element("long", number);
    }

    fn double(&mut self, number: f64) {
        match number {
            f64::INFINITY => self.element("double", "Infinity"),
            f64::NEG_INFINITY => self.element("double", "-Infinity"),
            _ => self.element("double", format_args!("{number:?}")),
        }
    }

    fn date(&mut self, millis: i64) -> Result<(), Error> {
        let text = burlap_date::write(millis);
        self.element(
            "date",
            text.ok_or_else(|| Error::new("Burlap has only the years 1 to 9999"))?,
        );
        Ok(())
    }

    fn text(&mut self, text: &str) {
        self.escaped("string", text);
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.element("base64", Base64Display::new(bytes, &BASE64));
    }

    fn begin_list(&mut self, class: &str, length: usize) {
        self.raw("<list>");
        self.escaped("type", class);
        self.element("length", length);
    }

    fn end_list(&mut self) {
        self.raw("</list>");
    }

    fn begin_map(&mut self, class: &str) {
        self.raw("<map>");
        self.escaped("type", class);
    }

    fn end_map(&mut self) {
        self.raw("</map>");
    }
}
