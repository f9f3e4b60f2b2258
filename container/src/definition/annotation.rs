//! Annotations: typed values that are attached to types.

use std::any::Any;
use std::fmt;
use std::panic::Location;
use std::sync::Arc;

use crate::type_key::TypeKey;

/// A value that a macro, or [`annotate!`](crate::annotate), attached to a type.
///
/// Annotations let a library mark components for its processors. Read them with
/// [`Definition::annotations`](crate::Definition::annotations) or
/// [`Definitions::linked`](crate::Definitions::linked).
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

    /// Returns the value if its type is `A`.
    pub fn value<A: Any>(&self) -> Option<&A> {
        self.value.downcast_ref()
    }

    /// Returns the path of the module that attached the value, or `""` if a
    /// [`DefinitionBuilder`](crate::DefinitionBuilder) attached it.
    pub fn module(&self) -> &'static str {
        self.module
    }

    /// Returns the file and line that attached the value.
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
            super::FileAndLine(self.location)
        )
    }
}
