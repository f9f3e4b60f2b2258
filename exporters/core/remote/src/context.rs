//! What travels with a call, beside its arguments.

use std::collections::BTreeMap;
use std::fmt;
use std::future::poll_fn;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, Instant};

use crate::{Principal, TraceContext};

/// Longer timeouts are cut to this, so that no peer can make a clock overflow.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(30 * 24 * 60 * 60);

tokio::task_local! {
    static CURRENT: CallContext;
}

/// The principal, deadline, peer, metadata and trace of the call that is being handled, and what
/// the calls made from here will carry.
///
/// Calls made inside a handler inherit its deadline and trace. Its principal and the metadata that
/// came in are not passed on. A context follows a future, so a spawned task has none until it is
/// given one with [`scope`](Self::scope).
///
/// ```
/// use std::time::Duration;
/// use wirebean::remote::CallContext;
///
/// async fn for_acme<T>(calls: impl Future<Output = T>) -> T {
///     let context = CallContext::current().with_timeout(Duration::from_secs(2));
///     context.with_metadata("tenant", "acme").scope(calls).await
/// }
/// ```
#[derive(Clone, Default)]
pub struct CallContext {
    pub(crate) details: Arc<Details>,
}

#[derive(Clone, Default)]
pub(crate) struct Details {
    pub(crate) principal: Option<Principal>,
    pub(crate) peer: Option<SocketAddr>,
    pub(crate) deadline: Option<Instant>,
    pub(crate) trace: Option<TraceContext>,
    pub(crate) received: BTreeMap<String, String>,
    pub(crate) to_send: BTreeMap<String, String>,
}

pub(crate) fn deadline_after(start: Instant, timeout: Duration) -> Instant {
    start + timeout.min(LONGEST_TIMEOUT)
}

/// Runs `work`, unless `deadline` passes first. Work that never waits needs no timer.
pub(crate) async fn until<Work: Future>(
    deadline: Option<Instant>,
    mut work: Pin<&mut Work>,
) -> Option<Work::Output> {
    let first = poll_fn(|context| Poll::Ready(work.as_mut().poll(context))).await;
    match (first, deadline) {
        (Poll::Ready(output), _) => Some(output),
        (Poll::Pending, Some(deadline)) => {
            tokio::time::timeout_at(deadline.into(), work).await.ok()
        }
        (Poll::Pending, None) => Some(work.await),
    }
}

impl CallContext {
    /// An empty context, which inherits nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// The context of the running code; an empty one outside any call or scope.
    pub fn current() -> Self {
        CURRENT.try_with(Self::clone).unwrap_or_default()
    }

    pub(crate) fn with_current<T>(read: impl FnOnce(&Details) -> T) -> Option<T> {
        CURRENT.try_with(|current| read(&current.details)).ok()
    }

    /// Who is calling, unless the caller is anonymous.
    pub fn principal(&self) -> Option<&Principal> {
        self.details.principal.as_ref()
    }

    /// The address that the call came from.
    pub fn peer(&self) -> Option<SocketAddr> {
        self.details.peer
    }

    /// When the caller stops waiting. A `#[run_to_completion]` handler has none.
    pub fn deadline(&self) -> Option<Instant> {
        self.details.deadline
    }

    /// The time until the deadline; zero once it has passed.
    pub fn remaining(&self) -> Option<Duration> {
        Some(self.deadline()?.saturating_duration_since(Instant::now()))
    }

    /// This call's place in its trace.
    pub fn trace(&self) -> Option<&TraceContext> {
        self.details.trace.as_ref()
    }

    /// One value of the metadata, whether it came with the call or was set here.
    pub fn metadata(&self, key: &str) -> Option<&str> {
        let Details {
            received, to_send, ..
        } = &*self.details;
        to_send
            .get(key)
            .or_else(|| received.get(key))
            .map(String::as_str)
    }

    /// All of the metadata.
    pub fn all_metadata(&self) -> impl Iterator<Item = (&str, &str)> {
        let Details {
            received, to_send, ..
        } = &*self.details;
        let not_overridden = received
            .iter()
            .filter(|(key, _)| !to_send.contains_key(*key));
        not_overridden
            .chain(to_send)
            .map(|(key, value)| (key.as_str(), value.as_str()))
    }

    /// Brings the deadline forward to `timeout` from now. It never moves one back, and a proxy's
    /// own `timeout` holds too.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        self.with_deadline(deadline_after(Instant::now(), timeout))
    }

    /// Brings the deadline forward to `deadline`.
    #[must_use]
    pub fn with_deadline(mut self, deadline: Instant) -> Self {
        let own = &mut self.edit().deadline;
        *own = Some(own.map_or(deadline, |own| own.min(deadline)));
        self
    }

    /// Adds metadata for the calls that are made in this context.
    #[must_use]
    pub fn with_metadata(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.edit().to_send.insert(key.into(), value.into());
        self
    }

    /// Makes the calls in this context children of `trace`.
    #[must_use]
    pub fn with_trace(mut self, trace: TraceContext) -> Self {
        self.edit().trace = Some(trace);
        self
    }

    /// Runs `work` with this as the [`current`](Self::current) context.
    pub fn scope<Work: Future>(self, work: Work) -> impl Future<Output = Work::Output> {
        CURRENT.scope(self, work)
    }

    pub(crate) fn edit(&mut self) -> &mut Details {
        Arc::make_mut(&mut self.details)
    }
}

impl Details {
    pub(crate) fn into_context(self) -> CallContext {
        CallContext {
            details: Arc::new(self),
        }
    }
}

/// Shows the metadata's keys alone, since a value may be a credential.
impl fmt::Debug for CallContext {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys: Vec<&str> = self.all_metadata().map(|(key, _)| key).collect();
        formatter
            .debug_struct("CallContext")
            .field("principal", &self.principal())
            .field("peer", &self.peer())
            .field("remaining", &self.remaining())
            .field("trace", &self.trace())
            .field("metadata", &keys)
            .finish()
    }
}
