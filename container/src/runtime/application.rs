//! The running application, as its components see it.

use std::fmt;
use std::sync::{Arc, Weak};
use std::time::Duration;

use futures_util::future::Either;

use super::{Runtime, Session, scope};
use crate::{Fault, Graph};

/// The application that a component is part of. Inject it as a field.
///
/// It is a cheap `Clone`, and holds the container weakly.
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

    /// True from the end of start until the very beginning of shutdown.
    pub fn is_ready(&self) -> bool {
        self.runtime
            .upgrade()
            .is_some_and(|runtime| runtime.is_ready())
    }

    /// Begins a graceful shutdown, as a signal would, and returns at once. If the application is
    /// still starting, it finishes that first.
    pub fn request_shutdown(&self) {
        if let Some(runtime) = self.runtime.upgrade() {
            runtime.request_stop();
        }
    }

    /// The components and their wiring.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// How long the singleton at `position` in [`Graph::definitions`] took to be built and to
    /// start, if it has been built.
    pub fn start_time(&self, position: usize) -> Option<Duration> {
        self.runtime
            .upgrade()?
            .build_times
            .get(position)?
            .get()
            .copied()
    }

    /// Runs `work` in a new request scope, and then stops that scope's instances.
    ///
    /// If the future is dropped they stop in the background. Tasks that it spawns are outside.
    pub fn request_scope<Work: Future>(&self, work: Work) -> impl Future<Output = Work::Output> {
        if self.has_request_scope {
            // Boxed, so that applications without such components do not pay for its size.
            Either::Left(Box::pin(scope::in_request_scope(&self.runtime, work)))
        } else {
            Either::Right(work)
        }
    }

    /// Opens a session scope.
    pub fn session(&self) -> Session {
        Session::new(&self.runtime)
    }

    /// A session in which asking for a session-scoped component fails with `reason`, and all else
    /// works: for a server that is at its limit of sessions.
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
