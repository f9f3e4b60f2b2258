//! The state of one pass over a value, and the changes with which a trial repeats the pass.

use std::sync::Arc;

use super::buffered::BufferedValue;
use crate::Fault;
use crate::config::key::KeyPath;
use crate::config::reads::Record;
use crate::config::tree::NodeId;
use crate::config::value::Origin;

/// What one pass has seen. An earlier pass may have looked at a variable on a wrong guess, so only
/// the last full pass counts.
#[derive(Default)]
pub(super) struct Pass {
    /// The bytes reached through placeholders. They are limited because arrays that refer to each
    /// other can grow exponentially, as text can.
    pub(super) expanded_bytes: u64,
    pub(super) record: Record,
    /// In a strict read, a fault for each key that its struct has no field for.
    pub(super) unknown_keys: Vec<Fault>,
    pub(super) buffered: Vec<BufferedValue>,
    /// The members of tables that were offered to a type, in that order.
    pub(super) members: Vec<OfferedMember>,
    /// The items that only variables set, and that were read as maps.
    pub(super) added_items: Vec<KeyPath>,
    /// The first member that [`Change::Resume`] did not get to see.
    pub(super) next_focus: Option<KeyPath>,
}

pub(super) struct OfferedMember {
    pub(super) key: KeyPath,
    pub(super) origin: Option<Origin>,
    /// A member with a higher number takes precedence.
    pub(super) precedence: usize,
    /// The node that gives the value, unless only variables do.
    pub(super) node: Option<NodeId>,
    pub(super) is_buffered: bool,
    /// No layer but the environment has the member.
    pub(super) is_from_variables: bool,
}

/// A pass whose value is discarded, and which answers one question about the key `focus`.
pub(super) struct Trial {
    pub(super) focus: KeyPath,
    pub(super) change: Change,
}

pub(super) enum Change {
    /// Goes on from the focus to find more hints. No other trial may add a hint.
    Resume,
    /// Leaves the focus out.
    Omit,
    /// Puts [poison](super::poison) in place of the focus, once under each of these names.
    Poison(Vec<Arc<str>>),
}
