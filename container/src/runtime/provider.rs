//! A dependency that is resolved later.

use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, Weak};

use super::Runtime;
use super::waiting::Construction;
use crate::Error;
use crate::plan::Binding;

/// The way to a component, for when it is needed rather than when the holder is built.
///
/// Use it to reach a lazy, prototype, request or session component, or to close a cycle. The
/// component is still validated at start. A provider holds the container weakly.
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
///         let _transaction = self.0.get().await?; // the one of the call in progress
///         Ok(())
///     }
/// }
/// ```
pub struct Provider<T: ?Sized> {
    runtime: Weak<Runtime>,
    binding: Binding,
    /// The construction of the component that it was injected into.
    holder: Weak<Construction>,
    product: PhantomData<fn() -> Arc<T>>,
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
            product: PhantomData,
        }
    }
}

impl<T: ?Sized + Send + Sync + 'static> Provider<T> {
    /// The instance for the component's scope: the singleton, a new prototype, or the one of the
    /// current request or session. It is built and started first if need be.
    ///
    /// A call from a constructor or a `start` that leads back to the caller's own construction is
    /// an error of the kind [`Cycle`](crate::ErrorKind::Cycle), never a deadlock.
    pub async fn get(&self) -> Result<Arc<T>, Error> {
        let runtime = self.runtime.upgrade().ok_or_else(Error::stopped)?;
        runtime.resolve(self.binding, &self.holder).await
    }

    /// The component if it is a singleton that is built and has not stopped. It builds nothing.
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
