//! The settings in the table `container`, and the check for tables whose Cargo feature is off.

use std::time::Duration;

use serde::Deserialize;

use super::Definitions;
use crate::config::Limits;

/// The tables that belong to wirebean, each with the Cargo features that read it.
const FEATURE_TABLES: [(&str, &str); 3] = [
    (
        "remote",
        "the feature `wire` or `jsonrpc`, or that of another protocol",
    ),
    ("security", "the feature `wire`, `jsonrpc` or `management`"),
    ("management", "the feature `management`"),
];

#[derive(Default, Deserialize)]
#[serde(default)]
#[cfg_attr(test, derive(Debug))]
pub(super) struct Settings {
    pub(super) scan: Vec<String>,
    pub(super) exclude: Vec<String>,
    pub(super) roots: Vec<String>,
    pub(super) shutdown: ShutdownSettings,
    pub(super) warnings: WarningSettings,
    // The loader reads these two keys. They are listed here so that they are not reported as
    // unknown.
    #[serde(rename = "profiles")]
    _profiles: Vec<String>,
    #[serde(rename = "limits")]
    _limits: Limits,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct WarningSettings {
    pub(super) allow: Vec<String>,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(default)]
pub(crate) struct ShutdownSettings {
    pub(crate) delay: Duration,
    pub(crate) timeout: Duration,
}

impl Default for ShutdownSettings {
    fn default() -> Self {
        Self {
            delay: Duration::ZERO,
            timeout: Duration::from_secs(30),
        }
    }
}

impl Settings {
    pub(super) fn validate(&self, definitions: &mut Definitions) {
        let ShutdownSettings { delay, timeout } = self.shutdown;
        if !delay.is_zero() && delay >= timeout {
            let problem = "leaves no time to drain and stop";
            let fault = definitions
                .config()
                .fault("container.shutdown.delay", problem);
            definitions.report(fault.help(format!(
                "keep it well below `container.shutdown.timeout`, which is {}",
                humantime::format_duration(timeout)
            )));
        }
    }
}

/// Reports each of wirebean's tables that is configured although no code in this binary reads it.
pub(super) fn check_features(definitions: &mut Definitions) {
    for (table, features) in FEATURE_TABLES {
        if definitions.config().is_written(table) && !definitions.was_read(table) {
            let problem = "is configured, but wirebean was built without the feature that reads it";
            let fault = definitions.config().fault(table, problem);
            definitions.report(fault.help(format!("turn on {features}")));
        }
    }
}

#[cfg(test)]
mod tests {
    use key_reference::assert_defaults;

    use super::*;

    #[test]
    fn the_manual_has_the_defaults() {
        assert_defaults!(crate, Settings, "container", "");
    }
}
