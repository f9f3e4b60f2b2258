//! A dependency that is resolved later.

use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, Weak};

use super::Runtime;
use super::waiting::Construction;
use crate::Error;
use crate::plan::Binding;

/// A handle that gets a component when it is needed, rather than when the dependent is built.
///
/// Inject a `Provider<T>` in place of an `Arc<T>` to:
///
/// - delay building a lazy component until it is used;
/// - get a new instance of a prototype each time;
/// - reach a request-scoped or session-scoped component from a longer-lived one;
/// - break a dependency cycle.
///
/// The dependency is still validated at start. A provider is cheap to clone, and does not keep the
/// container alive.
///
/// # Examples
///
/// ```
/// use wirebean::prelude::*;
///
/// #[derive(Component)]
/// #[component(scope = "request")]
/// struct Transaction;
///
/// #[derive(Component)]
/// struct Orders(Provider<Transaction>);
///
/// impl Orders {
///     async fn place(&self) -> Result<(), wirebean::Error> {
///         let _transaction = self.0.get().await?; // the instance for the current request
///         Ok(())
///     }
/// }
/// ```
pub struct Provider<T: ?Sized> {
    runtime: Weak<Runtime>,
    binding: Binding,
    /// The construction of the component that this provider was injected into.
    holder: Weak<Construction>,
    marker: PhantomData<fn() -> Arc<T>>,
}

impl<T: ?Sized> Provider<T> {
    pub(crate) fn new(
        runtime: Weak<Runtime>,
        binding: Binding,
        holder: Weak<Construction>,
    ) -> Self {
        Self {
            runtime,
            binding,
            holder,
            marker: PhantomData,
        }
    }
}

impl<T: ?Sized + Send + Sync + 'static> Provider<T> {
    /// Returns an instance of the component, building and starting it first if necessary.
    ///
    /// Depending on the component's scope, this is the singleton, a new prototype, or the instance
    /// for the current request or session.
    ///
    /// # Errors
    ///
    /// The [kind](Error::kind) of the error is:
    ///
    /// - [`Failed`](crate::ErrorKind::Failed) if the component or one of its dependencies fails to
    ///   be built or to start.
    /// - [`OutOfScope`](crate::ErrorKind::OutOfScope) if the component needs a request or session
    ///   scope, and none is open.
    /// - [`Exhausted`](crate::ErrorKind::Exhausted) if the component needs a session, and the
    ///   current session was refused.
    /// - [`Cycle`](crate::ErrorKind::Cycle) if this method is called from a constructor or from
    ///   `start`, and the component needs the caller to be built first. Such a call never
    ///   deadlocks.
    /// - [`Stopped`](crate::ErrorKind::Stopped) if shutdown has reached the component.
    pub async fn get(&self) -> Result<Arc<T>, Error> {
        let runtime = self.runtime.upgrade().ok_or_else(Error::stopped)?;
        runtime.resolve(self.binding, &self.holder).await
    }

    /// Returns the component if it is a singleton that has been built and has not been stopped.
    ///
    /// Unlike [`get`](Self::get), this method never builds anything.
    pub fn get_if_built(&self) -> Option<Arc<T>> {
        self.runtime.upgrade()?.built(self.binding)
    }
}

impl<T: ?Sized> Clone for Provider<T> {
    fn clone(&self) -> Self {
        Self::new(self.runtime.clone(), self.binding, self.holder.clone())
    }
}

impl<T: ?Sized> fmt::Debug for Provider<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Provider<{}>", std::any::type_name::<T>())
    }
}
