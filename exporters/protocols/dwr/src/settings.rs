//! The table `remote.dwr`.

use std::fmt::Display;
use std::path::PathBuf;
use std::time::Duration;

use bytesize::ByteSize;
use serde::Deserialize;
use wirebean_container::Definitions;
use wirebean_remote::{ErrorKind, RemoteError};

const LONGEST_TIME: Duration = Duration::from_hours(24);

#[derive(Debug, Clone, Deserialize)]
#[serde(default)]
pub(crate) struct Settings {
    /// Without a slash at its end.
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
            // Gateways commonly give up after a minute.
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
    pub(crate) fn read(definitions: &mut Definitions) -> Self {
        let mut settings: Self = definitions.settings("remote.dwr").unwrap_or_default();
        for (key, _, remedy) in settings.checks().into_iter().filter(|(_, holds, _)| !holds) {
            let fault = definitions
                .config()
                .fault(&format!("remote.dwr.{key}"), "cannot be used");
            definitions.report(fault.help(remedy));
        }
        settings
            .path
            .truncate(settings.path.trim_end_matches('/').len());
        settings
    }

    fn checks(&self) -> [(&'static str, bool, &'static str); 11] {
        let time = |key, time| {
            (
                key,
                (Duration::from_millis(1)..=LONGEST_TIME).contains(&time),
                "give it a time from 1ms to 24h",
            )
        };
        let amount = |key, amount: u64| (key, amount > 0, "make it more than zero");
        [
            (
                "path",
                wirebean_remote::is_plain_path(&self.path),
                "start it with `/`, and use letters, digits and - . _ ~ / alone",
            ),
            (
                "upload_dir",
                self.upload_dir
                    .as_ref()
                    .is_none_or(|folder| folder.is_dir()),
                "name a folder that exists",
            ),
            time("session_timeout", self.session_timeout),
            time("poll_time", self.poll_time),
            time("download_time", self.download_time),
            amount("sessions", self.sessions as u64),
            amount("queue", self.queue as u64),
            amount("queue_size", self.queue_size.as_u64()),
            amount("uploads", self.uploads as u64),
            amount("upload_size", self.upload_size.as_u64()),
            amount("download_size", self.download_size.as_u64()),
        ]
    }
}

/// The refusal for passing `remote.dwr.<key>`.
pub(crate) fn past_limit(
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
    fn the_manual_has_the_defaults() {
        assert_defaults!(wirebean_container, Settings, "remote.dwr", "");
    }
}
