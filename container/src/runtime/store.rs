//! The instances of one scope.

use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::waiting::Construction;
use super::{Instance, Tasks};
use crate::definition::View;
use crate::{Error, Scope};

/// Prototypes that gather before the first look for those that nobody holds any more.
const FIRST_SWEEP: usize = 16;

/// An instance that has something to stop.
pub(super) struct Running {
    pub(super) component: usize,
    /// As it was constructed, before any wrapping. `None` if only its tasks came to be.
    pub(super) original: Option<View>,
    pub(super) tasks: Option<Tasks>,
    /// Its `start` succeeded, so its `stop` is owed.
    pub(super) started: bool,
    /// It is a prototype, or never finished starting: no cell stands for it.
    pub(super) transient: bool,
}

#[derive(Clone)]
pub(super) enum Cell {
    Building(Arc<Construction>),
    Built(Instance),
    /// Kept only while the application starts, so that a constructor does not fail twice.
    Failed(Error),
}

pub(super) enum Lookup {
    Known(Cell),
    /// The caller now has to build it.
    Claimed(Arc<Construction>),
    Ended,
}

pub(super) struct Store {
    pub(super) scope: Scope,
    /// Why it can hold nothing, if so.
    pub(super) refusal: Option<Error>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    cells: FxHashMap<usize, Cell>,
    /// By component, each with its turn among all that have started.
    running: FxHashMap<usize, Vec<(u64, Running)>>,
    turns: u64,
    transients: usize,
    transients_after_sweep: usize,
    /// The runtime knows of this scope.
    tracked: bool,
    ended: bool,
}

/// What a store has let go of. Dropping it drops the instances, so it is never done under the lock.
#[derive(Default)]
pub(super) struct Released {
    /// The latest to have started comes first.
    pub(super) running: Vec<Running>,
    pub(super) cells: Vec<Cell>,
}

impl Store {
    pub(super) fn new(scope: Scope, capacity: usize) -> Self {
        let mut state = State::default();
        state.cells.reserve(capacity);
        Self {
            scope,
            refusal: None,
            state: Mutex::new(state),
        }
    }

    pub(super) fn cell(&self, component: usize) -> Option<Cell> {
        self.state.lock().cells.get(&component).cloned()
    }

    pub(super) fn built(&self, component: usize) -> Option<Instance> {
        match self.state.lock().cells.get(&component)? {
            Cell::Built(instance) => Some(instance.clone()),
            Cell::Building(_) | Cell::Failed(_) => None,
        }
    }

    /// The tasks of the component's shared instance.
    pub(super) fn tasks_of(&self, component: usize) -> Option<Tasks> {
        let state = self.state.lock();
        let mut instances = state.running.get(&component)?.iter();
        instances
            .find(|(_, running)| !running.transient)?
            .1
            .tasks
            .clone()
    }

    pub(super) fn is_used(&self) -> bool {
        let state = self.state.lock();
        !state.cells.is_empty() || !state.running.is_empty()
    }

    /// True the first time, unless the scope has ended.
    pub(super) fn begin_tracking(&self) -> bool {
        let mut state = self.state.lock();
        !state.ended && !std::mem::replace(&mut state.tracked, true)
    }

    pub(super) fn is_tracked(&self) -> bool {
        self.state.lock().tracked
    }

    pub(super) fn look_up(&self, component: usize) -> Lookup {
        let mut state = self.state.lock();
        if state.ended {
            return Lookup::Ended;
        }
        if let Some(cell) = state.cells.get(&component) {
            return Lookup::Known(cell.clone());
        }
        let construction = Arc::new(Construction::new(component));
        state
            .cells
            .insert(component, Cell::Building(construction.clone()));
        Lookup::Claimed(construction)
    }

    pub(super) fn insert(&self, component: usize, instance: Instance) {
        let mut state = self.state.lock();
        state.cells.insert(component, Cell::Built(instance));
    }

    /// Ends a claim. It is too late for that if the store has let go of the component meanwhile.
    pub(super) fn settle(&self, component: usize, outcome: Option<Cell>) {
        let mut state = self.state.lock();
        match (state.cells.get_mut(&component), &outcome) {
            (Some(cell), Some(outcome)) => *cell = outcome.clone(),
            _ => drop(state.cells.remove(&component)),
        }
    }

    /// Takes on the duty to stop `running`, and returns whatever should be stopped right now:
    /// `running` itself if it comes `too_late`, or transients that nobody holds any more.
    pub(super) fn adopt(&self, running: Running, too_late: impl FnOnce() -> bool) -> Vec<Running> {
        let mut state = self.state.lock();
        if state.ended || too_late() {
            return vec![running];
        }
        state.turns += 1;
        state.transients += usize::from(running.transient);
        let turn = state.turns;
        state
            .running
            .entry(running.component)
            .or_default()
            .push((turn, running));
        if state.transients < FIRST_SWEEP.max(2 * state.transients_after_sweep) {
            return Vec::new();
        }
        let is_unheld = |(_, running): &mut (u64, Running)| {
            running.transient
                && !running
                    .original
                    .as_ref()
                    .is_some_and(View::is_held_elsewhere)
        };
        let lists = state.running.values_mut();
        let unheld = latest_first(lists.flat_map(|list| list.extract_if(.., is_unheld)));
        state.transients -= unheld.len();
        state.transients_after_sweep = state.transients;
        unheld
    }

    /// Lets go of every instance of one component.
    pub(super) fn retire(&self, component: usize) -> Released {
        let mut state = self.state.lock();
        Released {
            running: latest_first(state.running.remove(&component).into_iter().flatten()),
            cells: state.cells.remove(&component).into_iter().collect(),
        }
    }

    /// Lets go of everything, for good.
    pub(super) fn end(&self) -> Released {
        let mut state = self.state.lock();
        state.ended = true;
        Released {
            running: latest_first(state.running.drain().flat_map(|(_, list)| list)),
            cells: state.cells.drain().map(|(_, cell)| cell).collect(),
        }
    }
}

fn latest_first(running: impl Iterator<Item = (u64, Running)>) -> Vec<Running> {
    let mut running: Vec<_> = running.collect();
    running.sort_unstable_by_key(|(turn, _)| std::cmp::Reverse(*turn));
    running.into_iter().map(|(_, running)| running).collect()
}
