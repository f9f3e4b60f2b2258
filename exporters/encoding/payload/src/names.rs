//! The writer's table of field and variant names.

use crate::tag::{LONGEST_NAME, MOST_NAMES};

const SLOTS: usize = 256;

pub(crate) enum Name {
    Known(u8),
    /// It has just been given the next number.
    New,
    /// It is too long, or the table is full.
    Plain,
}

pub(crate) struct Names {
    spelled: Vec<&'static str>,
    /// A guess at a name's number from its address. A wrong guess only costs a search.
    guesses: [u8; SLOTS],
}

impl Names {
    pub(crate) fn new() -> Self {
        Self {
            spelled: Vec::new(),
            guesses: [0; SLOTS],
        }
    }

    #[inline]
    pub(crate) fn guess(&self, name: &'static str) -> Option<u8> {
        let guess = self.guesses[slot_of(name)];
        let known = *self.spelled.get(usize::from(guess))?;
        std::ptr::eq(known, name).then_some(guess)
    }

    /// By spelling, so that the bytes never depend on where the compiler put a string.
    pub(crate) fn look_up(&mut self, name: &'static str) -> Name {
        if let Some(number) = self.guess(name) {
            return Name::Known(number);
        }
        let slot = slot_of(name);
        if let Some(number) = self.spelled.iter().position(|&known| known == name) {
            self.spelled[number] = name;
            self.guesses[slot] = number as u8;
            return Name::Known(number as u8);
        }
        if name.len() > LONGEST_NAME || self.spelled.len() == MOST_NAMES {
            return Name::Plain;
        }
        self.guesses[slot] = self.spelled.len() as u8;
        self.spelled.push(name);
        Name::New
    }
}

#[inline]
fn slot_of(name: &str) -> usize {
    name.as_ptr().addr() % SLOTS
}
