//! Encodes messages in Hessian 2. Each value is written in its shortest form.

use wirebean_java::{Error, text};

use super::{MAX_CHUNK_SIZE, Message, Sink, split_off_chunk, write_chunk_header};

pub(super) struct Writer {
    out: Vec<u8>,
    /// The type names of lists and maps that have been written. Later uses refer to them by index.
    types: Vec<String>,
    /// The classes that have been defined. Objects refer to them by index.
    classes: Vec<ClassKey>,
}

/// Identifies a class without comparing its name.
#[derive(Clone, Copy, PartialEq)]
struct ClassKey {
    /// The address of the class's description, or of its name.
    identity: usize,
    /// Distinguishes two names that start at the same address.
    name_length: usize,
}

impl Writer {
    pub(super) fn new(out: Vec<u8>) -> Self {
        Self {
            out,
            types: Vec::new(),
            classes: Vec::new(),
        }
    }

    #[inline]
    fn write_code_and_bytes<const LENGTH: usize>(&mut self, code: u8, bytes: [u8; LENGTH]) {
        self.out.push(code);
        self.out.extend_from_slice(&bytes);
    }

    /// Writes a number in compact form. The high bits are added to `zero_code` to make the first
    /// byte, and the low bits follow in `LENGTH` bytes.
    #[inline]
    fn write_compact<const LENGTH: usize>(&mut self, zero_code: u8, number: i32) {
        let high_bits = (number >> (8 * LENGTH)) as u8;
        let low_bytes = &number.to_be_bytes()[4 - LENGTH..];
        self.out.push(zero_code.wrapping_add(high_bits));
        self.out.extend_from_slice(low_bytes);
    }

    fn write_count(&mut self, count: usize) {
        self.int(count as i32);
    }

    /// Writes a string of any length and content. [`Sink::text`] has a fast path for short ASCII.
    fn write_chunked_text(&mut self, mut text: &str) {
        while let Some(chunk) = split_off_chunk(&mut text) {
            write_chunk_header(b'R', text::utf16_len(chunk), &mut self.out);
            text::write(chunk, &mut self.out);
        }

        match text::utf16_len(text) {
            units @ ..32 => self.out.push(units as u8),
            units @ ..1024 => self.write_compact::<1>(0x30, units as i32),
            units => write_chunk_header(b'S', units, &mut self.out),
        }
        text::write(text, &mut self.out);
    }

    /// Writes the type name of a list or a map, or the name's index if it has been written before.
    fn write_type_name(&mut self, name: &str) {
        if let Some(index) = self.types.iter().position(|written| written == name) {
            self.write_count(index);
        } else {
            self.text(name);
            self.types.push(name.to_owned());
        }
    }

    /// Writes the definition of a class, and returns the index by which objects refer to it.
    fn define_class<'a>(
        &mut self,
        key: ClassKey,
        name: &str,
        fields: impl ExactSizeIterator<Item = &'a str>,
    ) -> usize {
        self.out.push(b'C');
        self.text(name);
        self.write_count(fields.len());
        for field in fields {
            self.text(field);
        }

        self.classes.push(key);
        self.classes.len() - 1
    }
}

impl Sink for Writer {
    fn begin(&mut self, message: Message<'_>) {
        self.out.extend_from_slice(b"H\x02\x00");
        match message {
            Message::Call(method, arguments) => {
                self.out.push(b'C');
                self.text(method);
                self.write_count(arguments.len());
            }
            Message::Reply(_) => self.out.push(b'R'),
            Message::Fault(_) => self.out.extend_from_slice(b"FH"),
        }
    }

    fn end(mut self, message: Message<'_>) -> Vec<u8> {
        // A fault is a map, and so needs a terminator.
        if matches!(message, Message::Fault(_)) {
            self.out.push(b'Z');
        }
        self.out
    }

    fn null(&mut self) {
        self.out.push(b'N');
    }

    fn boolean(&mut self, value: bool) {
        self.out.push(if value { b'T' } else { b'F' });
    }

    #[inline]
    fn int(&mut self, number: i32) {
        match number {
            -16..=47 => self.write_compact::<0>(0x90, number),
            -0x800..=0x7ff => self.write_compact::<1>(0xc8, number),
            -0x4_0000..=0x3_ffff => self.write_compact::<2>(0xd4, number),
            _ => self.write_code_and_bytes(b'I', number.to_be_bytes()),
        }
    }

    #[inline]
    fn long(&mut self, number: i64) {
        match i32::try_from(number) {
            Ok(number @ -8..=15) => self.write_compact::<0>(0xe0, number),
            Ok(number @ -0x800..=0x7ff) => self.write_compact::<1>(0xf8, number),
            Ok(number @ -0x4_0000..=0x3_ffff) => self.write_compact::<2>(0x3c, number),
            Ok(number) => self.write_code_and_bytes(b'Y', number.to_be_bytes()),
            Err(_) => self.write_code_and_bytes(b'L', number.to_be_bytes()),
        }
    }

    fn double(&mut self, number: f64) {
        // The bits are compared, so that -0.0 does not count as 0 and lose its sign.
        let is_exactly = |other: f64| other.to_bits() == number.to_bits();
        let whole = number as i16;
        let thousandths = (number * 1000.0) as i32;

        match whole {
            0 | 1 if is_exactly(whole.into()) => self.out.push(0x5b + whole as u8),
            -128..=127 if is_exactly(whole.into()) => {
                self.write_code_and_bytes(0x5d, [whole as u8]);
            }
            _ if is_exactly(whole.into()) => self.write_code_and_bytes(0x5e, whole.to_be_bytes()),
            _ if is_exactly(0.001 * f64::from(thousandths)) => {
                self.write_code_and_bytes(0x5f, thousandths.to_be_bytes());
            }
            _ => self.write_code_and_bytes(b'D', number.to_be_bytes()),
        }
    }

    fn date(&mut self, millis: i64) -> Result<(), Error> {
        match i32::try_from(millis / 60_000) {
            Ok(minutes) if millis % 60_000 == 0 => {
                self.write_code_and_bytes(b'K', minutes.to_be_bytes());
            }
            _ => self.write_code_and_bytes(b'J', millis.to_be_bytes()),
        }
        Ok(())
    }

    #[inline]
    fn text(&mut self, text: &str) {
        if text.len() >= 32 || !text.is_ascii() {
            return self.write_chunked_text(text);
        }
        self.out.push(text.len() as u8);
        self.out.extend_from_slice(text.as_bytes());
    }

    fn bytes(&mut self, mut bytes: &[u8]) {
        while bytes.len() > MAX_CHUNK_SIZE {
            let (chunk, rest) = bytes.split_at(MAX_CHUNK_SIZE);
            write_chunk_header(b'A', chunk.len(), &mut self.out);
            self.out.extend_from_slice(chunk);
            bytes = rest;
        }

        match bytes.len() {
            length @ ..16 => self.out.push(0x20 + length as u8),
            length @ ..1024 => self.write_compact::<1>(0x34, length as i32),
            length => write_chunk_header(b'B', length, &mut self.out),
        }
        self.out.extend_from_slice(bytes);
    }

    fn begin_list(&mut self, class: &str, length: usize) {
        let is_typed = !class.is_empty();
        // A short list has its length in the code.
        let is_short = length < 8;
        let code = match (is_typed, is_short) {
            (true, true) => 0x70 + length as u8,
            (true, false) => b'V',
            (false, true) => 0x78 + length as u8,
            (false, false) => b'X',
        };

        self.out.push(code);
        if is_typed {
            self.write_type_name(class);
        }
        if !is_short {
            self.write_count(length);
        }
    }

    fn end_list(&mut self) {}

    fn begin_map(&mut self, class: &str) {
        if class.is_empty() {
            self.out.push(b'H');
        } else {
            self.out.push(b'M');
            self.write_type_name(class);
        }
    }

    fn end_map(&mut self) {
        self.out.push(b'Z');
    }

    #[inline]
    fn begin_object<'a>(
        &mut self,
        identity: usize,
        class: &'static str,
        fields: impl ExactSizeIterator<Item = &'a str>,
    ) {
        let key = ClassKey {
            identity,
            name_length: class.len(),
        };
        let index = match self.classes.iter().position(|defined| *defined == key) {
            Some(index) => index,
            None => self.define_class(key, class, fields),
        };

        if index < 16 {
            self.out.push(0x60 + index as u8);
        } else {
            self.out.push(b'O');
            self.write_count(index);
        }
    }

    fn field(&mut self, _: &str) {}

    fn end_object(&mut self) {}
}
