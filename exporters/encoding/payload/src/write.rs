//! Writes the primitives.

use serde::Serialize;

use crate::names::{Name, Names};
use crate::{Error, tag};

/// Writes one message, within which names are shared.
pub struct Encoder<'out> {
    pub(crate) out: &'out mut Vec<u8>,
    pub(crate) levels_left: usize,
    names: Names,
}

/// The tags of one kind of collection: the short form's first, then those of 16 and 32 bits.
pub(crate) type Tags = [u8; 3];
pub(crate) const SEQ: Tags = [tag::SMALL_SEQ, tag::SEQ16, tag::SEQ32];
pub(crate) const MAP: Tags = [tag::SMALL_MAP, tag::MAP16, tag::MAP32];

impl<'out> Encoder<'out> {
    /// An encoder that appends to `out`, and refuses values nested deeper than `nesting`.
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

    /// Opens a map, after which `length` times a [`name`](Self::name) and a value have to follow.
    pub fn map(&mut self, length: usize) -> Result<(), Error> {
        self.header(MAP, length)
    }

    /// Writes the name of a field or a variant.
    #[inline(always)]
    pub fn name(&mut self, name: &'static str) -> Result<(), Error> {
        match self.names.guess(name) {
            Some(number @ 0..32) => {
                self.out.push(tag::SMALL_NAME + number);
                Ok(())
            }
            _ => self.uncommon_name(name),
        }
    }

    #[inline(never)]
    fn uncommon_name(&mut self, name: &'static str) -> Result<(), Error> {
        match self.names.look_up(name) {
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

    #[inline]
    pub(crate) fn descend(&mut self) -> Result<(), Error> {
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

    /// `tags` are those for a length of 8, 16 and 32 bits.
    pub(crate) fn blob(&mut self, tags: [u8; 3], bytes: &[u8]) -> Result<(), Error> {
        match bytes.len() {
            length @ 0..0x100 => self.tagged(tags[0], [length as u8]),
            length @ 0x100..0x1_0000 => self.tagged(tags[1], (length as u16).to_be_bytes()),
            length => self.tagged(tags[2], long_length(length)?),
        }
        self.out.extend_from_slice(bytes);
        Ok(())
    }

    #[inline]
    pub(crate) fn header(&mut self, tags: Tags, length: usize) -> Result<(), Error> {
        match length {
            0..16 => self.out.push(tags[0] + length as u8),
            16..0x1_0000 => self.tagged(tags[1], (length as u16).to_be_bytes()),
            _ => self.tagged(tags[2], long_length(length)?),
        }
        Ok(())
    }

    /// Writes `tag` and room for a length, and returns where [`fill_length`](Self::fill_length)
    /// has to put it.
    pub(crate) fn reserve_length(&mut self, tag: u8) -> usize {
        self.tagged(tag, [0; 4]);
        self.out.len() - 4
    }

    pub(crate) fn fill_length(&mut self, position: usize, length: usize) -> Result<(), Error> {
        self.out[position..position + 4].copy_from_slice(&long_length(length)?);
        Ok(())
    }
}

fn long_length(length: usize) -> Result<[u8; 4], Error> {
    let length = u32::try_from(length).map_err(|_| Error::new("a length does not fit 32 bits"))?;
    Ok(length.to_be_bytes())
}
