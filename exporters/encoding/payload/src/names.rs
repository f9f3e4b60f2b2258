//! The encoder's table of interned field and variant names.

use crate::tag::{MAX_NAME_LENGTH, MAX_NAMES};

const CACHE_SLOTS: usize = 256;

/// The result of interning a name, which decides how the name is written.
pub(crate) enum Name {
    /// The name is already in the table, with this number.
    Known(u8),
    /// The name has just been added to the table, with the next free number.
    New,
    /// The name is written as a plain string, because it is too long or the table is full.
    Plain,
}

/// The names that one message has defined so far.
pub(crate) struct Names {
    /// The index of a name is its number.
    interned: Vec<&'static str>,
    /// Maps a hash of a name's address to its probable number. A wrong entry only costs a search.
    cache: [u8; CACHE_SLOTS],
}

impl Names {
    pub(crate) fn new() -> Self {
        Self {
            interned: Vec::new(),
            cache: [0; CACHE_SLOTS],
        }
    }

    /// Returns the number of `name` if the cache has it. Compares addresses, not text.
    #[inline]
    pub(crate) fn cached_number(&self, name: &'static str) -> Option<u8> {
        let number = self.cache[slot_of(name)];
        let candidate = *self.interned.get(usize::from(number))?;
        std::ptr::eq(candidate, name).then_some(number)
    }

    /// Looks `name` up, and adds it to the table if it is new and fits.
    ///
    /// After a cache miss, names are compared by their text. The encoded bytes therefore never
    /// depend on where the compiler put a string.
    pub(crate) fn intern(&mut self, name: &'static str) -> Name {
        if let Some(number) = self.cached_number(name) {
            return Name::Known(number);
        }

        let slot = slot_of(name);
        if let Some(number) = self.interned.iter().position(|&known| known == name) {
            self.interned[number] = name;
            self.cache[slot] = number as u8;
            return Name::Known(number as u8);
        }

        if name.len() > MAX_NAME_LENGTH || self.interned.len() == MAX_NAMES {
            return Name::Plain;
        }
        self.cache[slot] = self.interned.len() as u8;
        self.interned.push(name);
        Name::New
    }
}

#[inline]
fn slot_of(name: &str) -> usize {
    name.as_ptr().addr() % CACHE_SLOTS
}
