//! The header that every frame starts with.

use std::cell::Cell;

pub(crate) const HEADER_SIZE: usize = 14;

pub(crate) mod kind {
    pub(crate) const CALL: u8 = 1;
    pub(crate) const REPLY: u8 = 2;
    pub(crate) const FAILURE: u8 = 3;
    pub(crate) const CANCEL: u8 = 4;
    pub(crate) const PING: u8 = 5;
    pub(crate) const PONG: u8 = 6;
    pub(crate) const GOING_AWAY: u8 = 7;
    /// From here up, a kind that is not known is skipped. Below, it is an error.
    pub(crate) const FIRST_IGNORABLE: u8 = 0x80;
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Header {
    /// Of the body.
    pub(crate) length: usize,
    pub(crate) kind: u8,
    pub(crate) flags: u8,
    pub(crate) id: u64,
}

impl Header {
    pub(crate) fn read(bytes: &[u8]) -> Option<Self> {
        let (length, rest) = bytes.split_first_chunk()?;
        let (&[kind, flags], rest) = rest.split_first_chunk()?;
        Some(Self {
            length: u32::from_be_bytes(*length) as usize,
            kind,
            flags,
            id: u64::from_be_bytes(*rest.first_chunk()?),
        })
    }
}

/// A larger buffer is handed to the outbox as it is, rather than copied and kept for reuse.
pub(crate) const LARGEST_COPIED: usize = 64 * 1024;

thread_local! {
    static SPARE: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

/// A frame that is being written, outside any lock.
pub(crate) struct Draft {
    /// The header, and then as much of the body as is written.
    pub(crate) bytes: Vec<u8>,
}

impl Draft {
    pub(crate) fn new(kind: u8) -> Self {
        let mut bytes = SPARE.take();
        bytes.clear();
        bytes.resize(HEADER_SIZE, 0);
        bytes[4] = kind;
        Self { bytes }
    }

    pub(crate) fn set_flag(&mut self, flag: u8) {
        self.bytes[5] |= flag;
    }

    pub(crate) fn body_size(&self) -> usize {
        self.bytes.len() - HEADER_SIZE
    }

    /// Completes the header. The body has been checked against the peer's limit, which is a `u32`.
    pub(crate) fn seal(&mut self, id: u64) {
        let length = self.body_size() as u32;
        self.bytes[..4].copy_from_slice(&length.to_be_bytes());
        self.bytes[6..HEADER_SIZE].copy_from_slice(&id.to_be_bytes());
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if (1..=LARGEST_COPIED).contains(&self.bytes.capacity()) {
            let _ = SPARE.try_with(|spare| spare.set(std::mem::take(&mut self.bytes)));
        }
    }
}
