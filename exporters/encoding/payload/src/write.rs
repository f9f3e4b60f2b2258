//! Writes the format's primitives: numbers, strings, names and the headers of collections.

use serde::Serialize;

use crate::names::{Name, Names};
use crate::{Error, tag};

/// The writer of one message. All values in the message share one table of interned names.
pub struct Encoder<'out> {
    pub(crate) out: &'out mut Vec<u8>,
    /// How many more levels of nesting are allowed.
    pub(crate) levels_left: usize,
    names: Names,
}

/// The tags of one kind of collection: for the short form, a 16-bit length and a 32-bit length.
pub(crate) type Tags = [u8; 3];
pub(crate) const SEQ: Tags = [tag::SMALL_SEQ, tag::SEQ16, tag::SEQ32];
pub(crate) const MAP: Tags = [tag::SMALL_MAP, tag::MAP16, tag::MAP32];

impl<'out> Encoder<'out> {
    /// Creates an encoder that appends to `out`, and refuses values nested deeper than `nesting`.
    pub fn new(out: &'out mut Vec<u8>, nesting: usize) -> Self {
        Self {
            out,
            levels_left: nesting,
            names: Names::new(),
        }
    }

    /// Writes a whole value.
    pub fn value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        value.serialize(self)
    }

    /// Writes the header of a map. The caller must then write `length` entries, each of which is a
    /// [`name`](Self::name) and a value.
    pub fn map(&mut self, length: usize) -> Result<(), Error> {
        self.header(MAP, length)
    }

    /// Writes the name of a field or a variant.
    #[inline(always)]
    pub fn name(&mut self, name: &'static str) -> Result<(), Error> {
        match self.names.cached_number(name) {
            Some(number @ 0..32) => {
                self.out.push(tag::SMALL_NAME + number);
                Ok(())
            }
            _ => self.name_slow_path(name),
        }
    }

    /// Writes a name that is not in the cache, or whose number does not fit in the tag.
    #[inline(never)]
    fn name_slow_path(&mut self, name: &'static str) -> Result<(), Error> {
        match self.names.intern(name) {
            Name::Known(number @ 0..32) => self.out.push(tag::SMALL_NAME + number),
            Name::Known(number) => self.tagged(tag::NAME8, [number]),
            Name::New => {
                self.tagged(tag::NEW_NAME, [name.len() as u8]);
                self.out.extend_from_slice(name.as_bytes());
            }
            Name::Plain => self.text(name)?,
        }
        Ok(())
    }

    /// Uses up one level of nesting. The caller restores it by adding to `levels_left`.
    #[inline]
    pub(crate) fn enter_level(&mut self) -> Result<(), Error> {
        self.levels_left = self
            .levels_left
            .checked_sub(1)
            .ok_or_else(Error::too_deep)?;
        Ok(())
    }

    #[inline]
    pub(crate) fn tagged<const WIDTH: usize>(&mut self, tag: u8, bytes: [u8; WIDTH]) {
        self.out.push(tag);
        self.out.extend_from_slice(&bytes);
    }

    #[inline]
    pub(crate) fn unsigned(&mut self, number: u64) {
        match number {
            0..0x80 => self.out.push(number as u8),
            0x80..0x100 => self.tagged(tag::U8, [number as u8]),
            0x100..0x1_0000 => self.tagged(tag::U16, (number as u16).to_be_bytes()),
            0x1_0000..0x1_0000_0000 => self.tagged(tag::U32, (number as u32).to_be_bytes()),
            _ => self.tagged(tag::U64, number.to_be_bytes()),
        }
    }

    #[inline]
    pub(crate) fn signed(&mut self, number: i64) {
        match number {
            0.. => self.unsigned(number as u64),
            -0x80..0 => self.tagged(tag::I8, [number as u8]),
            -0x8000..-0x80 => self.tagged(tag::I16, (number as i16).to_be_bytes()),
            -0x8000_0000..-0x8000 => self.tagged(tag::I32, (number as i32).to_be_bytes()),
            _ => self.tagged(tag::I64, number.to_be_bytes()),
        }
    }

    #[inline]
    pub(crate) fn text(&mut self, text: &str) -> Result<(), Error> {
        if text.len() >= 32 {
            return self.blob([tag::STR8, tag::STR16, tag::STR32], text.as_bytes());
        }
        self.out.push(tag::SMALL_STR + text.len() as u8);
        self.out.extend_from_slice(text.as_bytes());
        Ok(())
    }

    /// Writes `bytes` after their length. `tags` holds the tags for lengths of 8, 16 and 32 bits.
    pub(crate) fn blob(&mut self, tags: [u8; 3], bytes: &[u8]) -> Result<(), Error> {
        match bytes.len() {
            length @ 0..0x100 => self.tagged(tags[0], [length as u8]),
            length @ 0x100..0x1_0000 => self.tagged(tags[1], (length as u16).to_be_bytes()),
            length => self.tagged(tags[2], length_as_u32(length)?),
        }
        self.out.extend_from_slice(bytes);
        Ok(())
    }

    #[inline]
    pub(crate) fn header(&mut self, tags: Tags, length: usize) -> Result<(), Error> {
        match length {
            0..16 => self.out.push(tags[0] + length as u8),
            16..0x1_0000 => self.tagged(tags[1], (length as u16).to_be_bytes()),
            _ => self.tagged(tags[2], length_as_u32(length)?),
        }
        Ok(())
    }

    /// Writes `tag` and a placeholder for a 32-bit length. Returns the position of the placeholder,
    /// to be passed to [`fill_length`](Self::fill_length).
    pub(crate) fn reserve_length(&mut self, tag: u8) -> usize {
        self.tagged(tag, [0; 4]);
        self.out.len() - 4
    }

    pub(crate) fn fill_length(&mut self, position: usize, length: usize) -> Result<(), Error> {
        self.out[position..position + 4].copy_from_slice(&length_as_u32(length)?);
        Ok(())
    }
}

fn length_as_u32(length: usize) -> Result<[u8; 4], Error> {
    let length = u32::try_from(length).map_err(|_| Error::new("a length does not fit 32 bits"))?;
    Ok(length.to_be_bytes())
}
