//! The table `remote.limits`, and the refusals that name its keys.

use std::fmt::Display;
use std::time::Duration;

use bytesize::ByteSize;
use serde::Deserialize;
use wirebean_container::Definitions;

use crate::{ErrorKind, RemoteError};

/// Deeper values could overflow the stack of an unoptimised build.
const DEEPEST_NESTING: usize = 512;
const LARGEST_MESSAGE: ByteSize = ByteSize::gib(2);
const LONGEST_TIME: Duration = Duration::from_secs(24 * 60 * 60);

/// The bounds on what a peer may cost, and the error for passing each.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(default)]
pub struct Limits {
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

    /// The most bytes in one call or one answer.
    pub fn message_size(&self) -> usize {
        usize::try_from(self.message_size.as_u64()).unwrap_or(usize::MAX)
    }

    /// The most levels in one value.
    pub fn nesting(&self) -> usize {
        self.nesting
    }

    /// The most calls in one request, for a protocol that has batches.
    pub fn batch_size(&self) -> usize {
        self.batch_size
    }

    /// The most calls that run at once.
    pub fn calls_in_flight(&self) -> usize {
        self.calls_in_flight
    }

    /// The most connections to one listener.
    pub fn connections(&self) -> usize {
        self.connections
    }

    /// How long a peer may take to send one request.
    pub fn request_time(&self) -> Duration {
        self.request_time
    }

    /// How long a proxy may take to open a connection.
    pub fn connect_time(&self) -> Duration {
        self.connect_time
    }

    /// After this much silence a peer is asked for a sign of life, and after as much again dropped.
    pub fn keep_alive(&self) -> Duration {
        self.keep_alive
    }

    /// The refusal of `what`, such as "the call", for its size.
    pub fn too_large(&self, what: &str) -> RemoteError {
        self.refusal(
            ErrorKind::TooLarge,
            format!("{what} is larger than"),
            self.message_size,
            "message_size",
        )
    }

    /// The refusal of `what` for its size, where the other side has said that it takes `size`.
    pub fn too_large_for_peer(&self, what: &str, size: usize) -> RemoteError {
        let problem = format!("{what} is larger than what the other side takes, at");
        self.refusal(
            ErrorKind::TooLarge,
            problem,
            ByteSize::b(size as u64),
            "message_size",
        )
    }

    /// The refusal of `what` for its depth.
    pub fn too_deep(&self, what: &str) -> RemoteError {
        self.refusal(
            ErrorKind::TooLarge,
            format!("{what} is nested deeper than"),
            self.nesting,
            "nesting",
        )
    }

    /// The refusal of a batch for its length.
    pub fn batch_too_large(&self) -> RemoteError {
        self.refusal(
            ErrorKind::TooLarge,
            "the batch has more calls than",
            self.batch_size,
            "batch_size",
        )
    }

    /// The refusal of a request that was sent too slowly.
    pub fn too_slow(&self) -> RemoteError {
        let time = humantime::format_duration(self.request_time);
        self.refusal(
            ErrorKind::Overloaded,
            "the request took longer to arrive than",
            time,
            "request_time",
        )
    }

    /// The refusal of a call while too many run.
    pub fn too_many_calls(&self) -> RemoteError {
        self.refusal(
            ErrorKind::Overloaded,
            "the calls in flight are at",
            self.calls_in_flight,
            "calls_in_flight",
        )
    }

    pub(crate) fn too_many_connections(&self) -> RemoteError {
        self.refusal(
            ErrorKind::Overloaded,
            "the connections are at",
            self.connections,
            "connections",
        )
    }

    fn refusal(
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

/// Reports each value that is out of range, and notes which `table` the limits belong to.
pub fn validate_limits(limits: &mut Limits, table: &'static str, definitions: &mut Definitions) {
    limits.table = table;
    let is_time = |time: Duration| (Duration::from_millis(1)..=LONGEST_TIME).contains(&time);
    let checks = [
        (
            "message_size",
            (ByteSize::b(128)..=LARGEST_MESSAGE).contains(&limits.message_size),
            "128 B to 2 GiB",
        ),
        (
            "nesting",
            (1..=DEEPEST_NESTING).contains(&limits.nesting),
            "1 to 512",
        ),
        ("batch_size", limits.batch_size > 0, "1 up"),
        ("calls_in_flight", limits.calls_in_flight > 0, "1 up"),
        ("connections", limits.connections > 0, "1 up"),
        ("request_time", is_time(limits.request_time), "1ms to 24h"),
        ("connect_time", is_time(limits.connect_time), "1ms to 24h"),
        ("keep_alive", is_time(limits.keep_alive), "1ms to 24h"),
    ];
    for (name, _, range) in checks.into_iter().filter(|(_, holds, _)| !holds) {
        let fault = definitions
            .config()
            .fault(&format!("{table}.limits.{name}"), "is out of range");
        definitions.report(fault.help(format!("give it a value from {range}")));
    }
}
