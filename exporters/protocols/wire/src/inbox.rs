//! The read buffer of a connection, which splits the incoming bytes into frames.

use bytes::{Buf, Bytes, BytesMut};

use crate::frame::{HEADER_SIZE, Header, kind};
use crate::message::MAX_FAILURE_SIZE;

// Reads start small, so that an idle connection needs little memory. The size of a read grows each
// time that a read fills the buffer.
const MIN_READ_SIZE: usize = 2 * 1024;
const MAX_READ_SIZE: usize = 64 * 1024;

pub(crate) struct Frame {
    pub(crate) header: Header,
    /// `None` if the body exceeds the size limit or the kind is unknown. The bytes of such a body
    /// are discarded as they arrive.
    pub(crate) body: Option<Bytes>,
}

pub(crate) struct Inbox {
    buffer: BytesMut,
    /// The largest body that a call or a reply may have.
    message_size: usize,
    /// The least number of bytes to reserve when the buffer runs short of space.
    read_size: usize,
    /// The number of bytes to skip before the next header.
    bytes_to_discard: usize,
}

impl Inbox {
    pub(crate) fn new(message_size: usize) -> Self {
        Self {
            buffer: BytesMut::new(),
            message_size,
            read_size: MIN_READ_SIZE,
            bytes_to_discard: 0,
        }
    }

    /// Removes the next frame from the buffer. Returns `None` if more bytes have to be read first.
    pub(crate) fn next_frame(&mut self) -> Option<Frame> {
        let discarded = self.bytes_to_discard.min(self.buffer.len());
        self.buffer.advance(discarded);
        self.bytes_to_discard -= discarded;

        let header = Header::read(&self.buffer)?;
        let max_length = match header.kind {
            kind::CALL | kind::REPLY => self.message_size,
            _ => MAX_FAILURE_SIZE,
        };
        // A frame of an unknown kind is also returned without its body. Its header may be garbage,
        // and the body that it announces may never arrive.
        let is_known_kind = (kind::CALL..=kind::GOING_AWAY).contains(&header.kind);
        if header.length > max_length || !is_known_kind {
            self.buffer.advance(HEADER_SIZE);
            self.bytes_to_discard = header.length;
            return Some(Frame { header, body: None });
        }

        if self.buffer.len() - HEADER_SIZE < header.length {
            return None;
        }
        self.buffer.advance(HEADER_SIZE);
        let body = Some(self.buffer.split_to(header.length).freeze());
        Some(Frame { header, body })
    }

    /// Returns the buffer, with free space to read into.
    ///
    /// The buffer grows in proportion to the bytes that have arrived. A peer therefore cannot cause
    /// a large allocation merely by claiming a large length in a header.
    pub(crate) fn read_buffer(&mut self) -> &mut BytesMut {
        let free_space = self.buffer.capacity() - self.buffer.len();
        if free_space < self.read_size / 4 {
            let claimed_size = Header::read(&self.buffer)
                .map_or(0, |header| header.length.saturating_add(HEADER_SIZE));
            let missing = claimed_size.saturating_sub(self.buffer.len());
            let growth = missing.min(3 * self.buffer.len());
            self.buffer.reserve(growth.max(self.read_size));
        }
        &mut self.buffer
    }

    /// Raises the size of later reads if the last read filled the buffer.
    pub(crate) fn adapt_read_size(&mut self) {
        if self.buffer.len() == self.buffer.capacity() {
            self.read_size = MAX_READ_SIZE.min(self.read_size * 4);
        }
    }

    pub(crate) fn has_partial_frame(&self) -> bool {
        !self.buffer.is_empty() || self.bytes_to_discard > 0
    }

    /// Frees the buffer if it is empty, so that an idle connection keeps no memory from a burst.
    pub(crate) fn shrink(&mut self) {
        if self.buffer.is_empty() {
            self.buffer = BytesMut::new();
            self.read_size = MIN_READ_SIZE;
        }
    }

    /// Makes [`next_frame`](Self::next_frame) discard all buffered and future bytes.
    pub(crate) fn discard_everything(&mut self) {
        self.bytes_to_discard = usize::MAX;
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::frame::OutgoingFrame;

    fn encode_calls(bodies: &[Vec<u8>]) -> Vec<u8> {
        let mut stream = Vec::new();
        for (id, body) in bodies.iter().enumerate() {
            let mut frame = OutgoingFrame::new(kind::CALL);
            frame.bytes.extend(body);
            frame.finish(id as u64);
            stream.extend(&frame.bytes);
        }
        stream
    }

    proptest! {
        #[test]
        fn frames_come_out_the_same_however_the_bytes_are_split(
            bodies in vec(vec(any::<u8>(), 0..60), 0..8),
            chunk_size in 1..40usize,
        ) {
            const MESSAGE_SIZE: usize = 30;
            let mut inbox = Inbox::new(MESSAGE_SIZE);
            let mut received = Vec::new();
            for chunk in encode_calls(&bodies).chunks(chunk_size) {
                inbox.read_buffer().extend_from_slice(chunk);
                while let Some(frame) = inbox.next_frame() {
                    received.push(frame.body.map(Vec::from));
                }
            }

            let expected: Vec<_> = bodies
                .into_iter()
                .map(|body| (body.len() <= MESSAGE_SIZE).then_some(body))
                .collect();
            prop_assert_eq!(received, expected);
            prop_assert!(!inbox.has_partial_frame());
        }
    }

    #[test]
    fn a_claimed_length_reserves_nothing() {
        let mut inbox = Inbox::new(1 << 30);
        let header_of_huge_call = [0x3f, 0, 0, 0, kind::CALL, 0, 0, 0, 0, 0, 0, 0, 0, 1];
        inbox.read_buffer().extend_from_slice(&header_of_huge_call);
        assert!(inbox.next_frame().is_none());
        assert!(inbox.read_buffer().capacity() <= MIN_READ_SIZE);

        // The claimed length is only consulted once the buffer is nearly full.
        inbox.read_buffer().resize(MIN_READ_SIZE, 0);
        assert!(inbox.next_frame().is_none());
        let capacity = inbox.read_buffer().capacity();
        assert!(capacity > MIN_READ_SIZE, "{capacity}");
        assert!(capacity <= 4 * MIN_READ_SIZE, "{capacity}");
    }
}
