//! A buffered connection that reads the parts of JRMP messages.

use std::io;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::{Instant, timeout, timeout_at};
use wirebean_java::{Error, Primitive, Value};
use wirebean_java_io::Parser;
use wirebean_remote::Stream;

/// The least free space that the buffer has before each read.
const MIN_READ_SIZE: usize = 2 * 1024;
/// A buffer that has grown past this capacity is freed once it is empty.
const MAX_RETAINED_CAPACITY: usize = 64 * 1024;

/// Why a message could not be read.
#[derive(Debug)]
pub(super) enum ReadError {
    Closed(io::Error),
    TimedOut,
    Malformed(Error),
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        Self::Closed(error)
    }
}

impl From<Error> for ReadError {
    fn from(error: Error) -> Self {
        Self::Malformed(error)
    }
}

/// One connection with its read buffer. Both the client and the server use it.
///
/// A JRMP message has no length prefix, so it is parsed as its bytes arrive.
pub(super) struct Link {
    stream: Stream,
    buffer: Vec<u8>,
    /// How many bytes at the start of `buffer` have been parsed.
    consumed: usize,
    /// The time at which reads fail with [`ReadError::TimedOut`].
    pub(super) deadline: Option<Instant>,
}

impl Link {
    pub(super) fn new(stream: Stream) -> Self {
        Self {
            stream,
            buffer: Vec::new(),
            consumed: 0,
            deadline: None,
        }
    }

    fn unread(&self) -> &[u8] {
        &self.buffer[self.consumed..]
    }

    /// Discards the consumed bytes, and reads at least one more byte into the buffer.
    async fn fill_buffer(&mut self) -> Result<(), ReadError> {
        self.buffer.drain(..self.consumed);
        self.consumed = 0;
        if self.buffer.is_empty() && self.buffer.capacity() > MAX_RETAINED_CAPACITY {
            self.buffer = Vec::new();
        }
        self.buffer.reserve(MIN_READ_SIZE);
        let free_space = self.buffer.capacity() - self.buffer.len();

        let reading = self.stream.read_buf(&mut self.buffer);
        let count = match self.deadline {
            Some(deadline) => timeout_at(deadline, reading)
                .await
                .map_err(|_| ReadError::TimedOut)??,
            None => reading.await?,
        };
        if count == 0 {
            let error = io::Error::new(io::ErrorKind::UnexpectedEof, "the other side closed it");
            return Err(error.into());
        }

        // A read that fills the buffer suggests a large message, so make the next read larger.
        if count == free_space && self.buffer.capacity() < MAX_RETAINED_CAPACITY {
            self.buffer.reserve(count);
        }
        Ok(())
    }

    /// Reads `count` bytes that are outside any object stream.
    pub(super) async fn read_bytes(&mut self, count: usize) -> Result<&[u8], ReadError> {
        while self.unread().len() < count {
            self.fill_buffer().await?;
        }
        let start = self.consumed;
        self.consumed += count;
        Ok(&self.buffer[start..self.consumed])
    }

    pub(super) async fn read_byte(&mut self) -> Result<u8, ReadError> {
        Ok(self.read_bytes(1).await?[0])
    }

    /// Skips the host and the port that each side sends during the handshake.
    pub(super) async fn skip_address(&mut self) -> Result<(), ReadError> {
        let host_length = u16::from_be_bytes([self.read_byte().await?, self.read_byte().await?]);
        let port_length = size_of::<i32>();
        self.read_bytes(usize::from(host_length) + port_length)
            .await?;
        Ok(())
    }

    /// Runs `step` on the unread bytes, and reads more for as long as `step` returns `None`.
    async fn parse<Parsed>(
        &mut self,
        mut step: impl FnMut(&mut &[u8]) -> Result<Option<Parsed>, Error>,
    ) -> Result<Parsed, ReadError> {
        loop {
            let mut input = self.unread();
            let parsed = step(&mut input)?;
            self.consumed = self.buffer.len() - input.len();
            match parsed {
                Some(parsed) => return Ok(parsed),
                None => self.fill_buffer().await?,
            }
        }
    }

    /// Reads `COUNT` bytes of block data from the object stream that `parser` is parsing.
    pub(super) async fn read_block_data<const COUNT: usize>(
        &mut self,
        parser: &mut Parser,
    ) -> Result<[u8; COUNT], ReadError> {
        self.parse(|input| parser.bytes(input)).await
    }

    /// Reads a value of the type `primitive`, or an object if `primitive` is `None`.
    pub(super) async fn read_value(
        &mut self,
        parser: &mut Parser,
        primitive: Option<Primitive>,
    ) -> Result<Value, ReadError> {
        self.parse(|input| parser.value(primitive, input)).await
    }

    /// Waits for the peer to close the connection. Never completes if the peer sends data first.
    pub(super) async fn closed(&mut self) {
        self.deadline = None;
        if !self.unread().is_empty() || self.fill_buffer().await.is_ok() {
            std::future::pending::<()>().await;
        }
    }

    /// Returns whether the connection is still open, and no unexpected data has arrived.
    pub(super) fn is_reusable(&mut self) -> bool {
        self.unread().is_empty() && self.fill_buffer().now_or_never().is_none()
    }

    pub(super) async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.write_all(bytes).await?;
        self.stream.flush().await
    }

    /// Sends `bytes` in chunks, and fails if the peer takes longer than `limit` to accept a chunk.
    pub(super) async fn send_with_timeout(
        &mut self,
        bytes: &[u8],
        limit: Duration,
    ) -> io::Result<()> {
        const CHUNK_SIZE: usize = 256 * 1024;
        for chunk in bytes.chunks(CHUNK_SIZE) {
            timeout(limit, self.send(chunk)).await??;
        }
        Ok(())
    }

    /// Shuts down the write side, and discards input until the peer closes or `limit` passes.
    ///
    /// Java does not read the reply until it has sent its whole call. Closing with unread input
    /// would reset the connection, and Java would lose the reply.
    pub(super) async fn linger(&mut self, limit: Duration) {
        self.buffer = Vec::new();
        self.consumed = 0;
        let discarding = async {
            self.stream.shutdown().await?;
            tokio::io::copy(&mut self.stream, &mut tokio::io::sink()).await
        };
        let _ = timeout(limit, discarding).await;
    }
}
