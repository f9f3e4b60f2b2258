//! Post-processors: the extension point that sees instances.

use std::fmt;
use std::sync::{Arc, Weak};

use super::Runtime;
use crate::definition::View;
use crate::plan::{Binding, Graph};
use crate::{BoxError, Definition, Provider};

/// A component that is shown the other components, so that it can wrap or export them.
///
/// Declare one with `#[component(provides(dyn PostProcessor))]`. It has to be a singleton.
/// Post-processors run by `order`, lowest first. The wrapper that the last one adds is therefore
/// the outermost, and receives each call first.
///
/// To add or remove components, write a [`DefinitionProcessor`](crate::DefinitionProcessor)
/// instead.
pub trait PostProcessor: Send + Sync + 'static {
    /// Called for each new instance of any scope, before the instance starts and before it is
    /// injected anywhere.
    ///
    /// The post-processor's own dependencies are built before it, so they are not passed to this
    /// method. Inject a dependency as a [`Provider`] if it should be processed too.
    ///
    /// # Errors
    ///
    /// An error makes the construction of the instance fail.
    fn process(&self, instance: &mut NewInstance<'_>) -> Result<(), BoxError> {
        let _ = instance;
        Ok(())
    }

    /// Called once for each other active component, whether or not it has been built.
    ///
    /// This happens after the singletons have started, and before the listeners open.
    ///
    /// # Errors
    ///
    /// An error prevents the container from starting.
    fn inspect(&self, component: &ComponentHandle) -> Result<(), BoxError> {
        let _ = component;
        Ok(())
    }
}

/// An instance that has just been constructed, as passed to [`PostProcessor::process`].
///
/// An instance has one *view* for each type that it can be injected as: its own type, and each
/// trait that it provides. Each view is wrapped separately.
pub struct NewInstance<'a> {
    pub(crate) definition: &'a Definition,
    pub(crate) views: &'a mut [View],
}

impl NewInstance<'_> {
    /// Returns the definition of the component, which includes its annotations.
    pub fn definition(&self) -> &Definition {
        self.definition
    }

    /// Returns the instance as a `T`, including any wrappers added so far. Returns `None` if the
    /// component does not provide `T`.
    pub fn get<T: ?Sized + 'static>(&self) -> Option<Arc<T>> {
        self.views.iter().find_map(|view| view.get())
    }

    /// Replaces the view `T` with the result of `wrap`, which receives the current view.
    ///
    /// Everything that injects or exports the component as `T` gets the replacement. If the
    /// component does not provide `T`, `wrap` is not called.
    pub fn wrap<T: ?Sized + Send + Sync + 'static>(&mut self, wrap: impl FnOnce(Arc<T>) -> Arc<T>) {
        for view in self.views.iter_mut() {
            if let Some(inner) = view.get::<T>() {
                *view = View::new(wrap(inner));
                return;
            }
        }
    }
}

impl fmt::Debug for NewInstance<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_tuple("NewInstance")
            .field(self.definition)
            .finish()
    }
}

/// A handle to an active component, as passed to [`PostProcessor::inspect`].
///
/// The component may be lazy or scoped, so it may have no instance yet. The handle does not keep
/// the container alive.
#[derive(Clone)]
pub struct ComponentHandle {
    pub(crate) runtime: Weak<Runtime>,
    pub(crate) graph: Arc<Graph>,
    pub(crate) component: usize,
}

impl ComponentHandle {
    /// Returns the definition of the component, which includes its annotations.
    pub fn definition(&self) -> &Definition {
        &self.graph.definitions()[self.component]
    }

    /// Returns a provider of this component as a `T`, or `None` if the component does not provide
    /// `T`.
    ///
    /// The provider always gives this component, even if others provide `T` too. Its instances
    /// include the wrappers of all post-processors.
    pub fn provider<T: ?Sized + Send + Sync + 'static>(&self) -> Option<Provider<T>> {
        let binding = Binding {
            component: self.component,
            view: self.definition().view_index::<T>()?,
        };
        Some(Provider::new(self.runtime.clone(), binding, Weak::new()))
    }
}

/// Returns the index of the handle's component in [`Graph::definitions`].
pub fn position_of(handle: &ComponentHandle) -> usize {
    handle.component
}

impl fmt::Debug for ComponentHandle {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_tuple("ComponentHandle")
            .field(self.definition())
            .finish()
    }
}
