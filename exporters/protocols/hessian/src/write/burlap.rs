//! Encodes messages in Burlap.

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
    fn write_raw(&mut self, text: &str) {
        self.out.extend_from_slice(text.as_bytes());
    }

    /// Writes an element without escaping its content, which must not contain `<` or `&`.
    fn write_element(&mut self, name: &str, content: impl Display) {
        // Writing to a `Vec` cannot fail.
        let _ = write!(self.out, "<{name}>{content}</{name}>");
    }

    /// Writes an element, and escapes each `<` and `&` in its content.
    fn write_text_element(&mut self, name: &str, mut content: &str) {
        for piece in ["<", name, ">"] {
            self.write_raw(piece);
        }

        while let Some(position) = content.find(['<', '&']) {
            let (plain, rest) = content.split_at(position);
            let entity = if rest.starts_with('<') {
                "&#60;"
            } else {
                "&#38;"
            };
            text::write(plain, &mut self.out);
            self.write_raw(entity);
            content = &rest[1..];
        }
        text::write(content, &mut self.out);

        for piece in ["</", name, ">"] {
            self.write_raw(piece);
        }
    }
}

impl Sink for Writer {
    fn begin(&mut self, message: Message<'_>) {
        match message {
            Message::Call(method, _) => {
                self.write_raw("<burlap:call>");
                self.write_text_element("method", method);
            }
            Message::Reply(_) => self.write_raw("<burlap:reply>"),
            Message::Fault(_) => self.write_raw("<burlap:reply><fault>"),
        }
    }

    fn end(mut self, message: Message<'_>) -> Vec<u8> {
        self.write_raw(match message {
            Message::Call(..) => "</burlap:call>",
            Message::Reply(_) => "</burlap:reply>",
            Message::Fault(_) => "</fault></burlap:reply>",
        });
        self.out
    }

    fn null(&mut self) {
        self.write_raw("<null></null>");
    }

    fn boolean(&mut self, value: bool) {
        self.write_element("boolean", u8::from(value));
    }

    fn int(&mut self, number: i32) {
        self.write_element("int", number);
    }

    fn long(&mut self, number: i64) {
        self.write_element("long", number);
    }

    fn double(&mut self, number: f64) {
        match number {
            f64::INFINITY => self.write_element("double", "Infinity"),
            f64::NEG_INFINITY => self.write_element("double", "-Infinity"),
            _ => self.write_element("double", format_args!("{number:?}")),
        }
    }

    fn date(&mut self, millis: i64) -> Result<(), Error> {
        let text = burlap_date::write(millis)
            .ok_or_else(|| Error::new("Burlap can only carry dates in the years 1 to 9999"))?;
        self.write_element("date", text);
        Ok(())
    }

    fn text(&mut self, text: &str) {
        self.write_text_element("string", text);
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.write_element("base64", Base64Display::new(bytes, &BASE64));
    }

    fn begin_list(&mut self, class: &str, length: usize) {
        self.write_raw("<list>");
        self.write_text_element("type", class);
        self.write_element("length", length);
    }

    fn end_list(&mut self) {
        self.write_raw("</list>");
    }

    fn begin_map(&mut self, class: &str) {
        self.write_raw("<map>");
        self.write_text_element("type", class);
    }

    fn end_map(&mut self) {
        self.write_raw("</map>");
    }
}
