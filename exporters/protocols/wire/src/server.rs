//! Serves the calls of one connection.

use std::pin::pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Waker};

use async_trait::async_trait;
use bytes::Bytes;
use rustc_hash::FxHashMap;
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::timeout;
use tokio_util::sync::ReusableBoxFuture;
use wirebean_container::{Definition, Needs};
use wirebean_remote::{Caller, Connection, Dispatcher, ErrorKind, Exports, RemoteError, Server};

use crate::frame::{Header, kind};
use crate::inbox::Frame;
use crate::link::{Broken, Event, Link};
use crate::message;
use crate::preface::Preface;

/// The name of the protocol, and of its listener.
pub(crate) const NAME: &str = "wire";

pub(crate) struct WireServer {
    exports: Arc<Exports>,
    dispatcher: OnceLock<Dispatcher>,
}

impl WireServer {
    pub(crate) fn definition() -> Definition {
        let mut needs = Needs::new();
        let exports = needs.inject("exports");
        let definition = Definition::from_fn(NAME, needs, move |arguments| {
            Ok(Arc::new(Self {
                exports: arguments.take(exports)?,
                dispatcher: OnceLock::new(),
            }))
        });
        definition
            .provides::<dyn Server>(|this| this)
            .internal()
            .into()
    }

    async fn greet(&self, connection: Connection) -> Option<Conversation> {
        let limits = *self.exports.limits();
        let (caller, draining) = (connection.caller().clone(), connection.draining());
        let mut stream = connection.into_stream();
        let greeting = async {
            let preface = Preface::read(&mut stream).await?;
            Preface::write(&mut stream, &limits).await.map(|()| preface)
        };
        let greeted = tokio::select! {
            greeted = timeout(limits.request_time(), greeting) => greeted.ok()?,
            () = draining => return None,
        };
        let preface = greeted
            .inspect_err(
                |error| tracing::debug!(peer = ?caller.peer(), "no `wire` client: {error}"),
            )
            .ok()?;
        Some(Conversation {
            link: Link::new(stream, limits, false),
            dispatcher: self
                .dispatcher
                .get_or_init(|| self.exports.dispatcher(NAME))
                .clone(),
            caller,
            peer_size: preface.message_size,
            last_id: 0,
            is_going_away: false,
            has_one_worker: tokio::runtime::Handle::current().metrics().num_workers() == 1,
            tasks: JoinSet::new(),
            running: FxHashMap::default(),
            spare: None,
        })
    }
}

#[async_trait]
impl Server for WireServer {
    async fn serve(&self, connection: Connection) {
        let draining = connection.draining();
        let Some(mut conversation) = self.greet(connection).await else {
            return;
        };
        match conversation.run(draining).await {
            Ok(()) => conversation.link.close().await,
            Err(Broken::Closed) => {}
            Err(broken) => {
                tracing::debug!(peer = ?conversation.caller.peer(), "a `wire` connection ends: {broken}")
            }
        }
    }

    async fn refuse(&self, connection: Connection, reason: RemoteError) {
        if let Some(mut conversation) = self.greet(connection).await {
            conversation.go_away(&reason);
            conversation.link.close().await;
        }
    }
}

struct Conversation {
    link: Link,
    dispatcher: Dispatcher,
    caller: Caller,
    peer_size: usize,
    /// Of the last call that was taken. Ids rise, so every later one is known never to have run.
    last_id: u64,
    is_going_away: bool,
    has_one_worker: bool,
    /// Dropping it cancels the calls, which is what a lost connection has to do.
    tasks: JoinSet<u64>,
    running: FxHashMap<u64, AbortHandle>,
    /// The memory of a call that needed no task, for the next.
    spare: Option<ReusableBoxFuture<'static, u64>>,
}

impl Conversation {
    /// Returns `Ok` once it has gone away and its calls have finished.
    async fn run(&mut self, draining: impl Future<Output = ()>) -> Result<(), Broken> {
        let mut draining = pin!(draining);
        while !(self.is_going_away && self.tasks.is_empty()) {
            tokio::select! {
                biased;
                Some(finished) = self.tasks.join_next(), if !self.tasks.is_empty() => {
                    if let Ok(id) = finished {
                        self.running.remove(&id);
                    }
                }
                () = &mut draining, if !self.is_going_away => {
                    self.go_away(&RemoteError::new(ErrorKind::Unavailable, "the server is shutting down"));
                }
                event = self.link.next() => match event? {
                    Event::Frame(frame) => self.on_frames(frame)?,
                    Event::Stalled => self.go_away(&self.dispatcher.limits().too_slow()),
                },
            }
        }
        Ok(())
    }

    fn go_away(&mut self, reason: &RemoteError) {
        if !std::mem::replace(&mut self.is_going_away, true) {
            self.link.outbox().send(
                message::write_failure(kind::GOING_AWAY, reason),
                self.last_id,
            );
        }
    }

    /// Handles `first`, and those that have come with it.
    fn on_frames(&mut self, first: Frame) -> Result<(), Broken> {
        let running_before = self.tasks.len();
        self.on_frame(first)?;
        while let Some(frame) = self.link.frame_at_hand()? {
            self.on_frame(frame)?;
        }
        if !self.has_one_worker && self.tasks.len() == running_before + 1 {
            // tokio runs a lone new task on this worker and wakes no other, so nobody would watch
            // the sockets while that task computes. A second task makes it wake one.
            tokio::spawn(async {});
        }
        Ok(())
    }

    fn on_frame(&mut self, Frame { header, body }: Frame) -> Result<(), Broken> {
        match header.kind {
            kind::CALL if self.is_going_away => {}
            kind::CALL if header.id > self.last_id => {
                self.last_id = header.id;
                match body {
                    Some(body) => self.on_call(header, &body)?,
                    None => self.fail(header.id, &self.dispatcher.limits().too_large("the call")),
                }
            }
            kind::CANCEL => self
                .running
                .remove(&header.id)
                .iter()
                .for_each(AbortHandle::abort),
            _ => return Err(Broken::Malformed),
        }
        Ok(())
    }

    fn fail(&self, id: u64, failure: &RemoteError) {
        self.link
            .outbox()
            .send(message::write_failure(kind::FAILURE, failure), id);
    }

    fn on_call(&mut self, Header { id, flags, .. }: Header, body: &Bytes) -> Result<(), Broken> {
        let mut caller = self.caller.clone();
        let head = message::read_head(body, flags, &mut caller).ok_or(Broken::Malformed)?;
        // The dispatcher counts only the calls whose tasks have begun.
        if self.running.len() > self.dispatcher.limits().calls_in_flight() {
            self.fail(id, &self.dispatcher.limits().too_many_calls());
            return Ok(());
        }
        let target = self.dispatcher.find(head.service, head.method);
        let arguments = body.slice_ref(head.arguments);
        let (dispatcher, outbox, peer_size) = (
            self.dispatcher.clone(),
            self.link.outbox().clone(),
            self.peer_size,
        );
        let call = async move {
            if outbox.is_full() {
                Box::pin(outbox.room()).await;
            }
            let limits = dispatcher.limits();
            let read = move |method| message::read_arguments(&arguments, method, limits);
            let outcome = dispatcher.call(target, caller, read).await;
            outbox.send(message::write_outcome(outcome, limits, peer_size), id);
            id
        };
        let mut call = match self.spare.take() {
            Some(mut spare) => {
                spare.set(call);
                spare
            }
            None => ReusableBoxFuture::new(call),
        };
        // With one worker a task gains nothing for a handler that never waits. With more, it keeps
        // one that computes from holding up the connection.
        if self.has_one_worker
            && call
                .poll(&mut Context::from_waker(Waker::noop()))
                .is_ready()
        {
            self.spare = Some(call);
            return Ok(());
        }
        self.running.insert(id, self.tasks.spawn(call));
        Ok(())
    }
}
