//! Views: type-erased `Arc`s of a component, one for each type that it can be injected as.

use std::any::Any;
use std::panic::Location;
use std::sync::Arc;

use crate::type_key::TypeKey;

trait ErasedArc: Any + Send + Sync {
    fn clone_view(&self) -> View;
    fn downgrade(&self) -> Box<dyn Any + Send + Sync>;
    fn strong_count(&self) -> usize;
}

impl<T: ?Sized + Send + Sync + 'static> ErasedArc for Arc<T> {
    fn clone_view(&self) -> View {
        View::new(self.clone())
    }

    fn downgrade(&self) -> Box<dyn Any + Send + Sync> {
        Box::new(Arc::downgrade(self))
    }

    fn strong_count(&self) -> usize {
        Arc::strong_count(self)
    }
}

/// A type-erased `Arc<T>`, where `T` may be a trait object.
pub(crate) struct View(Box<dyn ErasedArc>);

impl View {
    pub(crate) fn new<T: ?Sized + Send + Sync + 'static>(component: Arc<T>) -> Self {
        Self(Box::new(component))
    }

    pub(crate) fn get<T: ?Sized + 'static>(&self) -> Option<Arc<T>> {
        let any: &dyn Any = &*self.0;
        any.downcast_ref::<Arc<T>>().cloned()
    }

    /// Returns the `Arc<T>` of a view that the plan has matched to `T` by its `TypeId`. Panics if
    /// the view has another type.
    pub(crate) fn expect<T: ?Sized + 'static>(&self) -> Arc<T> {
        self.get()
            .expect("a view has the type that it was registered under")
    }

    /// Returns a type-erased `Weak<T>`.
    pub(crate) fn downgrade(&self) -> Box<dyn Any + Send + Sync> {
        self.0.downgrade()
    }

    /// Returns whether any other `Arc` points to the same instance.
    pub(crate) fn is_shared(&self) -> bool {
        self.0.strong_count() > 1
    }
}

impl Clone for View {
    fn clone(&self) -> Self {
        self.0.clone_view()
    }
}

/// An additional type that a component can be injected as, with the cast from its own type.
#[derive(Clone)]
pub(crate) struct ViewSpec {
    pub(crate) key: TypeKey,
    cast: Arc<dyn Fn(&View) -> View + Send + Sync>,
}

impl ViewSpec {
    pub(crate) fn new<T, V>(cast: fn(Arc<T>) -> Arc<V>) -> Self
    where
        T: ?Sized + 'static,
        V: ?Sized + Send + Sync + 'static,
    {
        Self {
            key: TypeKey::of::<V>(),
            cast: Arc::new(move |own_view| View::new(cast(own_view.expect()))),
        }
    }

    pub(crate) fn cast(&self, own_view: &View) -> View {
        (self.cast)(own_view)
    }
}

/// A view that an `impl` block adds to every component of the type `target`.
pub(crate) struct AddedView {
    pub(crate) target: TypeKey,
    pub(crate) view: ViewSpec,
    pub(crate) module: &'static str,
    pub(crate) location: &'static Location<'static>,
}
