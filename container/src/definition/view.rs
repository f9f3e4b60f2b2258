//! A component seen as one type, with that type erased.

use std::any::Any;
use std::panic::Location;
use std::sync::Arc;

use crate::type_key::TypeKey;

trait ErasedArc: Any + Send + Sync {
    fn duplicate(&self) -> View;
    fn downgrade(&self) -> Box<dyn Any + Send + Sync>;
    fn holders(&self) -> usize;
}

impl<T: ?Sized + Send + Sync + 'static> ErasedArc for Arc<T> {
    fn duplicate(&self) -> View {
        View::new(self.clone())
    }

    fn downgrade(&self) -> Box<dyn Any + Send + Sync> {
        Box::new(Arc::downgrade(self))
    }

    fn holders(&self) -> usize {
        Arc::strong_count(self)
    }
}

/// An `Arc<T>` for some `T`, which may be a trait.
pub(crate) struct View(Box<dyn ErasedArc>);

impl View {
    pub(crate) fn new<T: ?Sized + Send + Sync + 'static>(component: Arc<T>) -> Self {
        Self(Box::new(component))
    }

    pub(crate) fn get<T: ?Sized + 'static>(&self) -> Option<Arc<T>> {
        let any: &dyn Any = &*self.0;
        any.downcast_ref::<Arc<T>>().cloned()
    }

    /// For a view that the plan has matched to `T` by its `TypeId`.
    pub(crate) fn expect<T: ?Sized + 'static>(&self) -> Arc<T> {
        self.get()
            .expect("a view has the type that it was registered under")
    }

    /// A `Weak<T>`, erased likewise.
    pub(crate) fn downgrade(&self) -> Box<dyn Any + Send + Sync> {
        self.0.downgrade()
    }

    pub(crate) fn is_held_elsewhere(&self) -> bool {
        self.0.holders() > 1
    }
}

impl Clone for View {
    fn clone(&self) -> Self {
        self.0.duplicate()
    }
}

/// A further type that a component can be injected as.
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
            cast: Arc::new(move |own| View::new(cast(own.expect()))),
        }
    }

    pub(crate) fn cast(&self, own: &View) -> View {
        (self.cast)(own)
    }
}

/// A trait that an `impl` block adds to whichever components have its type.
pub(crate) struct AddedView {
    pub(crate) target: TypeKey,
    pub(crate) view: ViewSpec,
    pub(crate) module: &'static str,
    pub(crate) location: &'static Location<'static>,
}
