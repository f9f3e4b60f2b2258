//! Tracks which constructions wait for which, and rejects a wait that would deadlock.

use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashSet;
use tokio::sync::SetOnce;

use super::Runtime;
use crate::{Error, ErrorKind, Fault};

/// The construction of one shared instance, from the call of its constructor to the end of its
/// `start`.
pub(crate) struct Construction {
    component: usize,
    /// Set when the construction ends, to its error if it failed. `None` means that it succeeded or
    /// was cancelled, and the store's slot shows which.
    outcome: SetOnce<Option<Error>>,
    /// The constructions that this one is waiting for.
    awaits: Mutex<Vec<Arc<Construction>>>,
}

impl Construction {
    pub(super) fn new(component: usize) -> Self {
        Self {
            component,
            outcome: SetOnce::new(),
            awaits: Mutex::default(),
        }
    }

    pub(super) fn is_finished(&self) -> bool {
        self.outcome.initialized()
    }

    pub(super) fn finish(&self, failure: Option<Error>) {
        // Only the first outcome is kept. A `BuildClaim` that is dropped early sets one too.
        let _ = self.outcome.set(failure);
    }

    /// Waits for the construction to end, and returns its error if it failed.
    pub(super) async fn finished(&self) -> Result<(), Error> {
        match self.outcome.wait().await {
            Some(error) => Err(error.clone()),
            None => Ok(()),
        }
    }
}

/// The code that requests an instance, as far as cycle detection needs to know.
#[derive(Clone, Default)]
pub(super) struct Requester {
    /// The construction that cannot finish until the request is answered, if any.
    pub(super) construction: Option<Arc<Construction>>,
    /// The prototypes that are being built and led to this request, outermost first.
    pub(super) prototypes: Vec<usize>,
}

tokio::task_local! {
    /// The current requester, with the address of its runtime. It is set while a constructor or a
    /// `start` runs, and in each task of `Tasks`. It is not set for a constructor that runs on a
    /// blocking thread or through `construct_uncontended`.
    pub(super) static REQUESTER: (usize, Requester);
}

/// Records that the first construction waits for the second, until the guard is dropped.
pub(super) struct WaitGuard(Option<(Arc<Construction>, Arc<Construction>)>);

impl Drop for WaitGuard {
    fn drop(&mut self) {
        if let Some((waiter, awaited)) = &self.0 {
            let mut awaits = waiter.awaits.lock();
            if let Some(position) = awaits.iter().position(|other| Arc::ptr_eq(other, awaited)) {
                awaits.swap_remove(position);
            }
        }
    }
}

impl Runtime {
    /// Returns an id that distinguishes this runtime from the others in the process.
    pub(super) fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// Records that `requester` waits for `awaited`, or fails if that would complete a cycle.
    ///
    /// `via` lists the components between the two, which are not being built yet. It is only for
    /// the error message.
    pub(super) fn register_wait(
        &self,
        requester: &Requester,
        via: &[usize],
        awaited: &Arc<Construction>,
    ) -> Result<WaitGuard, Error> {
        let Some(waiter) = &requester.construction else {
            return Ok(WaitGuard(None));
        };

        let _searching = self.waiting.lock();
        if let Some(cycle) = find_wait_path(awaited, waiter) {
            return Err(self.cycle_error(&[&cycle, via].concat()));
        }
        waiter.awaits.lock().push(awaited.clone());
        Ok(WaitGuard(Some((waiter.clone(), awaited.clone()))))
    }

    pub(super) fn cycle_error(&self, cycle: &[usize]) -> Error {
        let title = |&component: &usize| format!("`{}`", self.graph.definitions[component].title());
        let titles: Vec<String> = cycle.iter().chain(cycle.first()).map(title).collect();
        let fault = Fault::new(format!(
            "a `Provider` closes a cycle during construction: {}",
            titles.join(" -> ")
        ))
        .help(
            "call `get` once the component has started: from a method, or from a task of `Tasks`",
        );
        Error::new(ErrorKind::Cycle, fault)
    }
}

/// Returns a chain of components from `start` to `goal` in which each waits for the next, if there
/// is one.
fn find_wait_path(start: &Arc<Construction>, goal: &Arc<Construction>) -> Option<Vec<usize>> {
    let mut seen = FxHashSet::default();
    let mut path = Vec::new();
    let mut pending = vec![(start.clone(), 0)];
    while let Some((construction, depth)) = pending.pop() {
        path.truncate(depth);
        path.push(construction.component);
        if Arc::ptr_eq(&construction, goal) {
            return Some(path);
        }
        if seen.insert(Arc::as_ptr(&construction)) {
            let awaits = construction.awaits.lock();
            pending.extend(awaits.iter().map(|next| (next.clone(), depth + 1)));
        }
    }
    None
}
