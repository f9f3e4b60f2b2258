//! Request and session scopes. A task-local variable makes a scope current while a future runs.

use std::fmt;
use std::sync::{Arc, Weak};

use super::Runtime;
use super::store::Store;
use crate::{Error, ErrorKind, Fault, Scope};

/// One entry in the linked list of current scopes, which starts with the innermost. The scopes in
/// the list may belong to different containers.
struct ScopeFrame {
    /// The address of the runtime that the scope belongs to.
    runtime: usize,
    store: Arc<Store>,
    outer: Option<Arc<ScopeFrame>>,
}

tokio::task_local! {
    static CURRENT_SCOPE: Arc<ScopeFrame>;
}

/// An open scope. Dropping it ends the scope, and stops its instances in the background.
struct OpenScope {
    runtime: Weak<Runtime>,
    store: Arc<Store>,
}

impl OpenScope {
    fn new(runtime: &Weak<Runtime>, scope: Scope) -> Self {
        Self {
            runtime: runtime.clone(),
            store: Arc::new(Store::new(scope, 0)),
        }
    }

    fn enter<Work: Future>(&self, work: Work) -> impl Future<Output = Work::Output> + use<Work> {
        let frame = ScopeFrame {
            runtime: self.runtime.as_ptr().addr(),
            store: self.store.clone(),
            outer: CURRENT_SCOPE.try_with(Arc::clone).ok(),
        };
        CURRENT_SCOPE.scope(Arc::new(frame), work)
    }

    /// Ends the scope, and begins to stop its instances. The returned future only waits for that,
    /// so the instances stop even if it is never polled.
    fn end(&self) -> impl Future<Output = ()> + use<> {
        let released = self.store.end();
        let runtime = self.runtime.upgrade().filter(|_| self.store.is_tracked());
        let stopping = runtime.map(|runtime| {
            runtime
                .scopes
                .lock()
                .remove(&Arc::as_ptr(&self.store).addr());
            runtime.stop_in_background(released.stoppable, released.slots)
        });
        async {
            if let Some(stopping) = stopping {
                stopping.await;
            }
        }
    }
}

impl Drop for OpenScope {
    fn drop(&mut self) {
        drop(self.end());
    }
}

/// A session scope, which holds the instances of components with `scope = "session"`.
///
/// Unlike a request scope, a session can span many futures: run each of them with
/// [`scope`](Self::scope). Open a session with [`Container::session`](crate::Container::session) or
/// [`Application::session`](crate::Application::session).
///
/// Clones refer to the same session. The session ends when [`end`](Self::end) is called, when the
/// last clone is dropped, or when the container shuts down.
#[derive(Clone)]
pub struct Session {
    open: Arc<OpenScope>,
}

impl Session {
    pub(crate) fn new(runtime: &Weak<Runtime>) -> Self {
        Self {
            open: Arc::new(OpenScope::new(runtime, Scope::Session)),
        }
    }

    pub(crate) fn refused(runtime: &Weak<Runtime>, reason: Fault) -> Self {
        let mut store = Store::new(Scope::Session, 0);
        store.refusal = Some(Error::new(ErrorKind::Exhausted, reason));
        let open = OpenScope {
            runtime: runtime.clone(),
            store: Arc::new(store),
        };
        Self {
            open: Arc::new(open),
        }
    }

    /// Runs `work` inside this session. Tasks that `work` spawns are outside the session.
    pub async fn scope<Work: Future>(&self, work: Work) -> Work::Output {
        self.open.enter(work).await
    }

    /// Returns whether the session holds any instance. A server need not keep a session that holds
    /// none.
    pub fn is_used(&self) -> bool {
        self.open.store.is_used()
    }

    /// Ends the session, and waits until its instances have stopped.
    pub async fn end(&self) {
        self.open.end().await;
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Session").finish_non_exhaustive()
    }
}

pub(super) async fn in_request_scope<Work: Future>(
    runtime: &Weak<Runtime>,
    work: Work,
) -> Work::Output {
    let open = OpenScope::new(runtime, Scope::Request);
    let output = open.enter(work).await;
    open.end().await;
    output
}

impl Runtime {
    /// Returns the store that owns the component's instances in the current scopes. For a
    /// prototype, the store only stops the instances and does not share them.
    pub(super) fn store_of(&self, component: usize) -> Result<Arc<Store>, Error> {
        let lifetime = self.graph.nodes[component].lifetime;
        if lifetime == Scope::Singleton {
            return Ok(self.singletons.clone());
        }

        let innermost = CURRENT_SCOPE.try_with(|innermost| {
            std::iter::successors(Some(innermost), |frame| frame.outer.as_ref())
                .find(|frame| frame.runtime == self.address() && frame.store.scope == lifetime)
                .map(|frame| frame.store.clone())
        });
        let store = innermost
            .ok()
            .flatten()
            .ok_or_else(|| self.out_of_scope_error(component, "is not open here"))?;
        match &store.refusal {
            Some(refusal) => Err(refusal.clone()),
            None => Ok(store),
        }
    }

    /// Registers a scope with the runtime, so that shutdown can find its instances.
    pub(super) fn track_scope(&self, store: &Arc<Store>) {
        // `OpenScope::end` takes this lock after it has marked the store as ended. Checking the
        // store under the lock ensures that an ended scope never stays in the map.
        let mut scopes = self.scopes.lock();
        if store.begin_tracking() {
            scopes.insert(Arc::as_ptr(store).addr(), store.clone());
        }
    }

    /// Builds the error for a component whose scope is unavailable. `state` completes the phrase
    /// "which ...".
    pub(super) fn out_of_scope_error(&self, component: usize, state: &str) -> Error {
        let definition = &self.graph.definitions[component];
        let scope = self.graph.nodes[component].lifetime;
        let headline = format!("{definition} needs a {scope} scope, which {state}");
        let fault = Fault::new(headline).help(format!(
            "ask for it in the task that handles the {scope}, or open one with \
             `app.{scope}_scope(future)`; a spawned task is outside its parent's scopes"
        ));
        Error::new(ErrorKind::OutOfScope, fault)
    }
}
