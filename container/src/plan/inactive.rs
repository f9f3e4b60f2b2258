//! Components that are linked but not used, and why.

use std::fmt;

use crate::Definition;
use crate::definition::Condition;

pub(super) struct Inactive {
    pub(super) definition: Definition,
    pub(super) reason: Reason,
}

pub(super) enum Reason {
    NotScanned,
    Excluded(String),
    Condition {
        condition: Condition,
        objection: String,
    },
    Removed(String),
    /// Holds the winner, as messages name it.
    Displaced(String),
}

impl Inactive {
    /// What would make it active.
    pub(super) fn remedy(&self) -> Option<String> {
        match &self.reason {
            Reason::NotScanned => Some(format!("scan `{}` too", self.definition.module)),
            Reason::Excluded(path) => Some(format!("stop excluding `{path}`")),
            Reason::Condition { condition, .. } => Some(condition.remedy()),
            Reason::Removed(_) | Reason::Displaced(_) => None,
        }
    }
}

/// Follows "provides it, but".
impl fmt::Display for Reason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotScanned => formatter.write_str("its module is not scanned"),
            Self::Excluded(path) => write!(formatter, "`{path}` is excluded"),
            Self::Condition { objection, .. } => formatter.write_str(objection),
            Self::Removed(reason) => write!(formatter, "it was removed: {reason}"),
            Self::Displaced(winner) => write!(formatter, "it gives way to {winner}"),
        }
    }
}
