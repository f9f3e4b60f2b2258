//! The handle that components use to reach the running application.

use std::fmt;
use std::sync::{Arc, Weak};
use std::time::Duration;

use futures_util::future::Either;

use super::{Runtime, Session, scope};
use crate::{Fault, Graph};

/// A handle to the application that a component is part of.
///
/// A component receives it through a field of type `Application`. It is cheap to clone, and does
/// not keep the container alive.
#[derive(Clone)]
pub struct Application {
    runtime: Weak<Runtime>,
    graph: Arc<Graph>,
    has_request_scope: bool,
}

impl Application {
    pub(crate) fn new(runtime: &Arc<Runtime>) -> Self {
        Self {
            runtime: Arc::downgrade(runtime),
            graph: runtime.graph.clone(),
            has_request_scope: runtime.has_request_scope,
        }
    }

    /// Returns `true` if the application has finished starting and has not begun to shut down.
    pub fn is_ready(&self) -> bool {
        self.runtime
            .upgrade()
            .is_some_and(|runtime| runtime.is_ready())
    }

    /// Begins a graceful shutdown, as a signal would, and returns immediately.
    ///
    /// If the application is still starting, it finishes starting and then shuts down.
    pub fn request_shutdown(&self) {
        if let Some(runtime) = self.runtime.upgrade() {
            runtime.request_stop();
        }
    }

    /// Returns the dependency graph of the application's components.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// Returns how long a singleton took to be constructed and started.
    ///
    /// `position` is its index in [`Graph::definitions`]. Returns `None` if that component is not a
    /// singleton or has not been built, or if the container is gone.
    pub fn start_time(&self, position: usize) -> Option<Duration> {
        let runtime = self.runtime.upgrade()?;
        runtime.build_times.get(position)?.get().copied()
    }

    /// Runs `work` in a new request scope, and then stops the instances that were built in that
    /// scope.
    ///
    /// Tasks that `work` spawns are outside the scope. If the returned future is dropped early, the
    /// instances are stopped in the background.
    pub fn request_scope<Work: Future>(&self, work: Work) -> impl Future<Output = Work::Output> {
        if self.has_request_scope {
            // Boxed, so that the future stays small for applications that have no request-scoped
            // components.
            Either::Left(Box::pin(scope::in_request_scope(&self.runtime, work)))
        } else {
            Either::Right(work)
        }
    }

    /// Opens a new session scope. Run futures in it with [`Session::scope`].
    pub fn session(&self) -> Session {
        Session::new(&self.runtime)
    }

    /// Opens a session that cannot hold any instances.
    ///
    /// Resolving a session-scoped component in it fails with `reason`, as an error of the kind
    /// [`Exhausted`](crate::ErrorKind::Exhausted). All other components work as usual. A server can
    /// use such a session when it has reached its limit of sessions.
    pub fn refused_session(&self, reason: Fault) -> Session {
        Session::refused(&self.runtime, reason)
    }
}

impl fmt::Debug for Application {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Application")
            .field("ready", &self.is_ready())
            .finish()
    }
}
