//! Background work that belongs to a component.

use std::fmt;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::waiting::{ASKER, Asker};
use super::{Mishap, Runtime};
use crate::{BoxError, ErrorKind};

/// Spawns the supervised background tasks of one component. Inject it as a field.
///
/// When the component's turn to stop comes, each task gets the [`Shutdown`] signal and is awaited;
/// only then does the component's `stop` run. A task that fails or panics stops the application.
///
/// ```
/// fn watch(tasks: &wirebean::Tasks) {
///     tasks.spawn("farewell", |shutdown| async move {
///         shutdown.requested().await;
///         println!("stopping");
///         Ok(())
///     });
/// }
/// ```
#[derive(Clone)]
pub struct Tasks {
    shared: Arc<Shared>,
}

struct Shared {
    runtime: Weak<Runtime>,
    component: usize,
    shutdown: Shutdown,
    abort: CancellationToken,
    tracker: TaskTracker,
    /// The names of those that have not ended, by their numbers; and the next number.
    names: Mutex<(FxHashMap<u64, String>, u64)>,
}

/// Tells a task that its component is about to stop.
#[derive(Debug, Clone)]
pub struct Shutdown(CancellationToken);

impl Shutdown {
    /// Completes once the task should wind up. It is safe to use in `select!`.
    pub async fn requested(&self) {
        self.0.cancelled().await;
    }

    /// Whether the task should wind up.
    pub fn is_requested(&self) -> bool {
        self.0.is_cancelled()
    }
}

impl Tasks {
    pub(super) fn new(runtime: &Arc<Runtime>, component: usize) -> Self {
        let shared = Shared {
            runtime: Arc::downgrade(runtime),
            component,
            shutdown: Shutdown(CancellationToken::new()),
            abort: CancellationToken::new(),
            tracker: TaskTracker::new(),
            names: Mutex::default(),
        };
        Self {
            shared: Arc::new(shared),
        }
    }

    /// Starts a task at once. `name` is what messages call it.
    ///
    /// Returning `Ok` ends only the task. One that is spawned after its component has stopped is
    /// dropped without running.
    pub fn spawn<Task>(&self, name: &str, task: impl FnOnce(Shutdown) -> Task)
    where
        Task: Future<Output = Result<(), BoxError>> + Send + 'static,
    {
        let shared = self.shared.clone();
        let Some(runtime) = shared
            .runtime
            .upgrade()
            .filter(|_| !shared.abort.is_cancelled())
        else {
            return;
        };
        // Nothing waits for the task, so a `Provider` in it may wait for its own component.
        let asker = (runtime.address(), Asker::default());
        let task = Mishap::catch_async(ASKER.scope(asker, task(shared.shutdown.clone())));
        let number = {
            let (names, next) = &mut *shared.names.lock();
            *next += 1;
            names.insert(*next, name.to_owned());
            *next
        };
        let supervised = async move {
            let outcome = shared.abort.run_until_cancelled(task).await;
            let name = shared.names.lock().0.remove(&number).unwrap_or_default();
            if let (Some(Err(mishap)), Some(runtime)) = (outcome, shared.runtime.upgrade()) {
                runtime.task_failed(shared.component, &name, mishap);
            }
        };
        self.shared.tracker.spawn_on(supervised, &runtime.tokio);
    }

    pub(super) fn signal(&self) {
        self.shared.shutdown.0.cancel();
    }

    /// Signals the tasks and waits for them. Those still running at `deadline` are dropped, and
    /// their names returned.
    pub(super) async fn stop(&self, deadline: Instant) -> Vec<String> {
        let Shared {
            tracker,
            abort,
            names,
            ..
        } = &*self.shared;
        self.signal();
        tracker.close();
        let _ = tokio::time::timeout_at(deadline, tracker.wait()).await;
        let mut late: Vec<String> = names.lock().0.values().cloned().collect();
        late.sort();
        abort.cancel();
        // They go at their next poll, unless one blocks its thread.
        let _ = tokio::time::timeout(super::stop::LAST_MOMENT, tracker.wait()).await;
        late
    }
}

impl Runtime {
    fn task_failed(self: &Arc<Self>, component: usize, name: &str, mishap: Mishap) {
        let error = self.failure(component, &format!("in its task \"{name}\""), mishap);
        tracing::error!("{error}");
        if let Err(later) = self.task_failure.set(error.with_kind(ErrorKind::Task)) {
            self.stop_faults.lock().push(later.0.summary().clone());
        }
        self.request_stop();
    }
}

impl fmt::Debug for Tasks {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let running = self.shared.tracker.len();
        formatter
            .debug_struct("Tasks")
            .field("running", &running)
            .finish()
    }
}
