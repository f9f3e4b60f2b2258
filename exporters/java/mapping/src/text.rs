//! Java's encoding of text, in which each UTF-16 code unit is encoded as UTF-8 on its own.

use crate::Error;

/// Returns the number of UTF-16 code units in `text`, which is its length in Java.
pub fn utf16_len(text: &str) -> usize {
    if text.is_ascii() {
        text.len()
    } else {
        text.encode_utf16().count()
    }
}

/// Appends `text` as UTF-8, except that each half of a surrogate pair takes three bytes of its own.
pub fn write(text: &str, out: &mut Vec<u8>) {
    if text.is_ascii() {
        out.extend_from_slice(text.as_bytes());
    } else {
        for unit in text.encode_utf16() {
            write_unit(unit, out);
        }
    }
}

/// Appends `text` in Java's modified UTF-8. This is like [`write()`], but NUL takes two bytes.
pub fn write_modified(text: &str, out: &mut Vec<u8>) {
    // The fold has no early exit, so the compiler can check many bytes at a time.
    let is_ascii_without_nul = text
        .bytes()
        .fold(true, |so_far, byte| so_far & (1..0x80).contains(&byte));
    if is_ascii_without_nul {
        out.extend_from_slice(text.as_bytes());
        return;
    }

    for (position, piece) in text.split('\0').enumerate() {
        if position > 0 {
            out.extend_from_slice(&[0xc0, 0x80]);
        }
        write(piece, out);
    }
}

fn write_unit(unit: u16, out: &mut Vec<u8>) {
    let six_bits = |shift: u16| 0x80 | (unit >> shift & 0x3f) as u8;
    match unit {
        0..0x80 => out.push(unit as u8),
        0x80..0x800 => out.extend_from_slice(&[0xc0 | (unit >> 6) as u8, six_bits(0)]),
        _ => out.extend_from_slice(&[0xe0 | (unit >> 12) as u8, six_bits(6), six_bits(0)]),
    }
}

/// Decodes one UTF-16 code unit from the front of `input`, and advances `input` past it.
pub fn read_unit(input: &mut &[u8]) -> Result<u16, Error> {
    let low_bits = |byte: &u8| u16::from(byte & 0x3f);
    let (unit, rest) = match *input {
        [first @ 0..0x80, rest @ ..] => (u16::from(*first), rest),
        [first @ 0xc0..0xe0, second @ 0x80..0xc0, rest @ ..] => {
            (u16::from(first & 0x1f) << 6 | low_bits(second), rest)
        }
        [
            first @ 0xe0..0xf0,
            second @ 0x80..0xc0,
            third @ 0x80..0xc0,
            rest @ ..,
        ] => (
            u16::from(first & 0x0f) << 12 | low_bits(second) << 6 | low_bits(third),
            rest,
        ),
        [0xf0..0xf8, ..] => {
            return Err(Error::new(
                "a string has four-byte UTF-8; send each surrogate in three bytes, as Java does",
            ));
        }
        _ => return Err(Error::new("a string is cut short, or is not UTF-8")),
    };
    *input = rest;
    Ok(unit)
}

/// Builds a string from UTF-16 code units.
///
/// An unpaired surrogate, which a Rust string cannot hold, becomes U+FFFD.
pub struct Utf16Decoder<'a> {
    out: &'a mut String,
    /// A high surrogate that is waiting for the low surrogate of its pair.
    high_surrogate: Option<u16>,
}

impl<'a> Utf16Decoder<'a> {
    /// Creates a decoder that appends to `out`. The text is complete only once the decoder is
    /// dropped, because the last unit may be an unpaired surrogate.
    pub fn new(out: &'a mut String) -> Self {
        Self {
            out,
            high_surrogate: None,
        }
    }

    /// Appends one code unit.
    pub fn unit(&mut self, unit: u16) {
        let previous = self.high_surrogate.take();
        let current = if (0xd800..0xdc00).contains(&unit) {
            self.high_surrogate = Some(unit);
            None
        } else {
            Some(unit)
        };

        for decoded in char::decode_utf16(previous.into_iter().chain(current)) {
            self.out
                .push(decoded.unwrap_or(char::REPLACEMENT_CHARACTER));
        }
    }

    /// Appends text that is already decoded.
    pub fn text(&mut self, text: &str) {
        if !text.is_empty() {
            self.flush_unpaired_surrogate();
            self.out.push_str(text);
        }
    }

    /// Decodes and appends `count` code units from the front of `input`, and advances `input`.
    pub fn read(&mut self, input: &mut &[u8], count: usize) -> Result<(), Error> {
        if let Some((ascii, rest)) = input.split_at_checked(count)
            && self.add_if_ascii(ascii)
        {
            *input = rest;
            return Ok(());
        }

        for _ in 0..count {
            self.unit(read_unit(input)?);
        }
        Ok(())
    }

    /// Decodes and appends all of `input`.
    pub fn read_all(&mut self, mut input: &[u8]) -> Result<(), Error> {
        if !self.add_if_ascii(input) {
            while !input.is_empty() {
                self.unit(read_unit(&mut input)?);
            }
        }
        Ok(())
    }

    /// Appends `bytes` if they are all ASCII, and returns whether they were.
    fn add_if_ascii(&mut self, bytes: &[u8]) -> bool {
        if bytes.is_ascii()
            && let Ok(text) = str::from_utf8(bytes)
        {
            self.text(text);
            return true;
        }
        false
    }

    fn flush_unpaired_surrogate(&mut self) {
        if self.high_surrogate.take().is_some() {
            self.out.push(char::REPLACEMENT_CHARACTER);
        }
    }
}

impl Drop for Utf16Decoder<'_> {
    fn drop(&mut self) {
        self.flush_unpaired_surrogate();
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn text_reads_back_wherever_it_is_split(text in "[\\x00a-c\u{e9}\u{20ac}\u{1f600}]{0,12}", cut: usize) {
            let mut bytes = Vec::new();
            write_modified(&text, &mut bytes);
            prop_assert!(!bytes.contains(&0));

            let cut = cut % (utf16_len(&text) + 1);
            let mut input = bytes.as_slice();
            let mut read = String::new();
            let mut decoder = Utf16Decoder::new(&mut read);
            decoder.read(&mut input, cut).unwrap();
            decoder.read_all(input).unwrap();
            drop(decoder);
            prop_assert_eq!(read, text);
        }

        #[test]
        fn lone_surrogates_are_replaced(units in prop::collection::vec(prop_oneof![0xd7feu16..0xd802, 0xdbfeu16..0xdc02], 0..8)) {
            let mut read = String::new();
            let mut decoder = Utf16Decoder::new(&mut read);
            for &unit in &units {
                decoder.unit(unit);
            }
            drop(decoder);
            prop_assert_eq!(read, String::from_utf16_lossy(&units));
        }
    }
}
