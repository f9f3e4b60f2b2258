//! The handle on a running container.

use std::any::TypeId;
use std::fmt;
use std::sync::{Arc, Weak};

use crate::plan::Binding;
use crate::runtime::Runtime;
use crate::signals::Signals;
use crate::type_key::TypeKey;
use crate::{Application, Config, Error, ErrorKind, Fault, Graph, Scope, Session};

/// A running application: its components, built, started and wired.
///
/// It is a cheap `Clone`. Containers share no state, so many can run in one process. Dropping the
/// last clone begins a shutdown in the background; [`shutdown`](Self::shutdown) also waits for it.
///
/// ```standalone_crate
/// use wirebean::prelude::*;
///
/// #[derive(Component)]
/// struct Greeter(#[value("Hello, ${name}")] String);
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), wirebean::Error> {
/// let app = Container::builder().set("name", "Ada").start().await?;
/// assert_eq!(app.get::<Greeter>()?.0, "Hello, Ada");
/// app.shutdown().await
/// # }
/// ```
#[derive(Clone)]
pub struct Container {
    runtime: Arc<Runtime>,
    owner: Arc<Owner>,
}

/// Counts the clones apart from the runtime's own references.
struct Owner {
    runtime: Arc<Runtime>,
    application: Application,
}

impl Drop for Owner {
    fn drop(&mut self) {
        self.runtime.request_stop();
    }
}

impl Container {
    pub(crate) fn new(runtime: Arc<Runtime>) -> Self {
        let owner = Owner {
            runtime: runtime.clone(),
            application: Application::new(&runtime),
        };
        Self {
            runtime,
            owner: Arc::new(owner),
        }
    }

    /// The singleton that provides `T`, which is its own type or a trait: `get::<dyn Store>()`.
    ///
    /// It takes no lock and allocates nothing. A component that may have to be built first (lazy,
    /// or of another scope) comes from [`resolve`](Self::resolve).
    #[inline]
    pub fn get<T: ?Sized + Send + Sync + 'static>(&self) -> Result<Arc<T>, Error> {
        self.built(self.chosen::<T>()?)
    }

    /// The singleton called `name` that provides `T`.
    pub fn get_named<T: ?Sized + Send + Sync + 'static>(
        &self,
        name: &str,
    ) -> Result<Arc<T>, Error> {
        self.built(self.named::<T>(name)?)
    }

    /// Every singleton that provides `T`, by `order` and then by name.
    pub fn get_all<T: ?Sized + Send + Sync + 'static>(&self) -> Result<Vec<Arc<T>>, Error> {
        let providers = self.graph().providers_of::<T>().iter();
        providers.map(|&binding| self.built(binding)).collect()
    }

    /// An instance of the provider of `T`, of any scope. It is built and started if need be.
    pub async fn resolve<T: ?Sized + Send + Sync + 'static>(&self) -> Result<Arc<T>, Error> {
        self.runtime
            .resolve(self.chosen::<T>()?, &Weak::new())
            .await
    }

    /// Like [`resolve`](Self::resolve), for the provider called `name`.
    pub async fn resolve_named<T: ?Sized + Send + Sync + 'static>(
        &self,
        name: &str,
    ) -> Result<Arc<T>, Error> {
        self.runtime
            .resolve(self.named::<T>(name)?, &Weak::new())
            .await
    }

    /// Like [`resolve`](Self::resolve), for every provider, by `order` and then by name.
    pub async fn resolve_all<T: ?Sized + Send + Sync + 'static>(
        &self,
    ) -> Result<Vec<Arc<T>>, Error> {
        let mut all = Vec::new();
        for &binding in self.graph().providers_of::<T>() {
            all.push(self.runtime.resolve(binding, &Weak::new()).await?);
        }
        Ok(all)
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        self.graph().config()
    }

    /// The components and their wiring.
    pub fn graph(&self) -> &Graph {
        &self.runtime.graph
    }

    /// True until shutdown begins.
    pub fn is_ready(&self) -> bool {
        self.runtime.is_ready()
    }

    /// Runs `work` in a new request scope, and then stops that scope's instances.
    pub async fn request_scope<Work: Future>(&self, work: Work) -> Work::Output {
        self.owner.application.request_scope(work).await
    }

    /// Runs `work` in a new session scope, and then stops that scope's instances.
    pub async fn session_scope<Work: Future>(&self, work: Work) -> Work::Output {
        let session = self.session();
        let output = session.scope(work).await;
        session.end().await;
        output
    }

    /// Opens a session scope that can enclose many futures.
    pub fn session(&self) -> Session {
        self.owner.application.session()
    }

    /// Drains the listeners and stops every component, dependents before their dependencies, within
    /// `container.shutdown.timeout`.
    ///
    /// When it returns, the container holds no component and runs no task. It may be called many
    /// times, and goes on if the future is dropped. The error reports a supervised task that had
    /// failed, and each `stop` that failed or was abandoned.
    pub async fn shutdown(&self) -> Result<(), Error> {
        self.runtime.stop().await
    }

    /// Waits for Ctrl-C or SIGTERM, for a supervised task to fail, or for anything else to begin a
    /// shutdown; and then finishes it as [`shutdown`](Self::shutdown) does.
    pub async fn run_until_signal(&self) -> Result<(), Error> {
        self.stop_is_due(&mut Signals::listen()?).await;
        self.shutdown().await
    }

    pub(crate) async fn stop_is_due(&self, signals: &mut Signals) {
        tokio::select! {
            signal = signals.next() => tracing::info!("received {signal}; stopping"),
            () = self.runtime.stop_requested() => {}
        }
    }

    #[inline]
    fn chosen<T: ?Sized + 'static>(&self) -> Result<Binding, Error> {
        let chosen = self.graph().bindings.chosen(TypeId::of::<T>());
        chosen.ok_or_else(|| self.unresolved(TypeKey::of::<T>(), None))
    }

    fn named<T: ?Sized + 'static>(&self, name: &str) -> Result<Binding, Error> {
        let named = self.graph().named(TypeId::of::<T>(), name);
        named.ok_or_else(|| self.unresolved(TypeKey::of::<T>(), Some(name)))
    }

    #[inline]
    fn built<T: ?Sized + 'static>(&self, binding: Binding) -> Result<Arc<T>, Error> {
        self.runtime
            .built(binding)
            .ok_or_else(|| self.not_built(binding.component))
    }

    #[cold]
    fn unresolved(&self, key: TypeKey, name: Option<&str>) -> Error {
        let kind = match (name, self.graph().bindings.all(key.id)) {
            (None, [_, ..]) => ErrorKind::Ambiguous,
            _ => ErrorKind::NotFound,
        };
        Error::new(kind, self.graph().unresolved(key, name, Vec::new(), true))
    }

    #[cold]
    fn not_built(&self, component: usize) -> Error {
        if self.runtime.is_retired(component) {
            return Error::stopped();
        }
        let definition = &self.graph().definitions()[component];
        let headline = match definition.scope() {
            Scope::Singleton => format!("{definition} is lazy, and has not been built yet"),
            scope => {
                format!("{definition} has the scope \"{scope}\", and `get` gives only singletons")
            }
        };
        let fault = Fault::new(headline).help("use `resolve().await`, which builds it");
        Error::new(ErrorKind::NotBuilt, fault)
    }
}

impl fmt::Debug for Container {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Container")
            .field("components", &self.graph().definitions().len())
            .field("ready", &self.is_ready())
            .finish()
    }
}
