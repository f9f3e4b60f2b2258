//! One connection, and the reading of messages from it.

use std::io;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::{Instant, timeout, timeout_at};
use wirebean_java::{Error, Primitive, Value};
use wirebean_java_io::Parser;
use wirebean_remote::Stream;

const LEAST_READ: usize = 2 * 1024;
/// A buffer that a large message has grown is not kept past this size.
const MOST_KEPT: usize = 64 * 1024;

/// Why a message could not be read.
#[derive(Debug)]
pub(super) enum Broken {
    Closed(io::Error),
    TooSlow,
    Malformed(Error),
}

impl From<io::Error> for Broken {
    fn from(error: io::Error) -> Self {
        Self::Closed(error)
    }
}

impl From<Error> for Broken {
    fn from(error: Error) -> Self {
        Self::Malformed(error)
    }
}

pub(super) struct Link {
    stream: Stream,
    buffer: Vec<u8>,
    /// How much of the buffer has been used.
    taken: usize,
    /// When the message that is being read has to be there.
    pub(super) deadline: Option<Instant>,
}

impl Link {
    pub(super) fn new(stream: Stream) -> Self {
        Self {
            stream,
            buffer: Vec::new(),
            taken: 0,
            deadline: None,
        }
    }

    fn waiting(&self) -> &[u8] {
        &self.buffer[self.taken..]
    }

    async fn fill(&mut self) -> Result<(), Broken> {
        self.buffer.drain(..std::mem::take(&mut self.taken));
        if self.buffer.is_empty() && self.buffer.capacity() > MOST_KEPT {
            self.buffer = Vec::new();
        }
        self.buffer.reserve(LEAST_READ);
        let room = self.buffer.capacity() - self.buffer.len();
        let reading = self.stream.read_buf(&mut self.buffer);
        let count = match self.deadline {
            Some(deadline) => timeout_at(deadline, reading)
                .await
                .map_err(|_| Broken::TooSlow)??,
            None => reading.await?,
        };
        if count == room && self.buffer.capacity() < MOST_KEPT {
            self.buffer.reserve(count);
        }
        match count {
            0 => {
                Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the other side closed it").into())
            }
            _ => Ok(()),
        }
    }

    /// Takes bytes that are outside any object stream.
    pub(super) async fn take(&mut self, count: usize) -> Result<&[u8], Broken> {
        while self.waiting().len() < count {
            self.fill().await?;
        }
        self.taken += count;
        Ok(&self.buffer[self.taken - count..self.taken])
    }

    pub(super) async fn byte(&mut self) -> Result<u8, Broken> {
        Ok(self.take(1).await?[0])
    }

    /// Skips the host and the port with which each side tells the other where it is.
    pub(super) async fn skip_address(&mut self) -> Result<(), Broken> {
        let length = u16::from_be_bytes([self.byte().await?, self.byte().await?]);
        self.take(usize::from(length) + size_of::<i32>())
            .await
            .map(drop)
    }

    async fn parse<Parsed>(
        &mut self,
        mut step: impl FnMut(&mut &[u8]) -> Result<Option<Parsed>, Error>,
    ) -> Result<Parsed, Broken> {
        loop {
            let mut input = self.waiting();
            let parsed = step(&mut input)?;
            self.taken = self.buffer.len() - input.len();
            match parsed {
                Some(parsed) => return Ok(parsed),
                None => self.fill().await?,
            }
        }
    }

    pub(super) async fn data<const COUNT: usize>(
        &mut self,
        parser: &mut Parser,
    ) -> Result<[u8; COUNT], Broken> {
        self.parse(|input| parser.bytes(input)).await
    }

    pub(super) async fn value(
        &mut self,
        parser: &mut Parser,
        primitive: Option<Primitive>,
    ) -> Result<Value, Broken> {
        self.parse(|input| parser.value(primitive, input)).await
    }

    /// Completes if the other side closes the connection before it sends anything more.
    pub(super) async fn closed(&mut self) {
        self.deadline = None;
        if !self.waiting().is_empty() || self.fill().await.is_ok() {
            std::future::pending().await
        }
    }

    /// Whether it is open, and nothing has arrived that was not asked for.
    pub(super) fn is_quiet(&mut self) -> bool {
        self.waiting().is_empty() && self.fill().now_or_never().is_none()
    }

    pub(super) async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.write_all(bytes).await?;
        self.stream.flush().await
    }

    /// Gives up on a peer that takes nothing for `patience`.
    pub(super) async fn send_within(&mut self, bytes: &[u8], patience: Duration) -> io::Result<()> {
        const PIECE: usize = 256 * 1024;
        for piece in bytes.chunks(PIECE) {
            timeout(patience, self.send(piece)).await??;
        }
        Ok(())
    }

    /// Lets the other side finish sending. Java reads no answer until it has, and would lose one
    /// to the reset that closing now would cause.
    pub(super) async fn linger(&mut self, patience: Duration) {
        self.buffer = Vec::new();
        self.taken = 0;
        let discarding = async {
            self.stream.shutdown().await?;
            tokio::io::copy(&mut self.stream, &mut tokio::io::sink()).await
        };
        let _ = timeout(patience, discarding).await;
    }
}
