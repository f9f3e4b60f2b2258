//! Values that are attached to a description, and found again by their types.

use std::any::Any;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::OnceLock;

/// At most one value of each type.
///
/// A description holds a handful, and is read on every call. So this is a list that only grows,
/// which needs neither a hash nor a lock.
#[derive(Default)]
pub struct Annotations {
    first: OnceLock<Box<Entry>>,
}

struct Entry {
    value: Box<dyn Any + Send + Sync>,
    rest: Annotations,
}

/// A service, a method or a parameter. Its annotations hold the values of attributes such as
/// `#[java]`, and data that protocols cache.
pub trait Annotated {
    /// The values that are attached to it.
    fn annotations(&self) -> &Annotations;
}

impl Annotations {
    /// The same annotations with `value`, unless they have one of that type already.
    #[must_use]
    pub fn with<A: Any + Send + Sync>(self, value: A) -> Self {
        self.get_or_insert_with(|| value);
        self
    }

    /// The value of the type `A`.
    pub fn get<A: Any>(&self) -> Option<&A> {
        let mut entry = self.first.get()?;
        loop {
            if let Some(value) = entry.value.downcast_ref() {
                return Some(value);
            }
            entry = entry.rest.first.get()?;
        }
    }

    /// The value of the type `A`, which `make` gives if there is none yet. Several threads may run
    /// `make` at once, and all of them then get the same value.
    pub fn get_or_insert_with<A: Any + Send + Sync>(&self, make: impl FnOnce() -> A) -> &A {
        if let Some(value) = self.get() {
            return value;
        }
        let mut unplaced = Some(Box::new(Entry {
            value: Box::new(make()),
            rest: Self::default(),
        }));
        let mut list = self;
        loop {
            let entry = list
                .first
                .get_or_init(|| unplaced.take().expect("placing the entry ends the search"));
            if let Some(value) = entry.value.downcast_ref() {
                return value;
            }
            list = &entry.rest;
        }
    }
}

// An entry is added whole or not at all, and never changes. `Service` and its parts are unwind
// safe in the public API, which `dyn Any` would otherwise take away.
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
