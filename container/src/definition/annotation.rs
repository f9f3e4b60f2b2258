//! Typed values that are attached to types.

use std::any::Any;
use std::fmt;
use std::panic::Location;
use std::sync::Arc;

use crate::type_key::TypeKey;

/// A value that a macro, or [`annotate!`](crate::annotate), attached to a type.
#[derive(Clone)]
pub struct Annotation {
    pub(crate) target: TypeKey,
    module: &'static str,
    location: &'static Location<'static>,
    value: Arc<dyn Any + Send + Sync>,
}

impl Annotation {
    #[track_caller]
    pub(crate) fn new(
        target: TypeKey,
        module: &'static str,
        value: impl Any + Send + Sync,
    ) -> Self {
        Self {
            target,
            module,
            location: Location::caller(),
            value: Arc::new(value),
        }
    }

    /// The value, if it is an `A`.
    pub fn value<A: Any>(&self) -> Option<&A> {
        self.value.downcast_ref()
    }

    /// The module in which it was attached.
    pub fn module(&self) -> &'static str {
        self.module
    }

    /// The file and line at which it was attached.
    pub fn location(&self) -> &'static Location<'static> {
        self.location
    }
}

impl fmt::Debug for Annotation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "Annotation on `{}` ({})",
            self.target,
            super::Place(self.location)
        )
    }
}
