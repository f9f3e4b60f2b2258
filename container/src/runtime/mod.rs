//! Builds, stores, starts and stops the instances of components.
//!
//! A *shared* instance is one that a store keeps for reuse: a singleton, or the instance of a
//! request or a session. A component is *retired* once shutdown has reached it.

mod application;
mod construct;
mod inject;
mod inputs;
mod post_processor;
mod progress;
mod provider;
mod resolve;
mod schedule;
mod scope;
mod start;
mod stop;
mod store;
mod tasks;
mod waiting;

use std::any::Any;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering};
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use tokio::sync::SetOnce;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

pub use self::application::Application;
pub use self::post_processor::{ComponentHandle, NewInstance, PostProcessor, position_of};
pub(crate) use self::progress::{Progress, Stage};
pub use self::provider::Provider;
pub use self::scope::Session;
pub(crate) use self::stop::PRACTICALLY_FOR_EVER;
use self::store::Store;
pub use self::tasks::{Shutdown, Tasks};
use crate::definition::View;
use crate::plan::{Binding, Graph};
use crate::wording::{panic_text, with_causes};
use crate::{BoxError, Error, ErrorKind, Fault, Listener, Scope};

/// All views of one instance, in the order of `Definition::view_types`.
type Instance = Arc<[View]>;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Phase {
    Starting,
    Ready,
    Stopping,
}

/// The state of one running container.
pub(crate) struct Runtime {
    pub(crate) graph: Arc<Graph>,
    singletons: Arc<Store>,
    /// A `Weak<T>` for each view of each singleton that is built. Because they are weak, they never
    /// have to be cleared: reading them needs no lock, and shutdown can still drop the components.
    published: Vec<OnceLock<Box<dyn Any + Send + Sync>>>,
    build_times: Vec<OnceLock<Duration>>,
    /// For each component, whether shutdown has reached it. No new instance of a retired component
    /// is built.
    retired: Vec<AtomicBool>,
    /// The request and session scopes that hold instances, keyed by the address of their store.
    scopes: Mutex<FxHashMap<usize, Arc<Store>>>,
    has_request_scope: bool,
    /// Locked while the graph of waiting constructions is searched for a cycle and extended.
    waiting: Mutex<()>,
    open_listeners: Mutex<Vec<(usize, Arc<dyn Listener>)>>,
    /// The current [`Phase`].
    phase: AtomicU8,
    /// The tasks in which singletons are being built.
    builds: TaskTracker,
    /// Cancels the tasks in `builds`.
    abandon_builds: CancellationToken,
    /// The tasks that stop instances in the background, as when their scope has ended.
    cleanups: TaskTracker,
    stop_requested: CancellationToken,
    /// Cancelled when shutdown has finished.
    stopped: CancellationToken,
    /// The first failure of a supervised task.
    task_failure: SetOnce<Error>,
    stop_faults: Mutex<Vec<Fault>>,
    /// The record for the watchdog of `run`, if there is one.
    progress: Option<Arc<Progress>>,
    tokio: tokio::runtime::Handle,
}

impl Runtime {
    fn new(graph: Graph, progress: Option<Arc<Progress>>) -> Arc<Self> {
        let components = graph.definitions.len();
        Arc::new(Self {
            singletons: Arc::new(Store::new(Scope::Singleton, components)),
            published: (0..graph.view_count).map(|_| OnceLock::new()).collect(),
            build_times: vec![OnceLock::new(); components],
            retired: (0..components).map(|_| AtomicBool::new(false)).collect(),
            scopes: Mutex::default(),
            has_request_scope: graph
                .definitions
                .iter()
                .any(|definition| definition.scope == Scope::Request),
            waiting: Mutex::default(),
            open_listeners: Mutex::default(),
            phase: AtomicU8::new(Phase::Starting as u8),
            builds: TaskTracker::new(),
            abandon_builds: CancellationToken::new(),
            cleanups: TaskTracker::new(),
            stop_requested: CancellationToken::new(),
            stopped: CancellationToken::new(),
            task_failure: SetOnce::new(),
            stop_faults: Mutex::default(),
            progress,
            tokio: tokio::runtime::Handle::current(),
            graph: Arc::new(graph),
        })
    }

    #[inline]
    fn is_in_phase(&self, phase: Phase) -> bool {
        self.phase.load(Ordering::SeqCst) == phase as u8
    }

    /// Changes the phase from `from` to `to`. Returns `false`, and changes nothing, if the phase
    /// was not `from`.
    fn transition(&self, from: Phase, to: Phase) -> bool {
        self.phase
            .compare_exchange(from as u8, to as u8, Ordering::SeqCst, Ordering::SeqCst)
            .is_ok()
    }

    pub(crate) fn is_ready(&self) -> bool {
        self.is_in_phase(Phase::Ready)
    }

    /// Returns a singleton if it is built and not retired. Takes no lock and does not allocate.
    #[inline]
    pub(crate) fn built<T: ?Sized + 'static>(&self, binding: Binding) -> Option<Arc<T>> {
        if self.is_retired(binding.component) {
            return None;
        }
        let slot = self.graph.nodes[binding.component].first_view + binding.view;
        self.published[slot]
            .get()?
            .downcast_ref::<Weak<T>>()?
            .upgrade()
    }

    #[inline]
    pub(crate) fn is_retired(&self, component: usize) -> bool {
        self.retired[component].load(Ordering::SeqCst)
    }

    /// Builds the error for a failure in a component's code, with secrets masked. For the
    /// `activity` "in `start`", it reads "`Db` (src/db.rs:9) failed in `start`: refused".
    fn component_error(&self, component: usize, activity: &str, failure: Failure) -> Error {
        let definition = &self.graph.definitions[component];
        let (verb, text, cause) = match failure {
            Failure::Failed(cause) => ("failed", with_causes(cause.as_ref()), Some(cause)),
            Failure::Panicked(text) => ("panicked", text, None),
        };

        let config = &self.graph.config;
        // An internal component's error names a key or an address, which tells the user more than
        // the component's name would. The name is not masked, because a mask in a known name would
        // reveal the secret.
        let headline = if definition.internal && cause.is_some() {
            config.mask_message(&text)
        } else {
            format!("{definition} {verb} {activity}: {}", config.mask(&text))
        };

        let inner = cause
            .as_ref()
            .and_then(|cause| cause.downcast_ref::<Error>());
        let kind = match inner.map(Error::kind) {
            Some(ErrorKind::Cycle) => ErrorKind::Cycle,
            _ => ErrorKind::Failed,
        };

        let remedy = self.graph.roots_remedy(&[component]);
        let remedy = remedy.map(|remedy| config.mask_message(&remedy));
        let error = Error::new(kind, Fault::new(headline).notes(remedy));
        match cause {
            Some(cause) => error.with_cause(cause),
            None => error,
        }
    }
}

/// Drops dependents before their dependencies even if there was no shutdown. Otherwise a long chain
/// of components would be dropped recursively, and could overflow the stack.
impl Drop for Runtime {
    fn drop(&mut self) {
        for &component in self.graph.order.iter().rev() {
            drop(self.singletons.retire(component));
        }
    }
}

/// An error or a panic from the application's code.
enum Failure {
    Failed(BoxError),
    Panicked(String),
}

impl Failure {
    fn of<T>(outcome: std::thread::Result<Result<T, BoxError>>) -> Result<T, Self> {
        match outcome {
            Ok(result) => result.map_err(Self::Failed),
            Err(payload) => Err(Self::Panicked(panic_text(payload.as_ref()).to_owned())),
        }
    }

    fn catch<T>(work: impl FnOnce() -> Result<T, BoxError>) -> Result<T, Self> {
        Self::of(std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)))
    }

    async fn catch_async<T>(work: impl Future<Output = Result<T, BoxError>>) -> Result<T, Self> {
        use futures_util::FutureExt;
        Self::of(std::panic::AssertUnwindSafe(work).catch_unwind().await)
    }
}
