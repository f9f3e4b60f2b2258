//! Encodes messages in Hessian 1.

use wirebean_java::{Error, text};

use super::{MAX_CHUNK_SIZE, Message, Sink, split_off_chunk, write_chunk_header};

pub(super) struct Writer {
    pub(super) out: Vec<u8>,
    /// The version of Hessian that a call asks the server to reply in.
    pub(super) reply_version: u8,
}

impl Writer {
    fn write_code_and_bytes(&mut self, code: u8, bytes: &[u8]) {
        self.out.push(code);
        self.out.extend_from_slice(bytes);
    }

    fn write_text_chunk(&mut self, code: u8, chunk: &str) {
        write_chunk_header(code, text::utf16_len(chunk), &mut self.out);
        text::write(chunk, &mut self.out);
    }
}

impl Sink for Writer {
    fn begin(&mut self, message: Message<'_>) {
        match message {
            Message::Call(method, _) => {
                self.write_code_and_bytes(b'c', &[self.reply_version, 0]);
                self.write_text_chunk(b'm', method);
            }
            Message::Reply(_) => self.write_code_and_bytes(b'r', b"\x01\x00"),
            Message::Fault(_) => self.write_code_and_bytes(b'r', b"\x01\x00f"),
        }
    }

    fn end(mut self, message: Message<'_>) -> Vec<u8> {
        // A fault has a terminator of its own, before the terminator of the reply.
        if matches!(message, Message::Fault(_)) {
            self.out.push(b'z');
        }
        self.out.push(b'z');
        self.out
    }

    fn null(&mut self) {
        self.out.push(b'N');
    }

    fn boolean(&mut self, value: bool) {
        self.out.push(if value { b'T' } else { b'F' });
    }

    fn int(&mut self, number: i32) {
        self.write_code_and_bytes(b'I', &number.to_be_bytes());
    }

    fn long(&mut self, number: i64) {
        self.write_code_and_bytes(b'L', &number.to_be_bytes());
    }

    fn double(&mut self, number: f64) {
        self.write_code_and_bytes(b'D', &number.to_be_bytes());
    }

    fn date(&mut self, millis: i64) -> Result<(), Error> {
        self.write_code_and_bytes(b'd', &millis.to_be_bytes());
        Ok(())
    }

    fn text(&mut self, mut text: &str) {
        while let Some(chunk) = split_off_chunk(&mut text) {
            self.write_text_chunk(b's', chunk);
        }
        self.write_text_chunk(b'S', text);
    }

    fn bytes(&mut self, mut bytes: &[u8]) {
        while bytes.len() > MAX_CHUNK_SIZE {
            let (chunk, rest) = bytes.split_at(MAX_CHUNK_SIZE);
            write_chunk_header(b'b', chunk.len(), &mut self.out);
            self.out.extend_from_slice(chunk);
            bytes = rest;
        }

        write_chunk_header(b'B', bytes.len(), &mut self.out);
        self.out.extend_from_slice(bytes);
    }

    fn begin_list(&mut self, class: &str, length: usize) {
        self.out.push(b'V');
        if !class.is_empty() {
            self.write_text_chunk(b't', class);
        }
        self.write_code_and_bytes(b'l', &(length as u32).to_be_bytes());
    }

    fn end_list(&mut self) {
        self.out.push(b'z');
    }

    fn begin_map(&mut self, class: &str) {
        self.out.push(b'M');
        self.write_text_chunk(b't', class);
    }

    fn end_map(&mut self) {
        self.out.push(b'z');
    }
}
