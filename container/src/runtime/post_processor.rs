//! The seam that sees instances.

use std::fmt;
use std::sync::{Arc, Weak};

use super::Runtime;
use crate::definition::View;
use crate::plan::{Binding, Graph};
use crate::{BoxError, Definition, Provider};

/// A component that sees every other component: to decorate it, or to export it.
///
/// Declare one with `provides(dyn PostProcessor)`. Post-processors run by `order`, lowest first, so
/// the last one's wrapper is the outermost and sees a call first.
pub trait PostProcessor: Send + Sync + 'static {
    /// Sees each new instance, of any scope, before it starts and before anything holds it.
    ///
    /// What this post-processor itself holds is built before it, and so does not pass through
    /// here. Hold it as a [`Provider`] if it should.
    fn process(&self, instance: &mut NewInstance<'_>) -> Result<(), BoxError> {
        let _ = instance;
        Ok(())
    }

    /// Sees each other active component once, built or not, after the singletons have started and
    /// before the listeners open.
    fn inspect(&self, component: &ComponentHandle) -> Result<(), BoxError> {
        let _ = component;
        Ok(())
    }
}

/// An instance that has just been constructed, with each view of it that can be injected.
pub struct NewInstance<'a> {
    pub(crate) definition: &'a Definition,
    pub(crate) views: &'a mut [View],
}

impl NewInstance<'_> {
    /// What it is an instance of, with its annotations.
    pub fn definition(&self) -> &Definition {
        self.definition
    }

    /// The instance as a `T`, with the wrappers that it has so far, if it provides that.
    pub fn get<T: ?Sized + 'static>(&self) -> Option<Arc<T>> {
        self.views.iter().find_map(|view| view.get())
    }

    /// Puts `wrap(view)` in the place of the view `T`, for everything that injects or exports it.
    /// It does nothing if the component does not provide `T`.
    pub fn wrap<T: ?Sized + Send + Sync + 'static>(&mut self, wrap: impl FnOnce(Arc<T>) -> Arc<T>) {
        let found = self
            .views
            .iter_mut()
            .find_map(|view| Some((view.get::<T>()?, view)));
        if let Some((inner, view)) = found {
            *view = View::new(wrap(inner));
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

/// An active component, which may be lazy or scoped. It holds the container weakly.
#[derive(Clone)]
pub struct ComponentHandle {
    pub(crate) runtime: Weak<Runtime>,
    pub(crate) graph: Arc<Graph>,
    pub(crate) component: usize,
}

impl ComponentHandle {
    /// The component's definition, with its annotations.
    pub fn definition(&self) -> &Definition {
        &self.graph.definitions()[self.component]
    }

    /// The way to this very component as a `T`, after all wrapping, if it provides that.
    pub fn provider<T: ?Sized + Send + Sync + 'static>(&self) -> Option<Provider<T>> {
        let binding = Binding {
            component: self.component,
            view: self.definition().view_of::<T>()?,
        };
        Some(Provider::new(self.runtime.clone(), binding, Weak::new()))
    }
}

impl fmt::Debug for ComponentHandle {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_tuple("ComponentHandle")
            .field(self.definition())
            .finish()
    }
}
