//! Values that are attached to the description of a service, and looked up by type.

use std::any::Any;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::OnceLock;

/// A map that holds at most one value of each type.
///
/// A description has only a few annotations, and they are read on every call. The map is therefore
/// an append-only linked list, which needs neither hashing nor a lock.
#[derive(Default)]
pub struct Annotations {
    first: OnceLock<Box<Entry>>,
}

struct Entry {
    value: Box<dyn Any + Send + Sync>,
    rest: Annotations,
}

/// A service, a method or a parameter.
///
/// Its annotations hold the values of attributes such as `#[java]`, and data that protocols cache.
pub trait Annotated {
    /// Returns the attached values.
    fn annotations(&self) -> &Annotations;
}

impl Annotations {
    /// Adds `value`, unless there is already a value of the type `A`.
    #[must_use]
    pub fn with<A: Any + Send + Sync>(self, value: A) -> Self {
        self.get_or_insert_with(|| value);
        self
    }

    /// Returns the value of the type `A`, if there is one.
    pub fn get<A: Any>(&self) -> Option<&A> {
        let mut entry = self.first.get()?;
        loop {
            if let Some(value) = entry.value.downcast_ref() {
                return Some(value);
            }
            entry = entry.rest.first.get()?;
        }
    }

    /// Returns the value of the type `A`, and inserts the result of `make` if there is none.
    ///
    /// Several threads may run `make` at the same time. Only one result is kept, and all of the
    /// threads get that value.
    pub fn get_or_insert_with<A: Any + Send + Sync>(&self, make: impl FnOnce() -> A) -> &A {
        if let Some(value) = self.get() {
            return value;
        }
        let mut new_entry = Some(Box::new(Entry {
            value: Box::new(make()),
            rest: Self::default(),
        }));
        let mut list = self;
        loop {
            let entry = list.first.get_or_init(|| {
                new_entry
                    .take()
                    .expect("the loop returns once the entry is inserted")
            });
            if let Some(value) = entry.value.downcast_ref() {
                return value;
            }
            list = &entry.rest;
        }
    }
}

// The public API promises that `Service` and its parts are unwind safe, and the `dyn Any` in an
// entry would take that away. These impls are correct because an entry is added atomically and
// never changes.
impl UnwindSafe for Annotations {}
impl RefUnwindSafe for Annotations {}

impl fmt::Debug for Annotations {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Annotations")
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_value_of_each_type_stays() {
        let annotations = Annotations::default().with(1_u8).with("text").with(2_u8);
        assert_eq!(annotations.get::<u8>(), Some(&1));
        assert_eq!(annotations.get::<&str>(), Some(&"text"));
        assert_eq!(annotations.get::<u16>(), None);
    }

    #[test]
    fn a_value_that_arrives_while_another_is_made_is_kept() {
        let annotations = Annotations::default();
        let kept = annotations.get_or_insert_with(|| {
            annotations.get_or_insert_with(|| "of another type");
            annotations.get_or_insert_with(|| 1_u8);
            2_u8
        });
        assert_eq!((kept, annotations.get()), (&1, Some(&"of another type")));
    }
}
