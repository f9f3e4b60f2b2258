//! The state that all cursors of one read share.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::buffered::Shape;
use super::foreign::ForeignKeys;
use super::hints::{Hints, MapHints};
use super::listing::Listing;
use super::pass::{Change, Pass, Trial};
use crate::config::key::KeyPath;
use crate::config::reads::Record;
use crate::{Config, Fault};

pub(super) struct ReadContext<'a> {
    pub(super) config: &'a Config,
    /// Whether a key that its struct has no field for is a fault.
    pub(super) is_strict: bool,
    /// Keys that belong to another reader, and so are not reported as unknown.
    pub(super) foreign_keys: ForeignKeys<'a>,
    /// Whether the application is still being planned.
    pub(super) is_recording: bool,
    pub(super) hints: RefCell<Hints>,
    pub(super) large_listings: RefCell<FxHashMap<KeyPath, Rc<Listing>>>,
    pub(super) pass: RefCell<Pass>,
    /// The trial that is running, or `None` during a full pass.
    pub(super) trial: RefCell<Option<Trial>>,
    /// How many members all passes together have visited.
    pub(super) visits: Cell<usize>,
}

impl<'a> ReadContext<'a> {
    pub(super) fn new(config: &'a Config) -> Self {
        Self {
            config,
            is_strict: false,
            foreign_keys: ForeignKeys::default(),
            is_recording: config.layers().reads.is_recording(),
            hints: RefCell::default(),
            large_listings: RefCell::default(),
            pass: RefCell::default(),
            trial: RefCell::default(),
            visits: Cell::new(0),
        }
    }

    /// Lets `add` add to the record of the current pass, if that record may be kept.
    pub(super) fn note(&self, add: impl FnOnce(&mut Record)) {
        if self.is_recording && self.trial.borrow().is_none() {
            add(&mut self.pass.borrow_mut().record);
        }
    }

    /// Records the fault for an unknown key, unless the current pass is only a trial.
    pub(super) fn report_unknown(&self, fault: impl FnOnce() -> Fault) {
        if self.trial.borrow().is_none() {
            self.pass.borrow_mut().unknown_keys.push(fault());
        }
    }

    /// Returns whether the current pass reads values as they are. What a type says about altered
    /// values gives neither a hint nor a message.
    pub(super) fn is_unaltered(&self) -> bool {
        let trial = self.trial.borrow();
        trial
            .as_ref()
            .is_none_or(|trial| matches!(trial.change, Change::Resume))
    }

    /// Lets `add` add a hint. Returns whether it did, and so whether a retry is worthwhile.
    pub(super) fn hint(&self, add: impl FnOnce(&mut Hints) -> bool) -> bool {
        self.is_unaltered() && add(&mut self.hints.borrow_mut())
    }

    /// Like [`hint`](Self::hint), for a hint that changes the members of `map`.
    pub(super) fn hint_map(&self, map: &KeyPath, add: impl FnOnce(&mut MapHints) -> bool) -> bool {
        let is_added = self.hint(|hints| hints.add_to_map(map, add));
        if is_added {
            self.large_listings.borrow_mut().remove(map);
        }
        is_added
    }

    /// Returns the shape that an earlier pass has found for `key`.
    pub(super) fn shape(&self, key: &KeyPath) -> Option<Shape> {
        self.hints.borrow().shape(key)
    }

    pub(super) fn is_omitted(&self, key: &KeyPath) -> bool {
        self.change_at(key, |change| matches!(change, Change::Omit)) == Some(true)
    }

    /// Returns the names under which poison stands in for the member `key`, if it does.
    pub(super) fn poisoned_names(&self, key: &KeyPath) -> Option<Vec<Arc<str>>> {
        self.change_at(key, |change| match change {
            Change::Poison(names) => Some(names.clone()),
            _ => None,
        })?
    }

    fn change_at<T>(&self, key: &KeyPath, look: impl FnOnce(&Change) -> T) -> Option<T> {
        let trial = self.trial.borrow();
        let trial = trial.as_ref().filter(|trial| trial.focus == *key)?;
        Some(look(&trial.change))
    }

    pub(super) fn count_visits(&self, count: usize) {
        self.visits.set(self.visits.get().saturating_add(count));
    }
}
