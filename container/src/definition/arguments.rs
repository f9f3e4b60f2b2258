//! What a constructor is handed.

use std::any::Any;
use std::fmt;

use super::{Definition, Need};
use crate::{Config, Error};

/// What the container has ready for one call of a constructor.
pub struct Arguments {
    supplier: Box<dyn Supplier>,
}

/// Stands behind [`Arguments`]. The runtime implements it, so that a definition need not know how
/// instances are kept.
pub(crate) trait Supplier: Any + Send + Sync {
    fn config(&self) -> &Config;

    /// The definition whose constructor is called.
    fn definition(&self) -> &Definition;
}

impl Arguments {
    pub(crate) fn new(supplier: impl Supplier) -> Self {
        Self {
            supplier: Box::new(supplier),
        }
    }

    /// Redeems a ticket.
    ///
    /// # Panics
    ///
    /// It may, if the ticket comes from other [`Needs`](crate::Needs) than this definition's.
    pub fn take<T>(&self, need: Need<T>) -> Result<T, Error> {
        (need.supply)(self, need.position)
    }

    pub(crate) fn config(&self) -> &Config {
        self.supplier.config()
    }

    /// The name, the template or the table of the dependency at `position`.
    pub(crate) fn text(&self, position: usize) -> &str {
        let dependency = &self.supplier.definition().dependencies[position];
        dependency.text.as_deref().unwrap_or_default()
    }

    /// The supplier, if it is an `S`.
    pub(crate) fn supplier<S: Supplier>(&self) -> Option<&S> {
        let supplier: &dyn Any = &*self.supplier;
        supplier.downcast_ref()
    }
}

impl fmt::Debug for Arguments {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Arguments for {}", self.supplier.definition())
    }
}
