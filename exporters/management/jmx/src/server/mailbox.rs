//! One client's listeners, and the notifications that wait for it.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;
use wirebean_management::{Notification, ObjectName};

use super::filter::Filter;
use super::thrown::{IO, Thrown};

/// A notification, with the number of the listener that it is for.
pub(super) type Letter = (i32, Arc<Notification>);

pub(super) struct Mailbox {
    most_listeners: usize,
    most_letters: usize,
    state: Mutex<State>,
    changed: Notify,
}

#[derive(Default)]
struct State {
    listeners: BTreeMap<ObjectName, Vec<(i32, Filter)>>,
    last_listener: i32,
    letters: VecDeque<Letter>,
    /// The number of the first of the letters.
    earliest: i64,
    is_closed: bool,
}

/// What one poll gets. If `earliest` is past the number that was asked for, some were lost.
pub(super) struct Fetched {
    pub(super) earliest: i64,
    pub(super) letters: Vec<Letter>,
}

impl Mailbox {
    pub(super) fn new(most_listeners: usize, most_letters: usize) -> Self {
        Self {
            most_listeners,
            most_letters,
            state: Mutex::default(),
            changed: Notify::new(),
        }
    }

    /// Adds all or none, and gives their numbers.
    pub(super) fn add(&self, wanted: Vec<(ObjectName, Filter)>) -> Result<Vec<i32>, Thrown> {
        let mut state = self.state.lock();
        if state.listeners.values().map(Vec::len).sum::<usize>() + wanted.len()
            > self.most_listeners
        {
            let limit = self.most_listeners;
            return Err(Thrown::new(
                IO,
                format!(
                    "the client's listeners are at the limit of {limit} (`management.jmx.listeners`)"
                ),
            ));
        }
        let added = wanted.into_iter().map(|(bean, filter)| {
            let number = state.last_listener.wrapping_add(1);
            state.last_listener = number;
            state
                .listeners
                .entry(bean)
                .or_default()
                .push((number, filter));
            number
        });
        Ok(added.collect())
    }

    /// As in a JVM, a number that it does not have is no error.
    pub(super) fn remove(&self, bean: &ObjectName, numbers: &[i64]) {
        let mut state = self.state.lock();
        if let Some(own) = state.listeners.get_mut(bean) {
            own.retain(|(number, _)| !numbers.contains(&i64::from(*number)));
        }
        state.listeners.retain(|_, own| !own.is_empty());
    }

    /// `shared` gives the copy that all clients keep.
    pub(super) fn deliver(
        &self,
        source: &ObjectName,
        notification: &Notification,
        shared: &impl Fn() -> Arc<Notification>,
    ) {
        let state = &mut *self.state.lock();
        let listeners = state.listeners.get(source).into_iter().flatten();
        for (number, _) in listeners.filter(|(_, filter)| filter.passes(notification)) {
            if state.letters.len() == self.most_letters {
                state.letters.pop_front();
                state.earliest += 1;
            }
            state.letters.push_back((*number, shared()));
            self.changed.notify_waiters();
        }
        if let Some(bean) = notification
            .bean()
            .filter(|_| notification.kind() == Notification::UNREGISTERED)
        {
            state.listeners.remove(bean);
        }
    }

    /// Waits for the letters from number `start` on; a negative one means the next to come. The
    /// client has those before it, so they go. None once it is closed.
    pub(super) async fn fetch(
        &self,
        start: i64,
        most: usize,
        patience: Duration,
    ) -> Option<Fetched> {
        self.state
            .lock()
            .drop_before(if start < 0 { i64::MAX } else { start });
        let arrival = async {
            loop {
                let changed = self.changed.notified();
                if self.state.lock().has_news() {
                    return;
                }
                changed.await;
            }
        };
        let _ = tokio::time::timeout(patience, arrival).await;
        let state = self.state.lock();
        (!state.is_closed).then(|| Fetched {
            earliest: state.earliest,
            letters: state.letters.iter().take(most).cloned().collect(),
        })
    }

    pub(super) fn close(&self) {
        self.state.lock().is_closed = true;
        self.changed.notify_waiters();
    }
}

impl State {
    fn has_news(&self) -> bool {
        self.is_closed || !self.letters.is_empty()
    }

    fn drop_before(&mut self, number: i64) {
        while self.earliest < number && self.letters.pop_front().is_some() {
            self.earliest += 1;
        }
    }
}
