//! The routes that the proxies of one container share, and their background tasks.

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

/// How often the watchdog checks the routes for a server that has stopped answering.
pub(super) const WATCHDOG_PERIOD: Duration = Duration::from_millis(250);

pub(super) struct Routes {
    /// The references are weak, so a route and its connections are dropped once no proxy or call
    /// uses it.
    by_identity: Mutex<HashMap<String, Weak<Route>>>,
    /// The hasher by which this container ranks servers, when a proxy has more than its `fanout`.
    pub(super) server_order: RandomState,
    pub(super) background: Arc<Background>,
    watchdog_started: Once,
}

/// The background tasks of the routes and registries, which are cancelled at shutdown.
#[derive(Default)]
pub(super) struct Background {
    tracker: TaskTracker,
    pub(super) closed: CancellationToken,
    /// Incremented whenever a route goes down or comes back. A stale value only delays the
    /// rebuilding of a pool's active set.
    pub(super) health_version: AtomicU64,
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
            server_order: RandomState::new(),
            background: Arc::default(),
            watchdog_started: Once::new(),
        }
    }

    pub(super) fn health_version(&self) -> u64 {
        self.background.health_version.load(Relaxed)
    }

    /// Returns the shared route to `destination`, and creates it if there is none.
    ///
    /// Returns `None` if the protocol fails to create a transport, although it accepted the URL
    /// earlier.
    pub(super) fn get_or_create(&self, destination: &Destination) -> Option<Arc<Route>> {
        let identity = destination.transport_identity();
        let mut by_identity = self.by_identity.lock();
        if let Some(route) = by_identity.get(&identity).and_then(Weak::upgrade) {
            return Some(route);
        }
        let route = Arc::new(Route::new(destination, self.background.clone()).ok()?);
        by_identity.insert(identity, Arc::downgrade(&route));
        Some(route)
    }

    /// Returns the routes that are in use, and forgets the others.
    fn live_routes(&self) -> Vec<Arc<Route>> {
        let mut by_identity = self.by_identity.lock();
        by_identity.retain(|_, route| route.strong_count() > 0);
        by_identity.values().filter_map(Weak::upgrade).collect()
    }

    /// Starts the task that looks for frozen servers, unless it is running already.
    ///
    /// Only a proxy that may have several servers needs the task.
    pub(super) fn start_watchdog(self: &Arc<Self>) {
        let routes = Arc::downgrade(self);
        self.watchdog_started.call_once(|| {
            self.background.spawn(async move {
                while let Some(live) = routes.upgrade().map(|routes| routes.live_routes()) {
                    for route in live {
                        route.on_watchdog_tick();
                    }
                    tokio::time::sleep(WATCHDOG_PERIOD).await;
                }
            });
        });
    }

    /// Stops the background tasks, and then closes every transport.
    pub(super) async fn close(&self) {
        let Background {
            tracker, closed, ..
        } = &*self.background;
        closed.cancel();
        tracker.close();
        tracker.wait().await;
        join_all(
            self.live_routes()
                .iter()
                .map(|route| route.transport.close()),
        )
        .await;
    }
}

impl Drop for Routes {
    fn drop(&mut self) {
        self.background.closed.cancel();
    }
}
