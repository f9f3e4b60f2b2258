//! Components that are linked but not used, and the reasons why.

use std::fmt;

use crate::Definition;
use crate::definition::Condition;

pub(super) struct Inactive {
    pub(super) definition: Definition,
    pub(super) reason: InactiveReason,
}

pub(super) enum InactiveReason {
    NotScanned,
    Excluded(String),
    Condition {
        condition: Condition,
        explanation: String,
    },
    /// A definition processor removed the component, and gave this reason.
    Removed(String),
    /// Another provider is used instead. The text names that provider.
    Displaced(String),
    /// There are roots, and they do not need the component.
    LeftOut,
}

impl Inactive {
    pub(super) fn is_displaced(&self) -> bool {
        matches!(self.reason, InactiveReason::Displaced(_))
    }

    /// Returns whether it is unknown if the component should be active.
    pub(super) fn has_unreadable_condition(&self) -> bool {
        matches!(self.reason, InactiveReason::Condition { .. })
            && !self.definition.faults.is_empty()
    }

    /// Returns advice on how to make the component active, if there is any.
    pub(super) fn remedy(&self) -> Option<String> {
        match &self.reason {
            InactiveReason::NotScanned => Some(format!("scan `{}` too", self.definition.module)),
            InactiveReason::Excluded(path) => Some(format!("stop excluding `{path}`")),
            InactiveReason::Condition { condition, .. } => Some(condition.remedy()),
            InactiveReason::LeftOut => Some(format!(
                "add it to the roots, with `.root::<{}>()` or in `container.roots`",
                self.definition.key
            )),
            InactiveReason::Removed(_) | InactiveReason::Displaced(_) => None,
        }
    }
}

/// The text is worded to follow "provides it, but".
impl fmt::Display for InactiveReason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotScanned => formatter.write_str("its module is not scanned"),
            Self::Excluded(path) => write!(formatter, "`{path}` is excluded"),
            Self::Condition { explanation, .. } => formatter.write_str(explanation),
            Self::Removed(reason) => write!(formatter, "it was removed: {reason}"),
            Self::Displaced(winner) => write!(formatter, "it gives way to {winner}"),
            Self::LeftOut => formatter.write_str("it is not among the roots, and no root holds it"),
        }
    }
}
