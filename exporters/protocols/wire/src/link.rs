//! Moves frames over one connection in both directions, and watches that the peer is alive.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;
use std::{fmt, io};

use tokio::io::{AsyncWrite, AsyncWriteExt};
use tokio::time::{Instant, Interval, MissedTickBehavior, timeout};
use wirebean_remote::{Limits, Stream};

use crate::frame::{Draft, kind};
use crate::inbox::{Frame, Inbox};
use crate::outbox::Outbox;

/// With this much to write, it is written before the next frame is read, so that the peer decodes
/// while this side still encodes.
const EAGER_WRITE: usize = 32 * 1024;

/// After this many frames, or that many bytes of them, what they lead to is run and written before
/// more are read. Otherwise the two sides would take turns at all the calls in flight.
const TURN_FRAMES: usize = 32;

/// How long a closing connection listens for the peer to close too.
const LINGER: Duration = Duration::from_millis(500);

pub(crate) enum Event {
    Frame(Frame),
    /// One frame has been arriving for longer than `request_time`.
    Stalled,
}

pub(crate) enum Broken {
    Closed,
    Silent,
    Malformed,
    Io(io::Error),
}

impl fmt::Display for Broken {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Closed => formatter.write_str("it was closed"),
            Self::Silent => {
                formatter.write_str("the peer answered no ping (`remote.limits.keep_alive`)")
            }
            Self::Malformed => formatter.write_str("the peer sent a malformed frame"),
            Self::Io(error) => error.fmt(formatter),
        }
    }
}

impl From<io::Error> for Broken {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

pub(crate) struct Link {
    stream: Stream,
    inbox: Inbox,
    outbox: Arc<Outbox>,
    chunk: Vec<u8>,
    chunk_written: usize,
    total_written: u64,
    needs_flush: bool,
    is_blocked: bool,
    /// A server stops reading calls from a peer that does not read the answers.
    reads_when_full: bool,
    /// What is left of this turn, in bytes. Each frame counts as its share at least.
    turn_left: usize,
    turn_has_ended: bool,
    watch: Watch,
}

/// Counts in ticks, so that moving a frame never needs the clock, and so that a pause of this very
/// process is not held against the peer.
struct Watch {
    ticker: Interval,
    limits: Limits,
    has_heard: bool,
    has_framed: bool,
    silence: Duration,
    has_pinged: bool,
    inside_frame: Duration,
}

impl Link {
    pub(crate) fn new(stream: Stream, limits: Limits, reads_when_full: bool) -> Self {
        let shortest = limits.keep_alive().min(limits.request_time());
        let tick = (shortest / 4).clamp(Duration::from_millis(1), Duration::from_secs(1));
        let mut ticker = tokio::time::interval_at(Instant::now() + tick, tick);
        ticker.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Self {
            stream,
            inbox: Inbox::new(limits.message_size()),
            outbox: Arc::default(),
            chunk: Vec::new(),
            chunk_written: 0,
            total_written: 0,
            needs_flush: false,
            is_blocked: false,
            reads_when_full,
            turn_left: EAGER_WRITE,
            turn_has_ended: false,
            watch: Watch {
                ticker,
                limits,
                has_heard: false,
                has_framed: false,
                silence: Duration::ZERO,
                has_pinged: false,
                inside_frame: Duration::ZERO,
            },
        }
    }

    pub(crate) fn outbox(&self) -> &Arc<Outbox> {
        &self.outbox
    }

    /// The position in the stream past which nothing has left this process.
    pub(crate) fn total_written(&self) -> u64 {
        self.total_written
    }

    /// The next frame that is not a ping. It writes while it waits, and is safe to cancel.
    pub(crate) fn next(&mut self) -> impl Future<Output = Result<Event, Broken>> {
        poll_fn(|context| self.poll_next(context))
    }

    /// What [`next`](Self::next) would give without writing or waiting.
    pub(crate) fn frame_at_hand(&mut self) -> Result<Option<Frame>, Broken> {
        match self.turn_left > 0 && self.outbox.backlog() < EAGER_WRITE {
            true => self.next_frame(),
            false => Ok(None),
        }
    }

    fn poll_next(&mut self, context: &mut Context<'_>) -> Poll<Result<Event, Broken>> {
        if self.turn_left == 0 {
            (self.turn_left, self.turn_has_ended) = (EAGER_WRITE, true);
            context.waker().wake_by_ref();
            return Poll::Pending;
        }
        loop {
            if std::mem::take(&mut self.turn_has_ended) || self.outbox.backlog() >= EAGER_WRITE {
                let _ = self.poll_write(context)?;
            }
            let may_read = self.reads_when_full || !self.outbox.is_full();
            if may_read && let Some(frame) = self.next_frame()? {
                return Poll::Ready(Ok(Event::Frame(frame)));
            }
            self.turn_left = EAGER_WRITE;
            if self.poll_write(context)?.is_ready() && !may_read {
                continue;
            }
            if self.watch.ticker.poll_tick(context).is_ready() {
                match self.tick(may_read)? {
                    Some(event) => return Poll::Ready(Ok(event)),
                    None => continue,
                }
            }
            if !self.reads_when_full && self.outbox.is_full() {
                return Poll::Pending;
            }
            if may_read {
                ready!(self.poll_read(context))?;
            }
        }
    }

    fn next_frame(&mut self) -> Result<Option<Frame>, Broken> {
        while let Some(frame) = self.inbox.next_frame() {
            self.watch.has_framed = true;
            let weight = frame.header.length.max(EAGER_WRITE / TURN_FRAMES);
            self.turn_left = self.turn_left.saturating_sub(weight);
            match frame.header.kind {
                kind::PING if !self.outbox.is_full() => {
                    _ = self.outbox.send(Draft::new(kind::PONG), frame.header.id)
                }
                kind::PING | kind::PONG | kind::FIRST_IGNORABLE.. => {}
                kind::CALL..=kind::GOING_AWAY => return Ok(Some(frame)),
                _ => return Err(Broken::Malformed),
            }
        }
        Ok(None)
    }

    fn poll_read(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Broken>> {
        let reading =
            tokio_util::io::poll_read_buf(Pin::new(&mut self.stream), context, self.inbox.room());
        if ready!(reading)? == 0 {
            return Poll::Ready(Err(Broken::Closed));
        }
        self.inbox.note_read();
        self.outbox.forget_writer();
        self.watch.has_heard = true;
        Poll::Ready(Ok(()))
    }

    /// Ready once everything in the outbox is written.
    fn poll_write(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        loop {
            if self.chunk_written == self.chunk.len() {
                self.chunk_written = 0;
                match self
                    .outbox
                    .exchange(std::mem::take(&mut self.chunk), context.waker())
                {
                    Some(chunk) => self.chunk = chunk,
                    None => break,
                }
            }
            let writing =
                Pin::new(&mut self.stream).poll_write(context, &self.chunk[self.chunk_written..]);
            // Room that comes free in a full socket shows that the peer reads.
            self.watch.has_heard |= self.is_blocked && writing.is_ready();
            self.is_blocked = writing.is_pending() && tokio::task::coop::has_budget_remaining();
            let count = match ready!(writing)? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                count => count,
            };
            self.chunk_written += count;
            self.total_written += count as u64;
            self.outbox.note_written(count);
            self.needs_flush = true;
        }
        if self.needs_flush {
            ready!(Pin::new(&mut self.stream).poll_flush(context))?;
            self.needs_flush = false;
        }
        Poll::Ready(Ok(()))
    }

    fn tick(&mut self, is_reading: bool) -> Result<Option<Event>, Broken> {
        let watch = &mut self.watch;
        let tick = watch.ticker.period();
        if std::mem::take(&mut watch.has_heard) {
            (watch.silence, watch.has_pinged) = (Duration::ZERO, false);
        } else {
            watch.silence += tick;
            self.inbox.shrink();
            self.outbox.shrink();
        }
        if watch.silence >= 2 * watch.limits.keep_alive() {
            return Err(Broken::Silent);
        }
        if watch.silence >= watch.limits.keep_alive()
            && !std::mem::replace(&mut watch.has_pinged, true)
        {
            self.outbox.send(Draft::new(kind::PING), 0);
        }
        if std::mem::take(&mut watch.has_framed) || !is_reading || !self.inbox.is_inside_frame() {
            watch.inside_frame = Duration::ZERO;
        } else {
            watch.inside_frame += tick;
        }
        let is_stalled = watch.inside_frame > watch.limits.request_time();
        watch.has_framed = is_stalled;
        Ok(is_stalled.then_some(Event::Stalled))
    }

    /// Writes what is left and says goodbye. Closing with unread input would reset the connection
    /// and could destroy the last answers on their way, so it reads on for a moment.
    pub(crate) async fn close(mut self) {
        self.inbox.discard_everything();
        let patience = self.watch.limits.request_time();
        let goodbye = async {
            poll_fn(|context| self.poll_write(context)).await?;
            self.stream.shutdown().await
        };
        if let Ok(Ok(())) = timeout(patience, goodbye).await {
            let until_closed = async {
                while poll_fn(|context| self.poll_read(context)).await.is_ok() {
                    self.inbox.next_frame();
                }
            };
            let _ = timeout(LINGER, until_closed).await;
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.outbox.close();
    }
}
