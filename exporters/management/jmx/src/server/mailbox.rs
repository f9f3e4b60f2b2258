//! One session's notification listeners, and the queue of notifications that its client polls.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;
use wirebean_java::ExceptionClass;
use wirebean_management::{Notification, ObjectName};

use super::filter::Filter;
use super::thrown::Thrown;

/// A notification for one listener.
#[derive(Clone)]
pub(super) struct TargetedNotification {
    pub(super) listener_id: i32,
    pub(super) notification: Arc<Notification>,
}

pub(super) struct Mailbox {
    max_listeners: usize,
    /// The capacity of the queue. When the queue is full, its oldest notification is dropped.
    max_queued: usize,
    state: Mutex<State>,
    /// Wakes the waiting polls when a notification is queued or the mailbox is closed.
    changed: Notify,
}

#[derive(Default)]
struct State {
    /// The listeners, by the bean that they listen to.
    listeners: BTreeMap<ObjectName, Vec<Listener>>,
    last_listener_id: i32,
    queue: VecDeque<TargetedNotification>,
    /// The sequence number of the first notification in `queue`.
    first_sequence: i64,
    is_closed: bool,
}

struct Listener {
    id: i32,
    filter: Filter,
}

/// The result of one poll.
pub(super) struct Fetched {
    /// The sequence number of the first notification. If it is greater than the number that the
    /// client asked for, some notifications were lost.
    pub(super) first_sequence: i64,
    pub(super) notifications: Vec<TargetedNotification>,
}

impl Mailbox {
    pub(super) fn new(max_listeners: usize, max_queued: usize) -> Self {
        Self {
            max_listeners,
            max_queued,
            state: Mutex::default(),
            changed: Notify::new(),
        }
    }

    /// Adds a listener for each bean and filter, and returns the ids of the listeners.
    ///
    /// If the listeners would exceed the limit, adds none of them.
    pub(super) fn add_listeners(
        &self,
        requested: Vec<(ObjectName, Filter)>,
    ) -> Result<Vec<i32>, Thrown> {
        let mut state = self.state.lock();
        let existing: usize = state.listeners.values().map(Vec::len).sum();
        if existing + requested.len() > self.max_listeners {
            let message = format!(
                "the client's listeners are at the limit of {} (`management.jmx.listeners`)",
                self.max_listeners
            );
            return Err(Thrown::new(ExceptionClass::IO, message));
        }

        let mut ids = Vec::with_capacity(requested.len());
        for (bean, filter) in requested {
            let id = state.last_listener_id.wrapping_add(1);
            state.last_listener_id = id;
            let listeners = state.listeners.entry(bean).or_default();
            listeners.push(Listener { id, filter });
            ids.push(id);
        }
        Ok(ids)
    }

    /// Removes the listeners on `bean` that have these `ids`. As in a JVM, ignores an unknown id.
    pub(super) fn remove_listeners(&self, bean: &ObjectName, ids: &[i64]) {
        let mut state = self.state.lock();
        if let Some(listeners) = state.listeners.get_mut(bean) {
            listeners.retain(|listener| !ids.contains(&i64::from(listener.id)));
        }
        state.listeners.retain(|_, listeners| !listeners.is_empty());
    }

    /// Queues `notification` for each listener on `source` whose filter it passes.
    ///
    /// `shared_copy` returns the one copy of the notification that all sessions share.
    pub(super) fn deliver(
        &self,
        source: &ObjectName,
        notification: &Notification,
        shared_copy: &impl Fn() -> Arc<Notification>,
    ) {
        let state = &mut *self.state.lock();
        for listener in state.listeners.get(source).into_iter().flatten() {
            if !listener.filter.passes(notification) {
                continue;
            }
            if state.queue.len() == self.max_queued {
                state.queue.pop_front();
                state.first_sequence += 1;
            }
            state.queue.push_back(TargetedNotification {
                listener_id: listener.id,
                notification: shared_copy(),
            });
            self.changed.notify_waiters();
        }

        if notification.kind() == Notification::UNREGISTERED
            && let Some(bean) = notification.bean()
        {
            state.listeners.remove(bean);
        }
    }

    /// Waits up to `timeout` for notifications, and returns at most `max_count` of them.
    ///
    /// `start` is the sequence number of the first notification that the client wants. The client
    /// already has the earlier notifications, so they are discarded. A negative `start` asks for
    /// new notifications only.
    ///
    /// Returns `None` if the mailbox is closed.
    pub(super) async fn fetch(
        &self,
        start: i64,
        max_count: usize,
        timeout: Duration,
    ) -> Option<Fetched> {
        let start = if start < 0 { i64::MAX } else { start };
        self.state.lock().discard_before(start);

        let _ = tokio::time::timeout(timeout, self.wait_until_ready()).await;

        let state = self.state.lock();
        if state.is_closed {
            return None;
        }
        Some(Fetched {
            first_sequence: state.first_sequence,
            notifications: state.queue.iter().take(max_count).cloned().collect(),
        })
    }

    async fn wait_until_ready(&self) {
        loop {
            // Subscribe before checking, so that a change in between is not missed.
            let changed = self.changed.notified();
            if self.state.lock().can_answer_poll() {
                return;
            }
            changed.await;
        }
    }

    pub(super) fn close(&self) {
        self.state.lock().is_closed = true;
        self.changed.notify_waiters();
    }
}

impl State {
    fn can_answer_poll(&self) -> bool {
        self.is_closed || !self.queue.is_empty()
    }

    fn discard_before(&mut self, sequence: i64) {
        while self.first_sequence < sequence && self.queue.pop_front().is_some() {
            self.first_sequence += 1;
        }
    }
}
