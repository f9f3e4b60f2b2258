//! Reads a value in as many passes as it takes to learn what its type wants.

use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::context::ReadContext;
use super::cursor::Cursor;
use super::error::DeError;
use super::pass::{Change, Pass, Trial};
use super::poison;
use crate::config::key::KeyPath;
use crate::{ConfigError, Fault};

/// A read is given up after this many full passes, unless they were cheap. Each records at least
/// one [hint](super::hints), and most types need only a few.
const MAX_PASSES: usize = 256;

/// Passes are cheap until they have made this many visits, and `MAX_PASSES` more for each value.
const CHEAP_VISITS: usize = 500_000;

/// Repeats the read of one value. It does not depend on the value's type, so it is compiled once.
pub(super) struct Reader<'a> {
    pub(super) context: &'a ReadContext<'a>,
    /// Reads the value, and discards it.
    read: &'a dyn Fn() -> Result<(), DeError>,
}

/// Deserialises `T`, and starts again each time that a pass records a hint. Afterwards the context
/// has the state of the last full pass.
pub(super) fn read<T: DeserializeOwned>(cursor: &Cursor<'_>) -> Result<T, ConfigError> {
    let read = || cursor.read(PhantomData::<T>);
    let reader = Reader {
        context: cursor.context,
        read: &|| read().map(drop),
    };

    let mut passes = 0;
    while passes < MAX_PASSES || reader.is_cheap() {
        passes += 1;
        cursor.context.pass.take();
        match read() {
            Ok(_) if reader.remove_empty_item() => {}
            Ok(value) => return reader.finish().map(|()| value),
            Err(error) => reader.add_hint(error)?,
        }
        reader.gather_more_hints();
    }

    Err(ConfigError::invalid(
        Fault::new(format!(
            "{} has too many values whose type has to be inferred",
            cursor.subject()
        ))
        .help("inside `#[serde(flatten)]` and tagged enums, write numbers without quotes"),
    ))
}

impl Reader<'_> {
    pub(super) fn is_cheap(&self) -> bool {
        let layers = self.context.config.layers();
        let values = layers.tree.node_count() + layers.environment.count();
        self.context.visits.get() < CHEAP_VISITS.saturating_add(values.saturating_mul(MAX_PASSES))
    }

    /// Runs a trial. Returns its outcome and what it has seen, and leaves the last pass in place.
    pub(super) fn trial(&self, focus: &KeyPath, change: Change) -> (Result<(), DeError>, Pass) {
        let focus = focus.clone();
        let last_pass = self.context.pass.take();
        self.context.trial.replace(Some(Trial { focus, change }));
        // A hand-written `Deserialize` that unwraps must not fail on values that nobody wrote.
        let outcome = catch_unwind(AssertUnwindSafe(self.read))
            .unwrap_or_else(|_| Err(DeError::Other("the type panicked".to_owned())));
        self.context.trial.take();
        (outcome, self.context.pass.replace(last_pass))
    }

    /// Runs a trial with poison under `names` in place of `key`. Returns whether the poison was
    /// rejected, and the outcome.
    pub(super) fn poison_trial(
        &self,
        key: &KeyPath,
        names: Vec<Arc<str>>,
    ) -> (bool, Result<(), DeError>) {
        poison::take_rejection();
        let (outcome, _) = self.trial(key, Change::Poison(names));
        (poison::take_rejection(), outcome)
    }

    /// Records the hint that may avoid `error` in the next pass, or returns the final error.
    fn add_hint(&self, error: DeError) -> Result<(), ConfigError> {
        match error {
            DeError::Located(error) => Err(error),
            DeError::Misfit(misfit) => self.settle_shape(&misfit),
            DeError::Duplicate { field, table } => {
                self.settle_aliases(field, &table.unwrap_or_default())
            }
            // Every other error has become a retry, whose hint is recorded already.
            _ => Ok(()),
        }
    }

    /// Gathers the hints for the rest of a large collection, with trials that each go on where the
    /// last one stopped. A full pass for each hint would take quadratic time.
    fn gather_more_hints(&self) {
        let latest_key = || self.context.hints.borrow().latest_key().clone();
        let mut focus = Some(latest_key());
        while let Some(key) = focus
            && !self.context.large_listings.borrow().is_empty()
            && self.is_cheap()
        {
            let (outcome, mut pass) = self.trial(&key, Change::Resume);
            focus = match outcome {
                Ok(()) => pass.next_focus.take(),
                // The next full pass shows whether an error is a fault, or is due to the window.
                Err(error) => {
                    self.context.pass.replace(pass);
                    self.add_hint(error).ok().map(|()| latest_key())
                }
            };
        }
    }

    /// Checks a pass that has succeeded, and keeps its record.
    fn finish(&self) -> Result<(), ConfigError> {
        self.check_narrowed_floats()?;
        if self.context.is_recording {
            self.note_dropped_members();
            let record = std::mem::take(&mut self.context.pass.borrow_mut().record);
            let reads = &self.context.config.layers().reads;
            reads.note(|all| all.append(record));
        }
        Ok(())
    }
}
