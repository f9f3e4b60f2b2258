//! The configuration table `remote.dwr`.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Duration;

use bytesize::ByteSize;
use serde::Deserialize;
use wirebean_container::Definitions;
use wirebean_remote::{ErrorKind, RemoteError};

const MAX_DURATION: Duration = Duration::from_hours(24);

/// Each field is one key of the table. docs/keys.md describes them.
#[derive(Debug, Clone, Deserialize)]
#[serde(default)]
pub(crate) struct Settings {
    /// The prefix of all routes. [`Self::read`] removes any trailing slash.
    pub(crate) path: String,
    pub(crate) debug: bool,
    pub(crate) sessions: usize,
    pub(crate) session_timeout: Duration,
    pub(crate) queue: usize,
    pub(crate) queue_size: ByteSize,
    pub(crate) poll_time: Duration,
    pub(crate) uploads: usize,
    pub(crate) upload_size: ByteSize,
    pub(crate) upload_memory: ByteSize,
    pub(crate) upload_dir: Option<PathBuf>,
    pub(crate) download_size: ByteSize,
    pub(crate) download_time: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            path: "/dwr".to_owned(),
            debug: false,
            sessions: 10_000,
            session_timeout: Duration::from_mins(5),
            queue: 1000,
            queue_size: ByteSize::mib(4),
            // Gateways commonly time a request out after a minute, so a poll has to end sooner.
            poll_time: Duration::from_secs(50),
            uploads: 64,
            upload_size: ByteSize::mib(64),
            upload_memory: ByteSize::kib(256),
            upload_dir: None,
            download_size: ByteSize::mib(256),
            download_time: Duration::from_mins(2),
        }
    }
}

impl Settings {
    /// Reads the table, and reports a fault for each key whose value is invalid.
    pub(crate) fn read(definitions: &mut Definitions) -> Self {
        let mut settings: Self = definitions.settings("remote.dwr").unwrap_or_default();
        for check in settings.checks() {
            if !check.is_valid {
                let key = format!("remote.dwr.{}", check.key);
                let fault = definitions.config().fault(&key, "cannot be used");
                definitions.report(fault.help(check.help));
            }
        }

        let trimmed_length = settings.path.trim_end_matches('/').len();
        settings.path.truncate(trimmed_length);
        settings
    }

    fn checks(&self) -> [Check; 11] {
        [
            Check {
                key: "path",
                is_valid: wirebean_remote::is_plain_path(&self.path),
                help: "start it with `/`, and use letters, digits and - . _ ~ / alone",
            },
            Check {
                key: "upload_dir",
                is_valid: self.upload_dir.as_deref().is_none_or(Path::is_dir),
                help: "name a folder that exists",
            },
            Check::duration("session_timeout", self.session_timeout),
            Check::duration("poll_time", self.poll_time),
            Check::duration("download_time", self.download_time),
            Check::positive("sessions", self.sessions as u64),
            Check::positive("queue", self.queue as u64),
            Check::positive("queue_size", self.queue_size.as_u64()),
            Check::positive("uploads", self.uploads as u64),
            Check::positive("upload_size", self.upload_size.as_u64()),
            Check::positive("download_size", self.download_size.as_u64()),
        ]
    }
}

/// The result of validating one key.
struct Check {
    key: &'static str,
    is_valid: bool,
    /// The remedy to show if the value is invalid.
    help: &'static str,
}

impl Check {
    fn duration(key: &'static str, duration: Duration) -> Self {
        Self {
            key,
            is_valid: (Duration::from_millis(1)..=MAX_DURATION).contains(&duration),
            help: "set it to a duration from 1ms to 24h",
        }
    }

    fn positive(key: &'static str, amount: u64) -> Self {
        Self {
            key,
            is_valid: amount > 0,
            help: "set it to a value greater than zero",
        }
    }
}

/// Returns the error for exceeding the limit `remote.dwr.<key>`.
///
/// `problem` is the start of the message, and is followed by the words "the limit of".
pub(crate) fn limit_error(
    kind: ErrorKind,
    problem: &str,
    limit: impl Display,
    key: &str,
) -> RemoteError {
    RemoteError::new(
        kind,
        format!("{problem} the limit of {limit} (`remote.dwr.{key}`)"),
    )
}

#[cfg(test)]
mod tests {
    use key_reference::assert_defaults;

    use super::*;

    #[test]
    fn the_documented_defaults_match_the_code() {
        assert_defaults!(wirebean_container, Settings, "remote.dwr", "");
    }
}
