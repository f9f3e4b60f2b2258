//! The arguments that a constructor receives.

use std::any::Any;
use std::fmt;

use super::{Definition, Need};
use crate::{Config, Error};

/// The dependencies that the container supplies for one call of a constructor.
///
/// Get each of them by passing its [`Need`] to [`take`](Self::take).
pub struct Arguments {
    source: Box<dyn ArgumentSource>,
}

/// The implementation behind [`Arguments`]. The runtime provides it, so that this module need not
/// know how instances are stored.
pub(crate) trait ArgumentSource: Any + Send + Sync {
    fn config(&self) -> &Config;

    /// Returns the definition whose constructor is being called.
    fn definition(&self) -> &Definition;
}

impl Arguments {
    pub(crate) fn new(source: impl ArgumentSource) -> Self {
        Self {
            source: Box::new(source),
        }
    }

    /// Returns the dependency that `need` refers to.
    ///
    /// # Errors
    ///
    /// Fails if `need` is a setting that cannot be read. The container validates every setting
    /// before it calls a constructor, so this is not expected.
    ///
    /// # Panics
    ///
    /// May panic if `need` was not created by the [`Needs`](crate::Needs) of this definition.
    pub fn take<T>(&self, need: Need<T>) -> Result<T, Error> {
        (need.supply)(self, need.position)
    }

    pub(crate) fn config(&self) -> &Config {
        self.source.config()
    }

    /// Returns the component name, template or key of the dependency at `position`.
    pub(crate) fn selector(&self, position: usize) -> &str {
        let dependency = &self.source.definition().dependencies[position];
        dependency.selector.as_deref().unwrap_or_default()
    }

    /// Returns the source of the arguments if its type is `S`.
    pub(crate) fn source<S: ArgumentSource>(&self) -> Option<&S> {
        let source: &dyn Any = &*self.source;
        source.downcast_ref()
    }
}

impl fmt::Debug for Arguments {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Arguments for {}", self.source.definition())
    }
}
