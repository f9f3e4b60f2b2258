//! The routes of one container, which its proxies share, and the tasks that look after them.

use std::collections::HashMap;
use std::hash::RandomState;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Once, Weak};
use std::time::Duration;

use futures_util::future::join_all;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::destination::Destination;
use super::route::Route;

/// How often the routes are looked at for one that has fallen silent.
pub(super) const WATCH_PERIOD: Duration = Duration::from_millis(250);

pub(super) struct Routes {
    /// A route goes, with its connections, once no proxy and no call has it.
    by_identity: Mutex<HashMap<String, Weak<Route>>>,
    /// The order in which this container takes servers, where there are more than it needs.
    pub(super) shuffle: RandomState,
    pub(super) background: Arc<Background>,
    watching: Once,
}

#[derive(Default)]
pub(super) struct Background {
    tracker: TaskTracker,
    pub(super) closed: CancellationToken,
    /// Counts each route that goes down or comes back. A stale reading only delays a choice.
    pub(super) health_changes: AtomicU64,
}

impl Background {
    pub(super) fn spawn<Task: Future<Output: Send> + Send + 'static>(&self, task: Task) {
        self.tracker
            .spawn(self.closed.child_token().run_until_cancelled_owned(task));
    }
}

impl Routes {
    pub(super) fn new() -> Self {
        Self {
            by_identity: Mutex::default(),
            shuffle: RandomState::new(),
            background: Arc::default(),
            watching: Once::new(),
        }
    }

    pub(super) fn health_changes(&self) -> u64 {
        self.background.health_changes.load(Relaxed)
    }

    /// None if its protocol now refuses a URL that it took before.
    pub(super) fn to(&self, destination: &Destination) -> Option<Arc<Route>> {
        let identity = destination.transport_identity();
        let mut by_identity = self.by_identity.lock();
        if let Some(route) = by_identity.get(&identity).and_then(Weak::upgrade) {
            return Some(route);
        }
        let route = Arc::new(Route::new(destination, self.background.clone()).ok()?);
        by_identity.insert(identity, Arc::downgrade(&route));
        Some(route)
    }

    fn alive(&self) -> Vec<Arc<Route>> {
        let mut by_identity = self.by_identity.lock();
        by_identity.retain(|_, route| route.strong_count() > 0);
        by_identity.values().filter_map(Weak::upgrade).collect()
    }

    /// Begins to look for servers that have frozen, which only a proxy with a choice has use for.
    pub(super) fn watch(self: &Arc<Self>) {
        let routes = Arc::downgrade(self);
        self.watching.call_once(|| {
            self.background.spawn(async move {
                while let Some(alive) = routes.upgrade().map(|routes| routes.alive()) {
                    alive.into_iter().for_each(|route| route.note_silence());
                    tokio::time::sleep(WATCH_PERIOD).await;
                }
            });
        });
    }

    pub(super) async fn close(&self) {
        let Background {
            tracker, closed, ..
        } = &*self.background;
        closed.cancel();
        tracker.close();
        tracker.wait().await;
        join_all(self.alive().iter().map(|route| route.transport.close())).await;
    }
}

impl Drop for Routes {
    fn drop(&mut self) {
        self.background.closed.cancel();
    }
}
