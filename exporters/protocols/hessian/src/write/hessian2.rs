//! Hessian 2's bytes, always in the shortest form.

use wirebean_java::{Error, text};

use super::{CHUNK, Message, Sink, chunk_head, leading_chunk};

pub(super) struct Writer {
    out: Vec<u8>,
    types: Vec<String>,
    classes: Vec<(usize, &'static str)>,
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
    fn coded<const LENGTH: usize>(&mut self, code: u8, bytes: [u8; LENGTH]) {
        self.out.push(code);
        self.out.extend_from_slice(&bytes);
    }

    /// Puts the high part of `number` into the code, where `zero` is the code for none.
    #[inline]
    fn compact<const LENGTH: usize>(&mut self, zero: u8, number: i32) {
        self.out
            .push(zero.wrapping_add((number >> (8 * LENGTH)) as u8));
        self.out
            .extend_from_slice(&number.to_be_bytes()[4 - LENGTH..]);
    }

    fn count(&mut self, count: usize) {
        self.int(count as i32);
    }

    fn any_text(&mut self, mut text: &str) {
        while let Some(chunk) = leading_chunk(&mut text) {
            chunk_head(b'R', text::units(chunk), &mut self.out);
            text::write(chunk, &mut self.out);
        }
        match text::units(text) {
            units @ ..32 => self.out.push(units as u8),
            units @ ..1024 => self.compact::<1>(0x30, units as i32),
            units => chunk_head(b'S', units, &mut self.out),
        }
        text::write(text, &mut self.out);
    }

    fn type_name(&mut self, name: &str) {
        match self.types.iter().position(|known| known == name) {
            Some(number) => self.count(number),
            None => {
                self.text(name);
                self.types.push(name.to_owned());
            }
        }
    }
}

impl Sink for Writer {
    fn begin(&mut self, message: Message<'_>) {
        self.out.extend_from_slice(b"H\x02\x00");
        match message {
            Message::Call(method, arguments) => {
                self.out.push(b'C');
                self.text(method);
                self.count(arguments.len());
            }
            Message::Reply(_) => self.out.push(b'R'),
            Message::Fault(_) => self.out.extend_from_slice(b"FH"),
        }
    }

    fn end(mut self, message: Message<'_>) -> Vec<u8> {
        self.out
            .extend(matches!(message, Message::Fault(_)).then_some(b'Z'));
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
            -16..=47 => self.compact::<0>(0x90, number),
            -0x800..=0x7ff => self.compact::<1>(0xc8, number),
            -0x4_0000..=0x3_ffff => self.compact::<2>(0xd4, number),
            _ => self.coded(b'I', number.to_be_bytes()),
        }
    }

    #[inline]
    fn long(&mut self, number: i64) {
        match i32::try_from(number) {
            Ok(number @ -8..=15) => self.compact::<0>(0xe0, number),
            Ok(number @ -0x800..=0x7ff) => self.compact::<1>(0xf8, number),
            Ok(number @ -0x4_0000..=0x3_ffff) => self.compact::<2>(0x3c, number),
            Ok(number) => self.coded(b'Y', number.to_be_bytes()),
            Err(_) => self.coded(b'L', number.to_be_bytes()),
        }
    }

    fn double(&mut self, number: f64) {
        // By their bits, so that -0.0 keeps its sign.
        let is_exactly = |other: f64| other.to_bits() == number.to_bits();
        let (whole, thousandths) = (number as i16, (number * 1000.0) as i32);
        match whole {
            0 | 1 if is_exactly(whole.into()) => self.out.push(0x5b + whole as u8),
            -128..=127 if is_exactly(whole.into()) => self.coded(0x5d, [whole as u8]),
            _ if is_exactly(whole.into()) => self.coded(0x5e, whole.to_be_bytes()),
            _ if is_exactly(0.001 * f64::from(thousandths)) => {
                self.coded(0x5f, thousandths.to_be_bytes())
            }
            _ => self.coded(b'D', number.to_be_bytes()),
        }
    }

    fn date(&mut self, millis: i64) -> Result<(), Error> {
        match i32::try_from(millis / 60_000) {
            Ok(minutes) if millis % 60_000 == 0 => self.coded(b'K', minutes.to_be_bytes()),
            _ => self.coded(b'J', millis.to_be_bytes()),
        }
        Ok(())
    }

    #[inline]
    fn text(&mut self, text: &str) {
        if text.len() >= 32 || !text.is_ascii() {
            return self.any_text(text);
        }
        self.out.push(text.len() as u8);
        self.out.extend_from_slice(text.as_bytes());
    }

    fn bytes(&mut self, mut bytes: &[u8]) {
        while bytes.len() > CHUNK {
            chunk_head(b'A', CHUNK, &mut self.out);
            self.out
                .extend_from_slice(bytes.split_off(..CHUNK).unwrap_or_default());
        }
        match bytes.len() {
            length @ ..16 => self.out.push(0x20 + length as u8),
            length @ ..1024 => self.compact::<1>(0x34, length as i32),
            length => chunk_head(b'B', length, &mut self.out),
        }
        self.out.extend_from_slice(bytes);
    }

    fn begin_list(&mut self, class: &str, length: usize) {
        let (short, long) = if class.is_empty() {
            (0x78, b'X')
        } else {
            (0x70, b'V')
        };
        self.out.push(if length < 8 {
            short + length as u8
        } else {
            long
        });
        if !class.is_empty() {
            self.type_name(class);
        }
        if length >= 8 {
            self.count(length);
        }
    }

    fn end_list(&mut self) {}

    fn begin_map(&mut self, class: &str) {
        self.out.push(if class.is_empty() { b'H' } else { b'M' });
        if !class.is_empty() {
            self.type_name(class);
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
        let is_it = |known: &(usize, &str)| known.0 == identity && known.1.len() == class.len();
        let number = self.classes.iter().position(is_it).unwrap_or_else(|| {
            self.out.push(b'C');
            self.text(class);
            self.count(fields.len());
            fields.for_each(|field| self.text(field));
            self.classes.push((identity, class));
            self.classes.len() - 1
        });
        if number < 16 {
            self.out.push(0x60 + number as u8);
        } else {
            self.out.push(b'O');
            self.count(number);
        }
    }

    fn field(&mut self, _: &str) {}

    fn end_object(&mut self) {}
}
