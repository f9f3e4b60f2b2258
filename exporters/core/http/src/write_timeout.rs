//! A stream whose peer cannot hold it for ever by not reading, and that closes gently.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Sleep, sleep};
use wirebean_remote::Stream;

/// Closing with unread input resets the connection, and the peer may never see why its request was
/// refused. So input is thrown away until it pauses for this long.
const LINGER: Duration = Duration::from_millis(100);

pub(crate) struct Patient {
    stream: Stream,
    patience: Duration,
    /// Runs while a write is stuck, or while the stream is closing.
    stall: Option<Pin<Box<Sleep>>>,
    linger: Option<Pin<Box<Sleep>>>,
}

impl Patient {
    pub(crate) fn new(stream: Stream, patience: Duration) -> Self {
        Self {
            stream,
            patience,
            stall: None,
            linger: None,
        }
    }

    fn watch<T>(
        &mut self,
        context: &mut Context<'_>,
        progress: Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        if progress.is_ready() {
            self.stall = None;
            return progress;
        }
        ready!(self.poll_patience(context));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    fn poll_patience(&mut self, context: &mut Context<'_>) -> Poll<()> {
        self.stall
            .get_or_insert_with(|| Box::pin(sleep(self.patience)))
            .as_mut()
            .poll(context)
    }
}

impl AsyncRead for Patient {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Patient {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let this = self.get_mut();
        let progress = Pin::new(&mut this.stream).poll_write(context, bytes);
        this.watch(context, progress)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let progress = Pin::new(&mut self.stream).poll_write_vectored(context, slices);
        self.watch(context, progress)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let progress = Pin::new(&mut self.stream).poll_flush(context);
        self.watch(context, progress)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.linger.is_none() {
            let progress = Pin::new(&mut self.stream).poll_shutdown(context);
            ready!(self.watch(context, progress))?;
        }
        let mut scrap = [0; 8192];
        while self.poll_patience(context).is_pending() {
            let mut buffer = ReadBuf::new(&mut scrap);
            match Pin::new(&mut self.stream).poll_read(context, &mut buffer) {
                Poll::Ready(Ok(())) if !buffer.filled().is_empty() => {
                    self.linger = Some(Box::pin(sleep(LINGER)))
                }
                Poll::Ready(_) => break,
                Poll::Pending => {
                    return self
                        .linger
                        .get_or_insert_with(|| Box::pin(sleep(LINGER)))
                        .as_mut()
                        .poll(context)
                        .map(Ok);
                }
            }
        }
        Poll::Ready(Ok(()))
    }
}
