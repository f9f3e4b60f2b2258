//! The write queue of a connection. Any task can add frames, and the connection's task writes them
//! in batches.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::Waker;

use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::frame::{MAX_COPIED_SIZE, OutgoingFrame};

/// The number of unwritten bytes at which the outbox is full. No new call starts on a connection
/// whose outbox is full.
const MAX_BACKLOG: usize = 1024 * 1024;

#[derive(Default)]
pub(crate) struct Outbox {
    queue: Mutex<Queue>,
    /// The number of bytes that were added and are not written yet. It is only increased while
    /// `queue` is locked.
    backlog: AtomicUsize,
    /// Notified when the outbox stops being full.
    space_available: Notify,
}

#[derive(Default)]
struct Queue {
    /// The bytes to write. Each chunk holds one or more whole frames.
    chunks: VecDeque<Vec<u8>>,
    /// The emptied buffer of a chunk that has been written. The next chunk reuses it.
    spare_chunk: Vec<u8>,
    /// The number of bytes that have been added since the connection was opened.
    total_added: u64,
    /// The waker of the connection's task, while that task waits for something to write.
    writer: Option<Waker>,
    is_closed: bool,
}

impl Queue {
    /// Moves a large frame into a chunk of its own, and copies a small frame into a shared chunk.
    fn push(&mut self, frame: &mut OutgoingFrame) {
        if frame.bytes.len() > MAX_COPIED_SIZE {
            self.chunks.push_back(std::mem::take(&mut frame.bytes));
        } else if let Some(last) = self.chunks.back_mut()
            && last.len() < MAX_COPIED_SIZE
        {
            last.extend_from_slice(&frame.bytes);
        } else {
            let mut chunk = std::mem::take(&mut self.spare_chunk);
            chunk.extend_from_slice(&frame.bytes);
            self.chunks.push_back(chunk);
        }
    }
}

impl Outbox {
    /// Queues a frame, and returns the offset in the stream at which the frame ends. If the outbox
    /// is closed, the frame is dropped.
    pub(crate) fn send(&self, mut frame: OutgoingFrame, id: u64) -> u64 {
        frame.finish(id);
        let size = frame.bytes.len();

        let mut queue = self.queue.lock();
        queue.total_added += size as u64;
        let end_offset = queue.total_added;
        if queue.is_closed {
            return end_offset;
        }
        queue.push(&mut frame);
        self.backlog.fetch_add(size, Ordering::SeqCst);
        let writer = queue.writer.take();
        drop(queue);

        if let Some(writer) = writer {
            writer.wake();
        }
        end_offset
    }

    /// Returns the next chunk to write, and keeps the buffer of the chunk `written` for reuse.
    /// If there is no chunk, `writer` is woken when the next frame is queued.
    pub(crate) fn next_chunk(&self, mut written: Vec<u8>, writer: &Waker) -> Option<Vec<u8>> {
        let mut queue = self.queue.lock();
        if (1..=2 * MAX_COPIED_SIZE).contains(&written.capacity()) {
            written.clear();
            queue.spare_chunk = written;
        }

        let chunk = queue.chunks.pop_front();
        queue.writer = chunk.is_none().then(|| writer.clone());
        chunk
    }

    /// Unregisters the writer's waker, to save a needless wake-up. The writer calls this while it
    /// is running, and has to call [`next_chunk`](Self::next_chunk) again before it sleeps.
    pub(crate) fn clear_waker(&self) {
        self.queue.lock().writer = None;
    }

    /// Takes `count` bytes off the backlog, and wakes the waiting tasks if that makes space.
    pub(crate) fn record_written(&self, count: usize) {
        let before = self.backlog.fetch_sub(count, Ordering::SeqCst);
        if before >= MAX_BACKLOG && before - count < MAX_BACKLOG {
            self.space_available.notify_waiters();
        }
    }

    pub(crate) fn backlog(&self) -> usize {
        self.backlog.load(Ordering::SeqCst)
    }

    pub(crate) fn is_full(&self) -> bool {
        self.backlog() >= MAX_BACKLOG
    }

    /// Waits until the outbox is no longer full, or is closed.
    pub(crate) async fn wait_for_space(&self) {
        while self.is_full() {
            let notified = self.space_available.notified();
            // A notification from before `notified` was created is lost, so check once more.
            if self.is_full() {
                notified.await;
            }
        }
    }

    /// Frees the spare buffer, so that an idle connection keeps no memory from a burst.
    pub(crate) fn shrink(&self) {
        self.queue.lock().spare_chunk = Vec::new();
    }

    /// Drops all queued and future frames, and wakes the tasks that wait for space.
    pub(crate) fn close(&self) {
        let mut queue = self.queue.lock();
        queue.is_closed = true;
        queue.chunks.clear();
        self.backlog.store(0, Ordering::SeqCst);
        self.space_available.notify_waiters();
    }
}
