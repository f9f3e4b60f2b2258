//! Limits on the size and the nesting of configuration.

use bytesize::ByteSize;
use serde::Deserialize;

use crate::Fault;

/// The highest value of `container.limits.nesting`. The TOML parser rejects deeper nesting.
const MAX_NESTING: usize = 80;

/// The limit on all expanded values together, as a multiple of `expanded_size`.
const TOTAL_EXPANSIONS: u64 = 16;

/// The table `container.limits`.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(default)]
pub(crate) struct Limits {
    file_size: ByteSize,
    expanded_size: ByteSize,
    nesting: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            file_size: ByteSize::mib(16),
            expanded_size: ByteSize::mib(4),
            nesting: 64,
        }
    }
}

impl Limits {
    pub(super) fn file_size(&self) -> u64 {
        self.file_size.as_u64()
    }

    pub(super) fn expanded_size(&self) -> u64 {
        self.expanded_size.as_u64()
    }

    pub(super) fn total_expanded_size(&self) -> u64 {
        self.expanded_size().saturating_mul(TOTAL_EXPANSIONS)
    }

    pub(super) fn nesting(&self) -> usize {
        self.nesting.clamp(8, MAX_NESTING)
    }

    pub(super) fn file_too_large(&self, name: &str) -> Fault {
        let limit = self.file_size;
        Fault::new(format!("{name} is larger than the limit of {limit}"))
            .help("raise `container.limits.file_size`, with --set or in the environment")
    }

    pub(super) fn expansion_too_large(&self, subject: &str) -> Fault {
        let limit = self.expanded_size;
        Fault::new(format!("{subject} expands past the limit of {limit}")).help(
            "look for a value that repeats another, or raise `container.limits.expanded_size`",
        )
    }

    pub(super) fn total_expansion_too_large(&self, subject: &str) -> Fault {
        let limit = ByteSize::b(self.total_expanded_size());
        Fault::new(format!(
            "with {subject}, all expanded values together pass the limit of {limit}"
        ))
        .help(format!(
            "that limit is {TOTAL_EXPANSIONS} times `container.limits.expanded_size`; raise it"
        ))
    }

    pub(super) fn nested_too_deep(&self, subject: &str) -> Fault {
        let limit = self.nesting();
        Fault::new(format!(
            "{subject} is nested deeper than the limit of {limit} levels"
        ))
        .help(format!(
            "flatten it, or raise `container.limits.nesting` ({MAX_NESTING} at most) \
             with --set or in the environment"
        ))
    }
}
