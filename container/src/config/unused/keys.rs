//! Finds the slips among the keys of files, sources and `--set`.
//!
//! An unknown key under one of the library's tables is a fault, so only the other tables are
//! searched.

use rustc_hash::FxHashSet;

use super::known::Words;
use super::{Meant, NO_NEAR_KEY, Search, starts_like_library_table};
use crate::config::key::{KeyPath, Segment};
use crate::config::tree::{NodeId, ROOT, Value};
use crate::config::value::{Origin, subject};
use crate::wording::excerpt;
use crate::{Fault, Warning};

/// An unused table with more keys than this gets one warning, and not one for each key.
const MAX_KEYS_REPORTED_SINGLY: usize = 8;

/// A key that nothing reads, outside the library's tables.
struct Slip {
    node: NodeId,
    /// The key that was probably meant.
    meant: Option<KeyPath>,
}

impl Slip {
    /// Returns the same slip, for the `table` above this key. `key` is the key of that table.
    fn of_table(&self, table: NodeId, key: &KeyPath) -> Self {
        let depth = key.segments().len();
        let shorten = |meant: &KeyPath| meant.segments().iter().take(depth).cloned().collect();
        Self {
            node: table,
            meant: self
                .meant
                .as_ref()
                .map(shorten)
                .filter(|meant| meant != key),
        }
    }

    fn help(&self) -> String {
        let meant = self.meant.as_ref();
        meant.map_or_else(|| NO_NEAR_KEY.to_owned(), did_you_mean)
    }
}

impl Search<'_> {
    pub(super) fn key_warnings(&self) -> Vec<Warning> {
        let mut warnings = Vec::new();
        let mut pending = vec![ROOT];
        while let Some(id) = pending.pop() {
            let key = self.layers.tree.key(id);
            if key.is_in_library() || self.coverage.has_subtree(&key) {
                continue;
            }
            // A dropped key without a near spelling may belong to another variant of an enum.
            if let Some(dropped) = self.coverage.dropped_key(&key) {
                let near = dropped.nearest.as_ref();
                let help = near
                    .filter(|near| !self.is_set_beside(near, id))
                    .map(did_you_mean);
                warnings.extend(help.map(|help| self.unused_key(id, help)));
                continue;
            }

            let is_read = self.coverage.has_key(&key);
            let is_used = is_read || self.coverage.has_key_under(&key) || id == ROOT;
            match &self.layers.tree.node(id).value {
                Value::Table(entries) if is_used => pending.extend(entries.values().rev()),
                Value::Array(items) if is_used => pending.extend(items.iter().rev()),
                // A placeholder may stand for a table, whose keys are read.
                Value::Template(_) if is_used => {}
                _ if is_read => {}
                _ => warnings.extend(self.warnings_for_unused(id, &key)),
            }
        }
        warnings
    }

    /// Returns the warnings for the node `top`, at and under which nothing is read.
    fn warnings_for_unused(&self, top: NodeId, key: &KeyPath) -> Vec<Warning> {
        let mut leaves = self.leaves(top);
        if let Some(Segment::Name(first_name)) = key.segments().first()
            && !self.coverage.has_table(first_name)
            && self.may_hold_slips(first_name)
        {
            let mut subjects = FxHashSet::default();
            let slips = leaves.iter();
            let slips = slips.filter_map(|&leaf| self.library_key_warning(first_name, leaf));
            let slips =
                Vec::from_iter(slips.filter(|slip| subjects.insert(slip.subject().to_owned())));
            if !slips.is_empty() {
                return slips;
            }
        }

        let is_summarised = leaves.len() > MAX_KEYS_REPORTED_SINGLY;
        leaves.truncate(MAX_KEYS_REPORTED_SINGLY);
        let mut slips =
            Vec::from_iter(leaves.iter().filter_map(|&leaf| self.slip_in_own_key(leaf)));
        if is_summarised {
            let whole_table = slips.first().map(|slip| slip.of_table(top, key));
            slips = Vec::from_iter(whole_table);
        }
        let warning = |slip: &Slip| self.unused_key(slip.node, slip.help());
        slips.iter().map(warning).collect()
    }

    /// Decides whether the unread value `leaf` is a slip, or may be read in a way that is unknown.
    fn slip_in_own_key(&self, leaf: NodeId) -> Option<Slip> {
        let tree = &self.layers.tree;
        let key = tree.key(leaf);
        let near = self.near_own_key(&key);
        // A source, such as a vault, often holds the keys of other applications too.
        let is_from_source = matches!(tree.node(leaf).origin, Origin::Source(_));
        let is_inactive = self
            .record
            .inactive_tables
            .iter()
            .any(|table| key.starts_with(table));
        if !self.has_run_time_reader && !is_from_source && !is_inactive {
            let misplaced = || self.unset_key_with_last_name_of(&key);
            let meant = near.map(|near| near.key).or_else(misplaced);
            return Some(Slip { node: leaf, meant });
        }

        let near = near.filter(|near| near.is_close && !self.is_set_beside(&near.key, leaf))?;
        Some(Slip {
            node: leaf,
            meant: Some(near.key),
        })
    }

    /// Returns whether a file or a source that sets `node` also sets `key`. Two keys that stand
    /// side by side, such as `smtp.host` and `sftp.host`, are both meant.
    fn is_set_beside(&self, key: &KeyPath, node: NodeId) -> bool {
        let tree = &self.layers.tree;
        tree.find(key).is_some_and(|other| {
            let mut layers = tree.layers_that_set(node);
            layers.any(|layer| tree.layers_that_set(other).any(|other| other == layer))
        })
    }

    fn unused_key(&self, id: NodeId, help: String) -> Warning {
        let key = self.layers.tree.key(id);
        let subject = subject(&key, Some(&self.layers.tree.node(id).origin));
        let fault = Fault::new(format!("{subject} is set, but nothing reads it")).help(help);
        Warning::new(Warning::UNUSED_KEY, key.to_string(), fault)
    }

    /// Returns whether the top-level table `name` resembles anything of the library's. This spares
    /// a large table of the application the search for each of its keys.
    fn may_hold_slips(&self, name: &str) -> bool {
        let words = Words::of_variable(name);
        starts_like_library_table(&words)
            || self.misspelt_table(name).is_some()
            || self.library_keys().has_inner_table(words.first())
    }

    /// Returns the single values, the arrays and the empty tables at or under `top`.
    fn leaves(&self, top: NodeId) -> Vec<NodeId> {
        let mut leaves = Vec::new();
        let mut pending = vec![top];
        while let Some(id) = pending.pop() {
            match &self.layers.tree.node(id).value {
                Value::Table(entries) if !entries.is_empty() => {
                    pending.extend(entries.values().rev());
                }
                _ => leaves.push(id),
            }
        }
        leaves
    }

    /// Returns the warning for the unread value `leaf`, if that seems meant for the library.
    fn library_key_warning(&self, first_name: &str, leaf: NodeId) -> Option<Warning> {
        let key = self.layers.tree.key(leaf);
        let mut right_key = match self.meant(first_name, &Words::of_key(&key))? {
            Meant::Key(right_key) => right_key,
            Meant::Table(table) => with_first_name(&key, table),
        };

        // In a file, the slip is in the table's header, which all of its keys share.
        let Some(table) = self.table_in_file(&key) else {
            return Some(self.unused_key(leaf, did_you_mean(&right_key)));
        };
        if right_key.segments().last() == key.segments().last() {
            right_key = right_key.parent()?;
        }
        Some(self.unused_key(table, did_you_mean(&right_key)))
    }

    /// Returns the table that holds `key`, if a file has that table and it is not the root.
    fn table_in_file(&self, key: &KeyPath) -> Option<NodeId> {
        let tree = &self.layers.tree;
        let table = tree.find(&key.parent()?)?;
        matches!(tree.node(table).origin, Origin::File { .. }).then_some(table)
    }
}

fn with_first_name(key: &KeyPath, name: &str) -> KeyPath {
    let rest = key.segments().iter().skip(1).cloned();
    std::iter::once(Segment::name(name)).chain(rest).collect()
}

fn did_you_mean(key: &KeyPath) -> String {
    format!("did you mean `{}`?", excerpt(&key.to_string()))
}
