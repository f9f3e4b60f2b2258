//! One connection of a client: matches answers to calls, and knows which calls can have run.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bytes::Bytes;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use tokio::sync::oneshot;
use wirebean_remote::{Call, Endpoint, ErrorKind, RemoteError, Stream};

use crate::frame::{Draft, kind};
use crate::inbox::Frame;
use crate::link::{Broken, Event, Link};
use crate::message;
use crate::outbox::Outbox;

/// The flags and the body of a reply. The caller decodes it, in its own task.
type Reply = Result<(u8, Bytes), RemoteError>;

pub(super) struct Connection {
    endpoint: Endpoint,
    outbox: Arc<Outbox>,
    peer_size: usize,
    calls: Mutex<Calls>,
    /// Whether `calls` has a refusal. A call that misses it still meets that.
    is_refusing: AtomicBool,
}

#[derive(Default)]
struct Calls {
    pending: FxHashMap<u64, Pending>,
    last_id: u64,
    /// Why no more are taken. Its kind says that they never ran.
    refusal: Option<RemoteError>,
}

struct Pending {
    reply: oneshot::Sender<Reply>,
    /// Where its frame ends in the stream. If less was written, the server has no whole call.
    end: u64,
}

/// Tells the server when a caller has given up, however that came about.
struct Sent<'a> {
    connection: &'a Connection,
    id: Option<u64>,
}

impl Drop for Sent<'_> {
    fn drop(&mut self) {
        if let Some(id) = self.id
            && self.connection.calls.lock().pending.remove(&id).is_some()
        {
            self.connection.outbox.send(Draft::new(kind::CANCEL), id);
        }
    }
}

impl Connection {
    /// The connection, and the future that has to run for it to work.
    pub(super) fn open(
        endpoint: Endpoint,
        stream: Stream,
        peer_size: usize,
    ) -> (Arc<Self>, impl Future<Output = ()>) {
        let link = Link::new(stream, *endpoint.limits(), true);
        let connection = Arc::new(Self {
            endpoint,
            outbox: link.outbox().clone(),
            peer_size,
            calls: Mutex::default(),
            is_refusing: AtomicBool::new(false),
        });
        let driver = Driver {
            connection: connection.clone(),
            link,
            ending: Broken::Closed,
        };
        (connection, driver.run())
    }

    pub(super) fn takes_calls(&self) -> bool {
        !self.is_refusing.load(Relaxed)
    }

    pub(super) async fn exchange(&self, call: &Call) -> Reply {
        if self.outbox.is_full() {
            Box::pin(self.outbox.room()).await;
        }
        let limits = self.endpoint.limits();
        let draft = message::write_call(call, limits)?;
        message::check_size(&draft, "the call", limits, self.peer_size)?;
        let (reply, replied) = oneshot::channel();
        let mut sent = Sent {
            connection: self,
            id: None,
        };
        sent.id = Some(self.send(draft, reply)?);
        let reply = replied.await;
        sent.id = None;
        reply.unwrap_or_else(|_| Err(self.lost(&Broken::Closed)))
    }

    /// Ids have to rise in the order of the frames, so both happen under one lock.
    fn send(&self, draft: Draft, reply: oneshot::Sender<Reply>) -> Result<u64, RemoteError> {
        let mut calls = self.calls.lock();
        if let Some(refusal) = &calls.refusal {
            return Err(refusal.clone());
        }
        calls.last_id += 1;
        let id = calls.last_id;
        let end = self.outbox.send(draft, id);
        calls.pending.insert(id, Pending { reply, end });
        Ok(id)
    }

    fn on_frame(&self, Frame { header, body }: Frame) -> Result<(), Broken> {
        let failure = |body: Option<Bytes>| {
            body.as_deref()
                .and_then(message::read_failure)
                .ok_or(Broken::Malformed)
        };
        let reply = match header.kind {
            kind::REPLY => body
                .map(|body| (header.flags, body))
                .ok_or_else(|| self.endpoint.limits().too_large("the answer")),
            kind::FAILURE => Err(failure(body)?),
            kind::GOING_AWAY => {
                return failure(body).map(|reason| self.on_going_away(header.id, reason));
            }
            _ => return Err(Broken::Malformed),
        };
        // An answer to a call that was given up finds nobody waiting.
        let pending = self.calls.lock().pending.remove(&header.id);
        if let Some(pending) = pending {
            let _ = pending.reply.send(reply);
        }
        Ok(())
    }

    fn on_going_away(&self, last_taken: u64, reason: RemoteError) {
        let kind = if reason.kind().never_ran() {
            reason.kind()
        } else {
            ErrorKind::Unavailable
        };
        let refusal = RemoteError::new(kind, format!("{}: {}", self.endpoint, reason.message()));
        let mut calls = self.calls.lock();
        self.is_refusing.store(true, Relaxed);
        for (_, pending) in calls.pending.extract_if(|id, _| *id > last_taken) {
            let _ = pending.reply.send(Err(refusal.clone()));
        }
        calls.refusal = Some(refusal);
    }

    fn lost(&self, reason: &Broken) -> RemoteError {
        let message = format!(
            "the connection to {} ended during the call: {reason}",
            self.endpoint
        );
        RemoteError::new(ErrorKind::ConnectionLost, message)
    }
}

struct Driver {
    connection: Arc<Connection>,
    link: Link,
    ending: Broken,
}

impl Driver {
    async fn run(mut self) {
        self.ending = loop {
            let handled = self.link.next().await.and_then(|event| match event {
                Event::Frame(frame) => self.connection.on_frame(frame),
                // A slow answer is a matter for each call's deadline.
                Event::Stalled => Ok(()),
            });
            if let Err(broken) = handled {
                break broken;
            }
        };
    }
}

/// However the task ends, no caller is left waiting.
impl Drop for Driver {
    fn drop(&mut self) {
        let connection = &self.connection;
        let never_sent = connection.endpoint.unreachable(&self.ending);
        let mut calls = connection.calls.lock();
        connection.is_refusing.store(true, Relaxed);
        calls.refusal.get_or_insert_with(|| never_sent.clone());
        for (_, pending) in calls.pending.drain() {
            let was_sent = pending.end <= self.link.total_written();
            let _ = pending.reply.send(Err(if was_sent {
                connection.lost(&self.ending)
            } else {
                never_sent.clone()
            }));
        }
    }
}
