//! Lets a macro ask what a type has. Method calls choose the answer behind the fewest references.

use std::any::type_name;

use schemars::JsonSchema;
use wirebean_container::macro_support::Probe;
use wirebean_shape::{Shape, Shaped};

use crate::value::{SchemaFn, ShapeFn};

/// Answers `(&&probe).schema()` for a type that has one.
pub trait HasSchema {
    /// The way to it.
    fn schema(&self) -> Option<SchemaFn>;
}

impl<T: JsonSchema> HasSchema for &Probe<T> {
    fn schema(&self) -> Option<SchemaFn> {
        Some(|generator| generator.subschema_for::<T>())
    }
}

/// Answers it for any other type.
pub trait HasNoSchema {
    /// Nothing.
    fn schema(&self) -> Option<SchemaFn> {
        None
    }
}

impl<T> HasNoSchema for Probe<T> {}

/// Answers `(&&&probe).shape_fn()` for a type that knows its shape.
pub trait HasShape {
    /// The way to it.
    fn shape_fn(&self) -> ShapeFn;
}

impl<T: Shaped> HasShape for &&Probe<T> {
    fn shape_fn(&self) -> ShapeFn {
        T::shape
    }
}

/// Answers it for another type that has a schema.
pub trait HasShapeInSchema {
    /// The way to it.
    fn shape_fn(&self) -> ShapeFn;
}

impl<T: JsonSchema> HasShapeInSchema for &Probe<T> {
    fn shape_fn(&self) -> ShapeFn {
        Shape::from_schema::<T>
    }
}

/// Answers it for any other type.
pub trait HasNoShape {
    /// The way to its name.
    fn shape_fn(&self) -> ShapeFn;
}

impl<T> HasNoShape for Probe<T> {
    fn shape_fn(&self) -> ShapeFn {
        || Shape::Unknown(type_name::<T>())
    }
}
