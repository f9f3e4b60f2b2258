//! The table `management`, as it is written.

use std::time::Duration;

use serde::Deserialize;

use crate::ObjectName;

#[derive(Deserialize)]
#[serde(default)]
pub(crate) struct Settings {
    pub(crate) exclude: Vec<ObjectName>,
    pub(crate) on_conflict: OnConflict,
    pub(crate) read_timeout: Duration,
    pub(crate) operation_timeout: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            exclude: Vec::new(),
            on_conflict: OnConflict::Fail,
            read_timeout: Duration::from_secs(2),
            operation_timeout: Duration::from_secs(60),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum OnConflict {
    Fail,
    Ignore,
    Replace,
}

impl Settings {
    pub(crate) fn excludes(&self, name: &ObjectName) -> bool {
        self.exclude.iter().any(|pattern| pattern.matches(name))
    }
}
