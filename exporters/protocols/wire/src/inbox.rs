//! Cuts the bytes that arrive into frames.

use bytes::{Buf, Bytes, BytesMut};

use crate::frame::{HEADER_SIZE, Header, kind};
use crate::message::LARGEST_FAILURE;

/// Reads start small, so that an idle connection is cheap, and grow while they come back full.
const SMALLEST_READ: usize = 2 * 1024;
const LARGEST_READ: usize = 64 * 1024;

pub(crate) struct Frame {
    pub(crate) header: Header,
    /// `None` if it is past the limit. Its bytes are then thrown away as they arrive.
    pub(crate) body: Option<Bytes>,
}

pub(crate) struct Inbox {
    buffer: BytesMut,
    message_size: usize,
    read_size: usize,
    to_discard: usize,
}

impl Inbox {
    pub(crate) fn new(message_size: usize) -> Self {
        Self {
            buffer: BytesMut::new(),
            message_size,
            read_size: SMALLEST_READ,
            to_discard: 0,
        }
    }

    pub(crate) fn next_frame(&mut self) -> Option<Frame> {
        let discarded = self.to_discard.min(self.buffer.len());
        self.buffer.advance(discarded);
        self.to_discard -= discarded;

        let header = Header::read(&self.buffer)?;
        let largest = match header.kind {
            kind::CALL | kind::REPLY => self.message_size,
            _ => LARGEST_FAILURE,
        };
        // A kind that is not known is handed on at once too: garbage must not be waited for.
        if header.length > largest || !(kind::CALL..=kind::GOING_AWAY).contains(&header.kind) {
            self.buffer.advance(HEADER_SIZE);
            self.to_discard = header.length;
            return Some(Frame { header, body: None });
        }
        if self.buffer.len() - HEADER_SIZE < header.length {
            return None;
        }
        self.buffer.advance(HEADER_SIZE);
        let body = Some(self.buffer.split_to(header.length).freeze());
        Some(Frame { header, body })
    }

    /// The buffer, with room to read into. It grows with what has come, not with what is claimed.
    pub(crate) fn room(&mut self) -> &mut BytesMut {
        if self.buffer.capacity() - self.buffer.len() < self.read_size / 4 {
            let claimed = Header::read(&self.buffer)
                .map_or(0, |header| header.length.saturating_add(HEADER_SIZE));
            let missing = claimed.saturating_sub(self.buffer.len());
            self.buffer
                .reserve(self.read_size.max(missing.min(3 * self.buffer.len())));
        }
        &mut self.buffer
    }

    pub(crate) fn note_read(&mut self) {
        if self.buffer.len() == self.buffer.capacity() {
            self.read_size = LARGEST_READ.min(self.read_size * 4);
        }
    }

    pub(crate) fn is_inside_frame(&self) -> bool {
        !self.buffer.is_empty() || self.to_discard > 0
    }

    /// Gives back the memory of a burst.
    pub(crate) fn shrink(&mut self) {
        if self.buffer.is_empty() {
            self.buffer = BytesMut::new();
            self.read_size = SMALLEST_READ;
        }
    }

    pub(crate) fn discard_everything(&mut self) {
        self.to_discard = usize::MAX;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::frame::Draft;

    proptest! {
        #[test]
        fn frames_come_out_the_same_however_the_bytes_are_cut(
            bodies in prop::collection::vec(prop::collection::vec(any::<u8>(), 0..60), 0..8),
            step in 1..40usize,
        ) {
            let mut stream = Vec::new();
            for (id, body) in bodies.iter().enumerate() {
                let mut draft = Draft::new(kind::CALL);
                draft.bytes.extend(body);
                draft.seal(id as u64);
                stream.extend(&draft.bytes);
            }
            let (mut inbox, mut read) = (Inbox::new(30), Vec::new());
            for piece in stream.chunks(step) {
                inbox.room().extend_from_slice(piece);
                read.extend(std::iter::from_fn(|| inbox.next_frame()).map(|frame| frame.body.map(Vec::from)));
            }
            let within_limit = bodies.into_iter().map(|body| (body.len() <= 30).then_some(body));
            prop_assert_eq!(read, within_limit.collect::<Vec<_>>());
            prop_assert!(!inbox.is_inside_frame());
        }
    }

    #[test]
    fn a_claimed_length_reserves_nothing() {
        let mut inbox = Inbox::new(1 << 30);
        inbox
            .room()
            .extend_from_slice(&[0x3f, 0, 0, 0, kind::CALL, 0, 0, 0, 0, 0, 0, 0, 0, 1]);
        assert!(inbox.next_frame().is_none());
        assert!(inbox.room().capacity() <= SMALLEST_READ);
    }
}
