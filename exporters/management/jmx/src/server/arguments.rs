//! The arguments of one call on a connection.

use wirebean_java::{Heap, Value, View};
use wirebean_management::ObjectName;
use wirebean_remote::Limits;

use super::thrown::Thrown;
use crate::values::name_in;

#[derive(Clone, Copy)]
pub(super) struct Arguments<'a> {
    heap: &'a Heap,
    values: &'a [Value],
}

impl<'a> Arguments<'a> {
    pub(super) fn new(heap: &'a Heap, values: &'a [Value]) -> Self {
        Self { heap, values }
    }

    pub(super) fn view(self, position: usize) -> View<'a> {
        self.heap
            .view(self.values.get(position).copied().unwrap_or(Value::Null))
    }

    /// The name of the bean, which comes first.
    pub(super) fn bean(self) -> Result<ObjectName, Thrown> {
        object_name(self.view(0))
    }

    pub(super) fn text(self, position: usize, what: &str) -> Result<&'a str, Thrown> {
        self.view(position)
            .text()
            .ok_or_else(|| Thrown::illegal(&format!("{what} cannot be null")))
    }

    /// Whether its last argument is a `Subject`, or holds one, in whose name the call is to run.
    pub(super) fn delegates(self) -> bool {
        let last = self.view(self.values.len().wrapping_sub(1));
        match last.elements() {
            Some(mut subjects) => subjects.any(|subject| !subject.is_null()),
            None => last.node().is_some(),
        }
    }
}

pub(super) fn object_name(view: View<'_>) -> Result<ObjectName, Thrown> {
    let text = name_in(view).ok_or_else(|| Thrown::illegal("an object name cannot be null"))?;
    Ok(text.parse()?)
}

/// The elements of an array or a list, which count as the calls of a batch. Null has none.
pub(super) fn batch<'a>(view: View<'a>, limits: &Limits) -> Result<Vec<View<'a>>, Thrown> {
    match view.elements() {
        Some(elements) if elements.len() > limits.batch_size() => {
            Err(limits.batch_too_large().into())
        }
        elements => Ok(elements.into_iter().flatten().collect()),
    }
}
