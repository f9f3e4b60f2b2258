//! Request and session scopes, which follow a future through its task.

use std::fmt;
use std::sync::{Arc, Weak};

use super::Runtime;
use super::store::Store;
use crate::{Error, ErrorKind, Fault, Scope};

/// The scopes around the running code, innermost first. They may belong to several containers.
struct Enclosing {
    runtime: usize,
    store: Arc<Store>,
    outer: Option<Arc<Enclosing>>,
}

tokio::task_local! {
    static ENCLOSING: Arc<Enclosing>;
}

/// An open scope. Dropping it ends the scope, and stops its instances in the background.
struct Open {
    runtime: Weak<Runtime>,
    store: Arc<Store>,
}

impl Open {
    fn new(runtime: &Weak<Runtime>, scope: Scope) -> Self {
        Self {
            runtime: runtime.clone(),
            store: Arc::new(Store::new(scope, 0)),
        }
    }

    fn around<Work: Future>(&self, work: Work) -> impl Future<Output = Work::Output> + use<Work> {
        let enclosing = Enclosing {
            runtime: self.runtime.as_ptr().addr(),
            store: self.store.clone(),
            outer: ENCLOSING.try_with(Arc::clone).ok(),
        };
        ENCLOSING.scope(Arc::new(enclosing), work)
    }

    /// The future only waits: the instances stop whether or not it is polled.
    fn end(&self) -> impl Future<Output = ()> + use<> {
        let released = self.store.end();
        let runtime = self.runtime.upgrade().filter(|_| self.store.is_tracked());
        let stopping = runtime.map(|runtime| {
            runtime
                .scopes
                .lock()
                .remove(&Arc::as_ptr(&self.store).addr());
            runtime.stop_in_background(released.running, released.cells)
        });
        async {
            if let Some(stopping) = stopping {
                stopping.await;
            }
        }
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        drop(self.end());
    }
}

/// A session scope: the home of the components with `scope = "session"`, across many futures.
///
/// Clones share the session. It ends with [`end`](Self::end), when the last clone is dropped, or
/// when the container shuts down.
#[derive(Clone)]
pub struct Session {
    open: Arc<Open>,
}

impl Session {
    pub(crate) fn new(runtime: &Weak<Runtime>) -> Self {
        Self {
            open: Arc::new(Open::new(runtime, Scope::Session)),
        }
    }

    pub(crate) fn refused(runtime: &Weak<Runtime>, reason: Fault) -> Self {
        let mut store = Store::new(Scope::Session, 0);
        store.refusal = Some(Error::new(ErrorKind::Exhausted, reason));
        let open = Open {
            runtime: runtime.clone(),
            store: Arc::new(store),
        };
        Self {
            open: Arc::new(open),
        }
    }

    /// Runs `work` inside this session. Tasks that it spawns are outside.
    pub async fn scope<Work: Future>(&self, work: Work) -> Work::Output {
        self.open.around(work).await
    }

    /// Whether it holds any instance, and so is worth keeping.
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
    let open = Open::new(runtime, Scope::Request);
    let output = open.around(work).await;
    open.end().await;
    output
}

impl Runtime {
    /// The store that holds, or for a prototype stops, the component's instances here and now.
    pub(super) fn store_of(&self, component: usize) -> Result<Arc<Store>, Error> {
        let lifetime = self.graph.nodes[component].lifetime;
        if lifetime == Scope::Singleton {
            return Ok(self.singletons.clone());
        }
        let innermost = ENCLOSING.try_with(|innermost| {
            std::iter::successors(Some(innermost), |enclosing| enclosing.outer.as_ref())
                .find(|it| it.runtime == self.address() && it.store.scope == lifetime)
                .map(|enclosing| enclosing.store.clone())
        });
        let store = innermost
            .ok()
            .flatten()
            .ok_or_else(|| self.out_of_scope(component, "is not open here"))?;
        store.refusal.clone().map_or(Ok(store), Err)
    }

    /// Lets shutdown find the scope's instances.
    pub(super) fn track_scope(&self, store: &Arc<Store>) {
        // Under the lock that `Open::end` takes next, so that an ended scope is never left behind.
        let mut scopes = self.scopes.lock();
        if store.begin_tracking() {
            scopes.insert(Arc::as_ptr(store).addr(), store.clone());
        }
    }

    pub(super) fn out_of_scope(&self, component: usize, state: &str) -> Error {
        let (definition, scope) = (
            &self.graph.definitions[component],
            self.graph.nodes[component].lifetime,
        );
        let fault =
            Fault::new(format!("{definition} needs a {scope} scope, which {state}")).help(format!(
                "ask for it in the task that handles the {scope}, or open one with \
             `app.{scope}_scope(future)`; a spawned task is outside its parent's scopes"
            ));
        Error::new(ErrorKind::OutOfScope, fault)
    }
}
