//! Instances, and their lifecycle.

mod application;
mod construct;
mod inject;
mod inputs;
mod post_processor;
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
pub use self::post_processor::{ComponentHandle, NewInstance, PostProcessor};
pub use self::provider::Provider;
pub use self::scope::Session;
use self::store::Store;
pub use self::tasks::{Shutdown, Tasks};
use crate::definition::View;
use crate::plan::{Binding, Graph};
use crate::wording::{panic_text, with_causes};
use crate::{BoxError, Error, ErrorKind, Fault, Listener, Scope};

/// Every view of one instance, in the order of its definition's keys.
type Instance = Arc<[View]>;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Phase {
    Starting,
    Ready,
    Stopping,
}

pub(crate) struct Runtime {
    pub(crate) graph: Arc<Graph>,
    singletons: Arc<Store>,
    /// A `Weak<T>` for each view of each singleton that is built. Being weak, they need no lock
    /// to be read and still let shutdown drop the components.
    published: Vec<OnceLock<Box<dyn Any + Send + Sync>>>,
    build_times: Vec<OnceLock<Duration>>,
    /// Components that shutdown has reached. No further instance of one is made.
    retired: Vec<AtomicBool>,
    /// Request and session scopes that hold instances, by their addresses.
    scopes: Mutex<FxHashMap<usize, Arc<Store>>>,
    has_request_scope: bool,
    /// Held while the graph of who waits for whom is searched and extended.
    waiting: Mutex<()>,
    open_listeners: Mutex<Vec<(usize, Arc<dyn Listener>)>>,
    phase: AtomicU8,
    /// Singletons under construction, each in a task of its own.
    builds: TaskTracker,
    abandon_builds: CancellationToken,
    /// Instances that are stopping because their scope has ended.
    cleanups: TaskTracker,
    stop_requested: CancellationToken,
    stopped: CancellationToken,
    /// The first failure of a supervised task.
    task_failure: SetOnce<Error>,
    stop_faults: Mutex<Vec<Fault>>,
    tokio: tokio::runtime::Handle,
}

impl Runtime {
    fn new(graph: Graph) -> Arc<Self> {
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
                .any(|it| it.scope == Scope::Request),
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
            tokio: tokio::runtime::Handle::current(),
            graph: Arc::new(graph),
        })
    }

    #[inline]
    fn is(&self, phase: Phase) -> bool {
        self.phase.load(Ordering::SeqCst) == phase as u8
    }

    /// False if the phase was not `from`.
    fn advance(&self, from: Phase, to: Phase) -> bool {
        let (from, to) = (from as u8, to as u8);
        self.phase
            .compare_exchange(from, to, Ordering::SeqCst, Ordering::SeqCst)
            .is_ok()
    }

    pub(crate) fn is_ready(&self) -> bool {
        self.is(Phase::Ready)
    }

    /// A singleton that is built and has not stopped. It takes no lock and allocates nothing.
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

    /// "`Db` (src/db.rs:9) failed in `start`: refused", for `doing` = "in `start`".
    fn failure(&self, component: usize, doing: &str, mishap: Mishap) -> Error {
        let definition = &self.graph.definitions[component];
        let (verb, text, cause) = match mishap {
            Mishap::Failed(cause) => ("failed", with_causes(cause.as_ref()), Some(cause)),
            Mishap::Panicked(text) => ("panicked", text, None),
        };
        // A library's own errors name a key or an address, which says more than its component.
        let headline = match definition.internal && cause.is_some() {
            true => text,
            false => format!("{definition} {verb} {doing}: {text}"),
        };
        let inner = cause
            .as_ref()
            .and_then(|cause| cause.downcast_ref::<Error>());
        let kind = match inner.map(Error::kind) {
            Some(ErrorKind::Cycle) => ErrorKind::Cycle,
            _ => ErrorKind::Failed,
        };
        let error = Error::new(kind, Fault::new(self.graph.config.mask(&headline)));
        match cause {
            Some(cause) => error.with_cause(cause),
            None => error,
        }
    }
}

/// Without a shutdown, dependents still go first, so that a long chain is not dropped recursively.
impl Drop for Runtime {
    fn drop(&mut self) {
        for &component in self.graph.order.iter().rev() {
            drop(self.singletons.retire(component));
        }
    }
}

/// How a piece of the application's code went wrong.
enum Mishap {
    Failed(BoxError),
    Panicked(String),
}

impl Mishap {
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
