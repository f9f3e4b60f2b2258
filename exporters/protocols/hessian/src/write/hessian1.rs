//! Hessian 1's bytes.

use wirebean_java::{Error, text};

use super::{CHUNK, Message, Sink, chunk_head, leading_chunk};

pub(super) struct Writer {
    pub(super) out: Vec<u8>,
    /// The version that a call asks to be answered in.
    pub(super) wanted_version: u8,
}

impl Writer {
    fn coded(&mut self, code: u8, bytes: &[u8]) {
        self.out.push(code);
        self.out.extend_from_slice(bytes);
    }

    fn chunk(&mut self, code: u8, chunk: &str) {
        chunk_head(code, text::units(chunk), &mut self.out);
        text::write(chunk, &mut self.out);
    }
}

impl Sink for Writer {
    fn begin(&mut self, message: Message<'_>) {
        match message {
            Message::Call(method, _) => {
                self.coded(b'c', &[self.wanted_version, 0]);
                self.chunk(b'm', method);
            }
            Message::Reply(_) => self.coded(b'r', b"\x01\x00"),
            Message::Fault(_) => self.coded(b'r', b"\x01\x00f"),
        }
    }

    fn end(mut self, message: Message<'_>) -> Vec<u8> {
        self.coded(
            b'z',
            if matches!(message, Message::Fault(_)) {
                b"z"
            } else {
                b""
            },
        );
        self.out
    }

    fn null(&mut self) {
        self.out.push(b'N');
    }

    fn boolean(&mut self, value: bool) {
        self.out.push(if value { b'T' } else { b'F' });
    }

    fn int(&mut self, number: i32) {
        self.coded(b'I', &number.to_be_bytes());
    }

    fn long(&mut self, number: i64) {
        self.coded(b'L', &number.to_be_bytes());
    }

    fn double(&mut self, number: f64) {
        self.coded(b'D', &number.to_be_bytes());
    }

    fn date(&mut self, millis: i64) -> Result<(), Error> {
        self.coded(b'd', &millis.to_be_bytes());
        Ok(())
    }

    fn text(&mut self, mut text: &str) {
        while let Some(chunk) = leading_chunk(&mut text) {
            self.chunk(b's', chunk);
        }
        self.chunk(b'S', text);
    }

    fn bytes(&mut self, mut bytes: &[u8]) {
        loop {
            let chunk = bytes
                .split_off(..bytes.len().min(CHUNK))
                .unwrap_or_default();
            chunk_head(
                if bytes.is_empty() { b'B' } else { b'b' },
                chunk.len(),
                &mut self.out,
            );
            self.out.extend_from_slice(chunk);
            if bytes.is_empty() {
                return;
            }
        }
    }

    fn begin_list(&mut self, class: &str, length: usize) {
        self.out.push(b'V');
        if !class.is_empty() {
            self.chunk(b't', class);
        }
        self.coded(b'l', &(length as u32).to_be_bytes());
    }

    fn end_list(&mut self) {
        self.out.push(b'z');
    }

    fn begin_map(&mut self, class: &str) {
        self.out.push(b'M');
        self.chunk(b't', class);
    }

    fn end_map(&mut self) {
        self.out.push(b'z');
    }
}
