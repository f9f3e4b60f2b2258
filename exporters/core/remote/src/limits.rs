//! The table `remote.limits`, and the errors for exceeding each limit.

use std::fmt::Display;
use std::time::Duration;

use bytesize::ByteSize;
use serde::Deserialize;
use wirebean_container::Definitions;

use crate::{ErrorKind, RemoteError};

/// The highest `nesting` that can be configured. Deeper values could overflow the stack of an
/// unoptimised build.
const MAX_NESTING: usize = 512;
const MAX_MESSAGE_SIZE: ByteSize = ByteSize::gib(2);
const MAX_DURATION: Duration = Duration::from_secs(24 * 60 * 60);

/// The limits on the memory, connections and time that a peer may use.
///
/// The values come from the table `remote.limits`. A protocol gets them from
/// [`Dispatcher::limits`](crate::Dispatcher::limits) or
/// [`Endpoint::limits`](crate::Endpoint::limits).
///
/// Methods such as [`too_large`](Self::too_large) create the error for exceeding a limit. Each
/// message gives the limit's value and its configuration key.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(default)]
pub struct Limits {
    /// The table that holds `limits`, such as `remote`, for naming keys in messages.
    #[serde(skip)]
    table: &'static str,
    message_size: ByteSize,
    nesting: usize,
    batch_size: usize,
    calls_in_flight: usize,
    connections: usize,
    request_time: Duration,
    connect_time: Duration,
    keep_alive: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            table: "remote",
            message_size: ByteSize::mib(16),
            nesting: 128,
            batch_size: 1000,
            calls_in_flight: 4096,
            connections: 10_000,
            request_time: Duration::from_secs(30),
            connect_time: Duration::from_secs(5),
            keep_alive: Duration::from_secs(10),
        }
    }
}

impl Limits {
    pub(crate) fn table(&self) -> &'static str {
        self.table
    }

    /// Returns the maximum size of a call or an answer, in bytes. The default is 16 MiB.
    pub fn message_size(&self) -> usize {
        usize::try_from(self.message_size.as_u64()).unwrap_or(usize::MAX)
    }

    /// Returns the maximum depth of nesting in a value. The default is 128.
    pub fn nesting(&self) -> usize {
        self.nesting
    }

    /// Returns the maximum number of calls in one request, for a protocol that has batches. The
    /// default is 1000.
    pub fn batch_size(&self) -> usize {
        self.batch_size
    }

    /// Returns the maximum number of calls that a server runs at once. The default is 4096.
    pub fn calls_in_flight(&self) -> usize {
        self.calls_in_flight
    }

    /// Returns the maximum number of connections to one listener. The default is 10,000.
    pub fn connections(&self) -> usize {
        self.connections
    }

    /// Returns how long a peer may take to send one request. The default is 30 seconds.
    pub fn request_time(&self) -> Duration {
        self.request_time
    }

    /// Returns how long a proxy may take to open a connection. The default is 5 seconds.
    pub fn connect_time(&self) -> Duration {
        self.connect_time
    }

    /// Returns how long a peer may be silent before it is pinged. The default is 10 seconds.
    ///
    /// If the peer then stays silent for the same time again, its connection is closed.
    pub fn keep_alive(&self) -> Duration {
        self.keep_alive
    }

    /// Creates the `TooLarge` error for a message that exceeds
    /// [`message_size`](Self::message_size).
    ///
    /// `what` is the subject of the error's text, such as "the call".
    pub fn too_large(&self, what: &str) -> RemoteError {
        self.limit_error(
            ErrorKind::TooLarge,
            format!("{what} is larger than"),
            self.message_size,
            "message_size",
        )
    }

    /// Creates the `TooLarge` error for a message that exceeds the peer's limit of `size` bytes.
    ///
    /// `what` is the subject of the error's text, such as "the call".
    pub fn too_large_for_peer(&self, what: &str, size: usize) -> RemoteError {
        let error = self.limit_error(
            ErrorKind::TooLarge,
            format!("{what} is larger than"),
            ByteSize::b(size as u64),
            "message_size",
        );
        let message = format!("{}, which the receiving process sets", error.message());
        RemoteError::new(ErrorKind::TooLarge, message)
    }

    /// Creates the `TooLarge` error for a value that exceeds [`nesting`](Self::nesting).
    ///
    /// `what` is the subject of the error's text, such as "the answer".
    pub fn too_deep(&self, what: &str) -> RemoteError {
        self.limit_error(
            ErrorKind::TooLarge,
            format!("{what} is nested deeper than"),
            self.nesting,
            "nesting",
        )
    }

    /// Creates the `TooLarge` error for a batch that exceeds [`batch_size`](Self::batch_size).
    pub fn batch_too_large(&self) -> RemoteError {
        self.limit_error(
            ErrorKind::TooLarge,
            "the batch has more calls than",
            self.batch_size,
            "batch_size",
        )
    }

    /// Creates the `Overloaded` error for a request that did not arrive within
    /// [`request_time`](Self::request_time).
    pub fn too_slow(&self) -> RemoteError {
        let time = humantime::format_duration(self.request_time);
        self.limit_error(
            ErrorKind::Overloaded,
            "the request took longer to arrive than",
            time,
            "request_time",
        )
    }

    /// Creates the `Overloaded` error for a call that would exceed
    /// [`calls_in_flight`](Self::calls_in_flight).
    pub fn too_many_calls(&self) -> RemoteError {
        self.limit_error(
            ErrorKind::Overloaded,
            "the calls in flight are at",
            self.calls_in_flight,
            "calls_in_flight",
        )
    }

    pub(crate) fn too_many_connections(&self) -> RemoteError {
        self.limit_error(
            ErrorKind::Overloaded,
            "the connections are at",
            self.connections,
            "connections",
        )
    }

    fn limit_error(
        &self,
        kind: ErrorKind,
        problem: impl Display,
        limit: impl Display,
        name: &str,
    ) -> RemoteError {
        RemoteError::new(
            kind,
            format!(
                "{problem} the limit of {limit} (`{}.limits.{name}`)",
                self.table
            ),
        )
    }
}

/// Reports each limit that is out of range, and records `table` in `limits` so that error messages
/// name the right keys.
pub fn validate_limits(limits: &mut Limits, table: &'static str, definitions: &mut Definitions) {
    limits.table = table;
    let is_valid_time = |time: Duration| (Duration::from_millis(1)..=MAX_DURATION).contains(&time);
    let checks = [
        (
            "message_size",
            (ByteSize::b(128)..=MAX_MESSAGE_SIZE).contains(&limits.message_size),
            "128 B to 2 GiB",
        ),
        (
            "nesting",
            (1..=MAX_NESTING).contains(&limits.nesting),
            "1 to 512",
        ),
        ("batch_size", limits.batch_size > 0, "1 up"),
        ("calls_in_flight", limits.calls_in_flight > 0, "1 up"),
        ("connections", limits.connections > 0, "1 up"),
        (
            "request_time",
            is_valid_time(limits.request_time),
            "1ms to 24h",
        ),
        (
            "connect_time",
            is_valid_time(limits.connect_time),
            "1ms to 24h",
        ),
        ("keep_alive", is_valid_time(limits.keep_alive), "1ms to 24h"),
    ];
    for (name, is_valid, range) in checks {
        if !is_valid {
            let key = format!("{table}.limits.{name}");
            let fault = definitions.config().fault(&key, "is out of range");
            definitions.report(fault.help(format!("give it a value from {range}")));
        }
    }
}
