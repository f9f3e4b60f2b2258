//! Access to the parsed arguments of a call to an `RMIConnection`.

use wirebean_java::{Heap, Value, View};
use wirebean_management::ObjectName;
use wirebean_remote::Limits;

use super::thrown::Thrown;
use crate::values::object_name_text;

#[derive(Clone, Copy)]
pub(super) struct Arguments<'a> {
    heap: &'a Heap,
    values: &'a [Value],
}

impl<'a> Arguments<'a> {
    pub(super) fn new(heap: &'a Heap, values: &'a [Value]) -> Self {
        Self { heap, values }
    }

    /// Returns the argument at `position`, or null if there is none.
    pub(super) fn get(self, position: usize) -> View<'a> {
        let value = self.values.get(position).copied();
        self.heap.view(value.unwrap_or(Value::Null))
    }

    /// Returns the name of the bean, which is the first argument.
    pub(super) fn bean_name(self) -> Result<ObjectName, Thrown> {
        read_object_name(self.get(0))
    }

    /// Returns the string at `position`. `what` names the argument in the exception for a null.
    pub(super) fn text(self, position: usize, what: &str) -> Result<&'a str, Thrown> {
        self.get(position)
            .text()
            .ok_or_else(|| Thrown::illegal_argument(&format!("{what} cannot be null")))
    }

    /// Returns whether the call asks to run on behalf of another `Subject`.
    ///
    /// Such a call has a `Subject`, or an array that holds one, as its last argument.
    pub(super) fn has_delegation_subject(self) -> bool {
        let Some(&last) = self.values.last() else {
            return false;
        };
        let last = self.heap.view(last);
        match last.elements() {
            Some(mut subjects) => subjects.any(|subject| !subject.is_null()),
            None => last.node().is_some(),
        }
    }
}

pub(super) fn read_object_name(view: View<'_>) -> Result<ObjectName, Thrown> {
    let Some(text) = object_name_text(view) else {
        return Err(Thrown::illegal_argument("an object name cannot be null"));
    };
    Ok(text.parse()?)
}

/// Returns the elements of an array or a list, and fails if they exceed the limit `batch_size`.
///
/// Null counts as an empty list.
pub(super) fn read_batch<'a>(view: View<'a>, limits: &Limits) -> Result<Vec<View<'a>>, Thrown> {
    let Some(elements) = view.elements() else {
        return Ok(Vec::new());
    };
    if elements.len() > limits.batch_size() {
        return Err(limits.batch_too_large().into());
    }
    Ok(elements.collect())
}
