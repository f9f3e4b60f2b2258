//! Background work that belongs to a component.

use std::fmt;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::waiting::{REQUESTER, Requester};
use super::{Failure, Runtime};
use crate::{BoxError, ErrorKind};

/// A handle that spawns supervised background tasks for one component.
///
/// A component receives it through a field of type `Tasks`. It is cheap to clone.
///
/// When it is the component's turn to stop, the container sends each task the [`Shutdown`] signal
/// and waits for the tasks to end. Only then does it call the component's `stop`. A task that does
/// not end in time is aborted. If a task returns an error or panics, the whole application shuts
/// down.
///
/// # Examples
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
    running: Mutex<RunningTasks>,
}

/// The tasks that have not ended yet.
#[derive(Default)]
struct RunningTasks {
    /// The name of each task, by its id.
    names: FxHashMap<u64, String>,
    last_id: u64,
}

impl RunningTasks {
    /// Records a new task, and returns its id.
    fn add(&mut self, name: &str) -> u64 {
        self.last_id += 1;
        self.names.insert(self.last_id, name.to_owned());
        self.last_id
    }
}

/// The signal that tells a background task that its component is about to stop.
///
/// [`Tasks::spawn`] passes one to each task.
#[derive(Debug, Clone)]
pub struct Shutdown(CancellationToken);

impl Shutdown {
    /// Waits until the task should finish its work and return.
    ///
    /// # Cancel safety
    ///
    /// This method is cancel safe, so it can be a branch of `tokio::select!`.
    pub async fn requested(&self) {
        self.0.cancelled().await;
    }

    /// Returns whether the task should finish its work and return.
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
            running: Mutex::default(),
        };
        Self {
            shared: Arc::new(shared),
        }
    }

    /// Spawns a background task, which starts immediately. Error messages call it `name`.
    ///
    /// `task` receives the [`Shutdown`] signal and returns the future to run. If the future returns
    /// `Ok`, only that task ends. If it returns an error or panics, the application shuts down.
    ///
    /// If the component has already stopped, `task` is dropped without being called.
    pub fn spawn<Task>(&self, name: &str, task: impl FnOnce(Shutdown) -> Task)
    where
        Task: Future<Output = Result<(), BoxError>> + Send + 'static,
    {
        let shared = self.shared.clone();
        let Some(runtime) = shared.runtime.upgrade() else {
            return;
        };
        if shared.abort.is_cancelled() {
            return;
        }

        // No construction waits for the task, so the task gets an empty requester. A `Provider` in
        // the task can then wait for the task's own component without that counting as a cycle.
        let requester = (runtime.address(), Requester::default());
        let task = Failure::catch_async(REQUESTER.scope(requester, task(shared.shutdown.clone())));

        let id = shared.running.lock().add(name);
        let supervised = async move {
            let outcome = shared.abort.run_until_cancelled(task).await;
            let name = shared.running.lock().names.remove(&id).unwrap_or_default();
            if let (Some(Err(failure)), Some(runtime)) = (outcome, shared.runtime.upgrade()) {
                runtime.task_failed(shared.component, &name, failure);
            }
        };
        self.shared.tracker.spawn_on(supervised, &runtime.tokio);
    }

    pub(super) fn signal_shutdown(&self) {
        self.shared.shutdown.0.cancel();
    }

    /// Signals the tasks and waits for them to end. Aborts those that are still running at
    /// `deadline`, and returns their names.
    pub(super) async fn stop(&self, deadline: Instant) -> Vec<String> {
        let Shared {
            tracker,
            abort,
            running,
            ..
        } = &*self.shared;
        self.signal_shutdown();
        tracker.close();
        let _ = tokio::time::timeout_at(deadline, tracker.wait()).await;

        let mut late: Vec<String> = running.lock().names.values().cloned().collect();
        late.sort();
        abort.cancel();
        // An aborted task ends when it is next polled, unless it is blocking its thread.
        let _ = tokio::time::timeout(super::stop::ABORT_GRACE, tracker.wait()).await;
        late
    }
}

impl Runtime {
    /// Logs the failure of a task, records it, and requests a shutdown.
    fn task_failed(self: &Arc<Self>, component: usize, name: &str, failure: Failure) {
        let error = self.component_error(component, &format!("in its task \"{name}\""), failure);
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
