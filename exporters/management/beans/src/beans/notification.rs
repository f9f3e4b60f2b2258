//! What beans tell whoever listens.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};
use std::time::SystemTime;

use parking_lot::Mutex;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::ObjectName;

/// Something that happened to a bean.
#[derive(Debug, Clone)]
pub struct Notification {
    kind: String,
    message: String,
    pub(crate) data: Value,
    pub(crate) bean: Option<ObjectName>,
    sequence: u64,
    time: SystemTime,
}

impl Notification {
    /// The kind of a bean's arrival.
    pub const REGISTERED: &str = "JMX.mbean.registered";
    /// The kind of a bean's departure.
    pub const UNREGISTERED: &str = "JMX.mbean.unregistered";
    /// The kind of a write. Its data has `attributeName`, `oldValue` and `newValue`.
    pub const ATTRIBUTE_CHANGED: &str = "jmx.attribute.change";

    /// A notification of a dotted kind, such as `cache.evicted`, with a message for people.
    pub fn new(kind: impl Into<String>, message: impl Into<String>) -> Self {
        Self {
            kind: kind.into(),
            message: message.into(),
            data: Value::Null,
            bean: None,
            sequence: 0,
            time: SystemTime::now(),
        }
    }

    /// Adds data for programs. What JSON cannot hold is left out.
    #[must_use]
    pub fn with_data(mut self, data: impl Serialize) -> Self {
        self.data = serde_json::to_value(data).unwrap_or_default();
        self
    }

    /// Its kind.
    pub fn kind(&self) -> &str {
        &self.kind
    }

    /// Its message.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Its data, if that is a `T`.
    pub fn data<T: DeserializeOwned>(&self) -> Option<T> {
        T::deserialize(&self.data).ok()
    }

    /// The bean that it is about. Every one that a listener gets has one.
    pub fn bean(&self) -> Option<&ObjectName> {
        self.bean.as_ref()
    }

    /// Its number among all of its server, from 1.
    pub fn sequence(&self) -> u64 {
        self.sequence
    }

    /// When it happened.
    pub fn time(&self) -> SystemTime {
        self.time
    }
}

struct Listener {
    pattern: ObjectName,
    hear: Box<dyn Fn(&Notification) + Send + Sync>,
}

#[derive(Default)]
pub(super) struct Listeners {
    all: Mutex<Vec<Arc<Listener>>>,
    /// Only has to give each number once.
    sequence: AtomicU64,
}

impl Listeners {
    pub(super) fn add(
        self: &Arc<Self>,
        pattern: ObjectName,
        hear: impl Fn(&Notification) + Send + Sync + 'static,
    ) -> Subscription {
        let listener = Arc::new(Listener {
            pattern,
            hear: Box::new(hear),
        });
        self.all.lock().push(listener.clone());
        Subscription {
            listeners: Arc::downgrade(self),
            listener: Arc::downgrade(&listener),
        }
    }

    /// Listeners run outside the lock, so one may use the server.
    pub(super) fn tell(&self, bean: &ObjectName, mut notification: Notification) {
        notification.bean = Some(bean.clone());
        notification.sequence = self.sequence.fetch_add(1, Ordering::Relaxed) + 1;
        let interested: Vec<_> = self
            .all
            .lock()
            .iter()
            .filter(|listener| listener.pattern.matches(bean))
            .cloned()
            .collect();
        for listener in interested {
            if catch_unwind(AssertUnwindSafe(|| (listener.hear)(&notification))).is_err() {
                tracing::error!("a listener for `{}` panicked", listener.pattern);
            }
        }
    }

    pub(super) fn clear(&self) {
        let all = std::mem::take(&mut *self.all.lock());
        drop(all);
    }
}

/// Keeps a listener listening until it is dropped.
#[must_use = "the listener stops when this is dropped"]
pub struct Subscription {
    listeners: Weak<Listeners>,
    listener: Weak<Listener>,
}

impl Drop for Subscription {
    fn drop(&mut self) {
        if let (Some(listeners), Some(listener)) =
            (self.listeners.upgrade(), self.listener.upgrade())
        {
            listeners
                .all
                .lock()
                .retain(|other| !Arc::ptr_eq(other, &listener));
        }
    }
}

impl fmt::Debug for Subscription {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Subscription")
            .finish_non_exhaustive()
    }
}
