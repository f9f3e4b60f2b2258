//! Who waits for whose construction. A wait that would close a circle is refused.

use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashSet;
use tokio::sync::SetOnce;

use super::Runtime;
use crate::{Error, ErrorKind, Fault};

/// The making of one shared instance, from its constructor to the end of its `start`.
pub(crate) struct Construction {
    component: usize,
    /// The error if it failed; `None` if it succeeded or was dropped, which its cell tells apart.
    outcome: SetOnce<Option<Error>>,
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
        // Only the first outcome counts; a claim finishes once more when it is dropped.
        let _ = self.outcome.set(failure);
    }

    pub(super) async fn finished(&self) -> Result<(), Error> {
        self.outcome.wait().await.clone().map_or(Ok(()), Err)
    }
}

/// On whose behalf an instance is asked for.
#[derive(Clone, Default)]
pub(super) struct Asker {
    /// What cannot finish until the answer is there.
    pub(super) construction: Option<Arc<Construction>>,
    /// The prototypes that are being made on the way here.
    pub(super) prototypes: Vec<usize>,
}

tokio::task_local! {
    /// Set around constructors and `start`, with the address of their runtime.
    pub(super) static ASKER: (usize, Asker);
}

/// Records that one construction waits for another, until it is dropped.
pub(super) struct Waiting(Option<(Arc<Construction>, Arc<Construction>)>);

impl Drop for Waiting {
    fn drop(&mut self) {
        if let Some((waiter, awaited)) = &self.0 {
            let mut awaits = waiter.awaits.lock();
            if let Some(position) = awaits.iter().position(|it| Arc::ptr_eq(it, awaited)) {
                awaits.swap_remove(position);
            }
        }
    }
}

impl Runtime {
    pub(super) fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// `via` are the components between the two, which are not being built yet.
    pub(super) fn wait_for(
        &self,
        asker: &Asker,
        via: &[usize],
        awaited: &Arc<Construction>,
    ) -> Result<Waiting, Error> {
        let Some(waiter) = &asker.construction else {
            return Ok(Waiting(None));
        };
        let _searching = self.waiting.lock();
        if let Some(circle) = way_between(awaited, waiter) {
            return Err(self.cycle(&[&circle, via].concat()));
        }
        waiter.awaits.lock().push(awaited.clone());
        Ok(Waiting(Some((waiter.clone(), awaited.clone()))))
    }

    pub(super) fn cycle(&self, circle: &[usize]) -> Error {
        let title = |&component: &usize| format!("`{}`", self.graph.definitions[component].title());
        let titles: Vec<String> = circle.iter().chain(circle.first()).map(title).collect();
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

/// The components from `start` to `goal`, each waiting for the next.
fn way_between(start: &Arc<Construction>, goal: &Arc<Construction>) -> Option<Vec<usize>> {
    let mut seen = FxHashSet::default();
    let mut way = Vec::new();
    let mut pending = vec![(start.clone(), 0)];
    while let Some((construction, depth)) = pending.pop() {
        way.truncate(depth);
        way.push(construction.component);
        if Arc::ptr_eq(&construction, goal) {
            return Some(way);
        }
        if seen.insert(Arc::as_ptr(&construction)) {
            let awaits = construction.awaits.lock();
            pending.extend(awaits.iter().map(|next| (next.clone(), depth + 1)));
        }
    }
    None
}
