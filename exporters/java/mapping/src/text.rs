//! Text as Java sends it: each UTF-16 unit encoded by itself, as if it were a character.

use crate::Error;

/// The length of `text` in Java.
pub fn units(text: &str) -> usize {
    if text.is_ascii() {
        text.len()
    } else {
        text.encode_utf16().count()
    }
}

/// Appends `text` as UTF-8, but with each surrogate of a pair in three bytes of its own.
pub fn write(text: &str, out: &mut Vec<u8>) {
    if text.is_ascii() {
        out.extend_from_slice(text.as_bytes());
    } else {
        text.encode_utf16().for_each(|unit| write_unit(unit, out));
    }
}

/// As [`write()`], and with NUL in two bytes: Java's modified UTF-8.
pub fn write_modified(text: &str, out: &mut Vec<u8>) {
    // Without a branch in it, this is checked many bytes at a time.
    if text
        .bytes()
        .fold(true, |is_plain, byte| is_plain & (1..0x80).contains(&byte))
    {
        return out.extend_from_slice(text.as_bytes());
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

/// Takes one unit off the front of `input`.
pub fn read_unit(input: &mut &[u8]) -> Result<u16, Error> {
    let low = |byte: &u8| u16::from(byte & 0x3f);
    let (unit, rest) = match *input {
        [first @ 0..0x80, rest @ ..] => (u16::from(*first), rest),
        [first @ 0xc0..0xe0, second @ 0x80..0xc0, rest @ ..] => {
            (u16::from(first & 0x1f) << 6 | low(second), rest)
        }
        [
            first @ 0xe0..0xf0,
            second @ 0x80..0xc0,
            third @ 0x80..0xc0,
            rest @ ..,
        ] => (
            u16::from(first & 0x0f) << 12 | low(second) << 6 | low(third),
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

/// Joins units into a string. A surrogate without its partner, which no Rust string can hold,
/// becomes U+FFFD.
pub struct Joiner<'a> {
    out: &'a mut String,
    high: Option<u16>,
}

impl<'a> Joiner<'a> {
    /// It appends to `out`, and has done so in full once it is dropped.
    pub fn new(out: &'a mut String) -> Self {
        Self { out, high: None }
    }

    /// Adds one unit.
    pub fn unit(&mut self, unit: u16) {
        let waiting = self.high.take();
        self.high = (0xd800..0xdc00).contains(&unit).then_some(unit);
        let units = waiting
            .into_iter()
            .chain(self.high.is_none().then_some(unit));
        let characters = char::decode_utf16(units);
        self.out
            .extend(characters.map(|it| it.unwrap_or(char::REPLACEMENT_CHARACTER)));
    }

    /// Adds whole characters.
    pub fn text(&mut self, text: &str) {
        if !text.is_empty() {
            self.give_up_waiting();
            self.out.push_str(text);
        }
    }

    /// Takes `count` units off the front of `input`.
    pub fn read(&mut self, input: &mut &[u8], count: usize) -> Result<(), Error> {
        if let Some((ascii, rest)) = input.split_at_checked(count)
            && self.add_if_ascii(ascii)
        {
            *input = rest;
            return Ok(());
        }
        (0..count).try_for_each(|_| read_unit(input).map(|unit| self.unit(unit)))
    }

    /// Adds all of `input`.
    pub fn read_all(&mut self, mut input: &[u8]) -> Result<(), Error> {
        if !self.add_if_ascii(input) {
            while !input.is_empty() {
                self.unit(read_unit(&mut input)?);
            }
        }
        Ok(())
    }

    fn add_if_ascii(&mut self, bytes: &[u8]) -> bool {
        let ascii = bytes.is_ascii().then(|| str::from_utf8(bytes).ok());
        ascii.flatten().map(|text| self.text(text)).is_some()
    }

    fn give_up_waiting(&mut self) {
        if self.high.take().is_some() {
            self.out.push(char::REPLACEMENT_CHARACTER);
        }
    }
}

impl Drop for Joiner<'_> {
    fn drop(&mut self) {
        self.give_up_waiting();
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn text_reads_back_wherever_it_is_cut(text in "[\\x00a-c\u{e9}\u{20ac}\u{1f600}]{0,12}", cut: usize) {
            let (mut bytes, mut read) = (Vec::new(), String::new());
            write_modified(&text, &mut bytes);
            prop_assert!(!bytes.contains(&0));
            let (cut, mut input) = (cut % (units(&text) + 1), bytes.as_slice());
            let mut joiner = Joiner::new(&mut read);
            joiner.read(&mut input, cut).unwrap();
            joiner.read_all(input).unwrap();
            drop(joiner);
            prop_assert_eq!(read, text);
        }

        #[test]
        fn lone_surrogates_are_replaced(units in prop::collection::vec(prop_oneof![0xd7feu16..0xd802, 0xdbfeu16..0xdc02], 0..8)) {
            let mut read = String::new();
            let mut joiner = Joiner::new(&mut read);
            units.iter().for_each(|&unit| joiner.unit(unit));
            drop(joiner);
            prop_assert_eq!(read, String::from_utf16_lossy(&units));
        }
    }
}
