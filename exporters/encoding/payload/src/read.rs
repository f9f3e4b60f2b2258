//! Reads the format's primitives. Every length is checked against the remaining input before use.

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::{Error, tag};

/// The reader of one message. All values in the message share one table of interned names.
pub struct Decoder<'de> {
    input: &'de [u8],
    /// How many more levels of nesting are allowed.
    levels_left: usize,
    names: Vec<&'de str>,
}

impl<'de> Decoder<'de> {
    /// Creates a decoder that refuses values nested deeper than `nesting`.
    pub fn new(input: &'de [u8], nesting: usize) -> Self {
        Self {
            input,
            levels_left: nesting,
            names: Vec::new(),
        }
    }

    /// Reads a whole value.
    pub fn value<T: Deserialize<'de>>(&mut self) -> Result<T, Error> {
        T::deserialize(self)
    }

    /// Skips a value. Names that the value defines are still added to the table.
    pub fn skip(&mut self) -> Result<(), Error> {
        self.value::<IgnoredAny>().map(drop)
    }

    /// Reads the header of a map, and returns the number of entries.
    #[inline]
    pub fn map(&mut self) -> Result<usize, Error> {
        match self.byte()? {
            tag @ tag::SMALL_MAP..=tag::SMALL_MAP_LAST => Ok(usize::from(tag - tag::SMALL_MAP)),
            tag::MAP16 => self.length::<2>(),
            tag::MAP32 => self.length::<4>(),
            other => Err(unexpected(other, "a map or a struct")),
        }
    }

    /// Reads a name or any other string.
    #[inline(always)]
    pub fn name(&mut self) -> Result<&'de str, Error> {
        let tag = self.byte()?;
        self.text_after(tag)
    }

    /// Checks that the whole input has been read.
    pub fn finish(self) -> Result<(), Error> {
        match self.input.len() {
            0 => Ok(()),
            left => Err(Error::new(format_args!("{left} bytes follow the value"))),
        }
    }

    /// Runs `read` one level of nesting deeper, or fails if that would exceed the limit.
    #[inline]
    pub(crate) fn nested<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.levels_left = self
            .levels_left
            .checked_sub(1)
            .ok_or_else(Error::too_deep)?;
        let value = read(self);
        self.levels_left += 1;
        value
    }

    #[inline]
    pub(crate) fn peek(&self) -> Result<u8, Error> {
        self.input.first().copied().ok_or_else(truncated)
    }

    #[inline]
    pub(crate) fn byte(&mut self) -> Result<u8, Error> {
        self.input.split_off_first().copied().ok_or_else(truncated)
    }

    #[inline]
    pub(crate) fn array<const WIDTH: usize>(&mut self) -> Result<[u8; WIDTH], Error> {
        let (bytes, rest) = self.input.split_first_chunk().ok_or_else(truncated)?;
        self.input = rest;
        Ok(*bytes)
    }

    #[inline]
    fn bytes(&mut self, length: usize) -> Result<&'de [u8], Error> {
        self.input.split_off(..length).ok_or_else(truncated)
    }

    /// Reads a count of bytes or of items, which is `WIDTH` bytes wide.
    ///
    /// Each item takes at least one byte, so a count larger than the remaining input is an error.
    #[inline]
    pub(crate) fn length<const WIDTH: usize>(&mut self) -> Result<usize, Error> {
        let digits = self.array::<WIDTH>()?.into_iter();
        let length = digits.fold(0, |length, digit| (length << 8) | usize::from(digit));
        if length > self.input.len() {
            return Err(Error::new(format_args!(
                "a length of {length} goes beyond the message"
            )));
        }
        Ok(length)
    }

    #[inline]
    pub(crate) fn blob<const WIDTH: usize>(&mut self) -> Result<&'de [u8], Error> {
        let length = self.length::<WIDTH>()?;
        self.bytes(length)
    }

    /// Reads the string or name whose `tag` has already been consumed.
    #[inline(always)]
    pub(crate) fn text_after(&mut self, tag: u8) -> Result<&'de str, Error> {
        match tag {
            tag::SMALL_NAME.. => self.known_name(tag - tag::SMALL_NAME),
            tag::SMALL_STR..=tag::SMALL_STR_LAST => {
                utf8(self.bytes(usize::from(tag - tag::SMALL_STR))?)
            }
            _ => self.text_after_slow_path(tag),
        }
    }

    #[inline(never)]
    fn text_after_slow_path(&mut self, tag: u8) -> Result<&'de str, Error> {
        match tag {
            tag::STR8 => utf8(self.blob::<1>()?),
            tag::STR16 => utf8(self.blob::<2>()?),
            tag::STR32 => utf8(self.blob::<4>()?),
            tag::NAME8 => self.byte().and_then(|number| self.known_name(number)),
            tag::NEW_NAME => {
                let name = utf8(self.blob::<1>()?)?;
                if name.len() > tag::MAX_NAME_LENGTH || self.names.len() == tag::MAX_NAMES {
                    return Err(Error::new(
                        "a message may define at most 256 names, of up to 64 bytes each",
                    ));
                }
                self.names.push(name);
                Ok(name)
            }
            other => Err(unexpected(other, "a string")),
        }
    }

    #[inline]
    fn known_name(&self, number: u8) -> Result<&'de str, Error> {
        let name = self.names.get(usize::from(number)).copied();
        name.ok_or_else(|| undefined_name(number))
    }
}

#[inline]
fn utf8(bytes: &[u8]) -> Result<&str, Error> {
    str::from_utf8(bytes).map_err(|_| Error::new("a string is not UTF-8"))
}

#[cold]
fn undefined_name(number: u8) -> Error {
    Error::new(format_args!("name {number} is used before it is defined"))
}

#[cold]
fn truncated() -> Error {
    Error::new("the message ends in the middle of a value")
}

#[cold]
pub(crate) fn unexpected(tag: u8, expected: &str) -> Error {
    Error::new(format_args!(
        "found {}, expected {expected}",
        tag::describe(tag)
    ))
}
