//! Lets generated code find out whether a type has a schema or a shape.
//!
//! This is autoref specialisation. Several traits have a method of the same name, and each is
//! implemented for `Probe<T>` behind a different number of references. A method call picks the
//! applicable impl that needs the fewest dereferences.

use std::any::type_name;

use schemars::JsonSchema;
use wirebean_container::macro_support::Probe;
use wirebean_shape::{Shape, Shaped};

use crate::value::{SchemaFn, ShapeFn};

/// Provides `(&&probe).schema()` for a type that implements `JsonSchema`.
pub trait HasSchema {
    /// Returns the function that generates the type's schema.
    fn schema(&self) -> Option<SchemaFn>;
}

impl<T: JsonSchema> HasSchema for &Probe<T> {
    fn schema(&self) -> Option<SchemaFn> {
        Some(|generator| generator.subschema_for::<T>())
    }
}

/// Provides `(&&probe).schema()` for any other type.
pub trait HasNoSchema {
    /// Returns `None`.
    fn schema(&self) -> Option<SchemaFn> {
        None
    }
}

impl<T> HasNoSchema for Probe<T> {}

/// Provides `(&&&probe).shape_fn()` for a type that implements `Shaped`.
pub trait HasShape {
    /// Returns the function that gives the type's shape.
    fn shape_fn(&self) -> ShapeFn;
}

impl<T: Shaped> HasShape for &&Probe<T> {
    fn shape_fn(&self) -> ShapeFn {
        T::shape
    }
}

/// Provides `(&&&probe).shape_fn()` for a type that implements `JsonSchema` but not `Shaped`.
pub trait HasShapeInSchema {
    /// Returns a function that derives the shape from the type's schema.
    fn shape_fn(&self) -> ShapeFn;
}

impl<T: JsonSchema> HasShapeInSchema for &Probe<T> {
    fn shape_fn(&self) -> ShapeFn {
        Shape::from_schema::<T>
    }
}

/// Provides `(&&&probe).shape_fn()` for any other type.
pub trait HasNoShape {
    /// Returns a function that gives `Shape::Unknown` with the type's name.
    fn shape_fn(&self) -> ShapeFn;
}

impl<T> HasNoShape for Probe<T> {
    fn shape_fn(&self) -> ShapeFn {
        || Shape::Unknown(type_name::<T>())
    }
}
