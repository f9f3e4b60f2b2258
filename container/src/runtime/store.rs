//! The store that holds the instances of one scope.

use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::waiting::Construction;
use super::{Instance, Tasks};
use crate::definition::View;
use crate::{Error, Scope};

/// How many transient instances a store collects before it first looks for unused ones.
const FIRST_SWEEP: usize = 16;

/// An instance that has tasks or hooks, and so has to be stopped.
pub(super) struct Stoppable {
    pub(super) component: usize,
    /// The instance as it was constructed, before any wrapping. `None` if the constructor did not
    /// return an instance, in which case only the tasks have to be stopped.
    pub(super) original: Option<View>,
    pub(super) tasks: Option<Tasks>,
    /// Whether `start` succeeded. `Lifecycle::stop` is called only if it did.
    pub(super) started: bool,
    /// Whether no [`Slot`] holds the instance, because it is a prototype or did not finish
    /// starting.
    pub(super) transient: bool,
}

/// The state of a component's shared instance in a store.
#[derive(Clone)]
pub(super) enum Slot {
    Building(Arc<Construction>),
    Built(Instance),
    /// Kept only while the application starts, so that a failed constructor is not called again.
    Failed(Error),
}

pub(super) enum Lookup {
    Known(Slot),
    /// There was no slot, and the caller now has to build the instance.
    Claimed(Arc<Construction>),
    /// The scope has ended.
    Ended,
}

pub(super) struct Store {
    pub(super) scope: Scope,
    /// The error for every request to this store, if it belongs to a refused session.
    pub(super) refusal: Option<Error>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    slots: FxHashMap<usize, Slot>,
    /// The instances to stop, by component. Each has a sequence number, which records the order in
    /// which they started.
    stoppable: FxHashMap<usize, Vec<(u64, Stoppable)>>,
    next_sequence: u64,
    /// The number of transient instances in `stoppable`.
    transients: usize,
    transients_after_sweep: usize,
    /// Whether this scope is registered in `Runtime::scopes`.
    tracked: bool,
    ended: bool,
}

/// Instances that were taken out of a store. Dropping them runs the application's destructors, so
/// it must not happen under the store's lock.
#[derive(Default)]
pub(super) struct Released {
    /// In reverse order of starting.
    pub(super) stoppable: Vec<Stoppable>,
    pub(super) slots: Vec<Slot>,
}

impl State {
    /// Removes and returns the transient instances that only this store still holds. A sweep
    /// visits every instance, so it runs only once the number of transient instances has doubled.
    fn sweep_if_due(&mut self) -> Vec<Stoppable> {
        if self.transients < FIRST_SWEEP.max(2 * self.transients_after_sweep) {
            return Vec::new();
        }

        let is_unused = |(_, stoppable): &mut (u64, Stoppable)| {
            stoppable.transient && !stoppable.original.as_ref().is_some_and(View::is_shared)
        };
        let lists = self.stoppable.values_mut();
        let unused = latest_first(lists.flat_map(|list| list.extract_if(.., is_unused)));
        self.transients -= unused.len();
        self.transients_after_sweep = self.transients;
        unused
    }
}

impl Store {
    pub(super) fn new(scope: Scope, capacity: usize) -> Self {
        let mut state = State::default();
        state.slots.reserve(capacity);
        Self {
            scope,
            refusal: None,
            state: Mutex::new(state),
        }
    }

    pub(super) fn slot(&self, component: usize) -> Option<Slot> {
        self.state.lock().slots.get(&component).cloned()
    }

    pub(super) fn built(&self, component: usize) -> Option<Instance> {
        match self.state.lock().slots.get(&component)? {
            Slot::Built(instance) => Some(instance.clone()),
            Slot::Building(_) | Slot::Failed(_) => None,
        }
    }

    /// Returns the tasks of the component's shared instance.
    pub(super) fn tasks_of(&self, component: usize) -> Option<Tasks> {
        let state = self.state.lock();
        let mut instances = state.stoppable.get(&component)?.iter();
        let (_, shared) = instances.find(|(_, stoppable)| !stoppable.transient)?;
        shared.tasks.clone()
    }

    pub(super) fn is_used(&self) -> bool {
        let state = self.state.lock();
        !state.slots.is_empty() || !state.stoppable.is_empty()
    }

    /// Marks the scope as tracked. Returns `false` if it was already tracked, or has ended.
    pub(super) fn begin_tracking(&self) -> bool {
        let mut state = self.state.lock();
        if state.ended || state.tracked {
            return false;
        }
        state.tracked = true;
        true
    }

    pub(super) fn is_tracked(&self) -> bool {
        self.state.lock().tracked
    }

    /// Returns the component's slot. If there is none, claims it for the caller.
    pub(super) fn look_up(&self, component: usize) -> Lookup {
        let mut state = self.state.lock();
        if state.ended {
            return Lookup::Ended;
        }
        if let Some(slot) = state.slots.get(&component) {
            return Lookup::Known(slot.clone());
        }

        let construction = Arc::new(Construction::new(component));
        state
            .slots
            .insert(component, Slot::Building(construction.clone()));
        Lookup::Claimed(construction)
    }

    pub(super) fn insert(&self, component: usize, instance: Instance) {
        let mut state = self.state.lock();
        state.slots.insert(component, Slot::Built(instance));
    }

    /// Ends a claim by storing `outcome`, or by removing the slot if there is no outcome. Nothing
    /// is stored if the component was retired or the scope ended in the meantime.
    pub(super) fn finish_claim(&self, component: usize, outcome: Option<Slot>) {
        let mut state = self.state.lock();
        match (state.slots.get_mut(&component), &outcome) {
            (Some(slot), Some(outcome)) => *slot = outcome.clone(),
            _ => drop(state.slots.remove(&component)),
        }
    }

    /// Takes responsibility for stopping `stoppable`, and returns the instances that the caller has
    /// to stop now.
    ///
    /// If the scope has ended or `too_late` returns `true`, that is `stoppable` itself. Otherwise
    /// it is any transient instances that a sweep found to be unused.
    pub(super) fn adopt(
        &self,
        stoppable: Stoppable,
        too_late: impl FnOnce() -> bool,
    ) -> Vec<Stoppable> {
        let mut state = self.state.lock();
        if state.ended || too_late() {
            return vec![stoppable];
        }

        state.next_sequence += 1;
        state.transients += usize::from(stoppable.transient);
        let sequence = state.next_sequence;
        state
            .stoppable
            .entry(stoppable.component)
            .or_default()
            .push((sequence, stoppable));
        state.sweep_if_due()
    }

    /// Removes and returns every instance of one component.
    pub(super) fn retire(&self, component: usize) -> Released {
        let mut state = self.state.lock();
        Released {
            stoppable: latest_first(state.stoppable.remove(&component).into_iter().flatten()),
            slots: state.slots.remove(&component).into_iter().collect(),
        }
    }

    /// Ends the scope, and removes and returns all of its instances.
    pub(super) fn end(&self) -> Released {
        let mut state = self.state.lock();
        state.ended = true;
        Released {
            stoppable: latest_first(state.stoppable.drain().flat_map(|(_, list)| list)),
            slots: state.slots.drain().map(|(_, slot)| slot).collect(),
        }
    }
}

fn latest_first(stoppable: impl Iterator<Item = (u64, Stoppable)>) -> Vec<Stoppable> {
    let mut stoppable: Vec<_> = stoppable.collect();
    stoppable.sort_unstable_by_key(|(sequence, _)| std::cmp::Reverse(*sequence));
    stoppable
        .into_iter()
        .map(|(_, stoppable)| stoppable)
        .collect()
}
