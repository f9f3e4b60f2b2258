//! Frames on their way out. Any task adds to it; the connection's task writes them all at once.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::Waker;

use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::frame::{Draft, LARGEST_COPIED};

/// With this much unwritten, no further work is begun for the connection.
const FULL: usize = 1024 * 1024;

#[derive(Default)]
pub(crate) struct Outbox {
    queue: Mutex<Queue>,
    /// The bytes that were added and are not written yet. It is raised under the queue's lock.
    backlog: AtomicUsize,
    room: Notify,
}

#[derive(Default)]
struct Queue {
    chunks: VecDeque<Vec<u8>>,
    /// A chunk that has been written, to be filled again.
    spare: Vec<u8>,
    /// All the bytes ever added.
    total: u64,
    writer: Option<Waker>,
    closed: bool,
}

impl Outbox {
    /// Adds a frame, and gives the position in the stream at which it ends.
    pub(crate) fn send(&self, mut draft: Draft, id: u64) -> u64 {
        draft.seal(id);
        let size = draft.bytes.len();
        let mut guard = self.queue.lock();
        let queue = &mut *guard;
        queue.total += size as u64;
        if queue.closed {
            return queue.total;
        }
        match queue.chunks.back_mut() {
            _ if size > LARGEST_COPIED => queue.chunks.push_back(std::mem::take(&mut draft.bytes)),
            Some(last) if last.len() < LARGEST_COPIED => last.extend_from_slice(&draft.bytes),
            _ => {
                queue.spare.extend_from_slice(&draft.bytes);
                queue.chunks.push_back(std::mem::take(&mut queue.spare));
            }
        }
        self.backlog.fetch_add(size, Ordering::SeqCst);
        let (end, writer) = (queue.total, queue.writer.take());
        drop(guard);
        writer.into_iter().for_each(Waker::wake);
        end
    }

    /// The next bytes to write, in exchange for the last. With none, `writer` is woken for more.
    pub(crate) fn exchange(&self, mut written: Vec<u8>, writer: &Waker) -> Option<Vec<u8>> {
        let mut queue = self.queue.lock();
        if (1..=2 * LARGEST_COPIED).contains(&written.capacity()) {
            written.clear();
            queue.spare = written;
        }
        let chunk = queue.chunks.pop_front();
        queue.writer = chunk.is_none().then(|| writer.clone());
        chunk
    }

    /// The writer is awake, and will look again before it sleeps.
    pub(crate) fn forget_writer(&self) {
        self.queue.lock().writer = None;
    }

    pub(crate) fn note_written(&self, count: usize) {
        let before = self.backlog.fetch_sub(count, Ordering::SeqCst);
        if before >= FULL && before - count < FULL {
            self.room.notify_waiters();
        }
    }

    pub(crate) fn backlog(&self) -> usize {
        self.backlog.load(Ordering::SeqCst)
    }

    pub(crate) fn is_full(&self) -> bool {
        self.backlog() >= FULL
    }

    /// Waits until it is not full, or is closed.
    pub(crate) async fn room(&self) {
        while self.is_full() {
            let notified = self.room.notified();
            if self.is_full() {
                notified.await;
            }
        }
    }

    pub(crate) fn shrink(&self) {
        self.queue.lock().spare = Vec::new();
    }

    /// Nothing more will be written.
    pub(crate) fn close(&self) {
        let mut queue = self.queue.lock();
        queue.closed = true;
        queue.chunks.clear();
        self.backlog.store(0, Ordering::SeqCst);
        self.room.notify_waiters();
    }
}
