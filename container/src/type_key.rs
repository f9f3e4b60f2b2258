//! A type's identity, with its name for messages.
//!
//! Several methods here depend on the format of `std::any::type_name`, which the standard library
//! does not guarantee. The tests `std_wording_*` at the end of this file pin it.

use std::any::{TypeId, type_name};
use std::fmt;

use crate::wording::short_type_name;

#[derive(Debug, Clone, Copy)]
pub(crate) struct TypeKey {
    pub(crate) id: TypeId,
    pub(crate) full_name: &'static str,
}

impl TypeKey {
    pub(crate) fn of<T: ?Sized + 'static>() -> Self {
        Self {
            id: TypeId::of::<T>(),
            full_name: type_name::<T>(),
        }
    }

    /// Returns whether the type is a trait object.
    // Pinned by the test `std_wording_for_trait_objects_is_unchanged`.
    pub(crate) fn is_trait(self) -> bool {
        self.full_name.starts_with("dyn ")
    }

    /// Returns whether the name lists additional bounds, as `dyn Store + Send` does.
    // Pinned by the test `std_wording_for_trait_objects_is_unchanged`.
    pub(crate) fn has_bounds(self) -> bool {
        self.full_name.contains(" + ")
    }

    /// Returns the type's path without generic arguments or bounds. It is `shop::Repo` for both
    /// `shop::Repo<shop::User>` and `dyn shop::Repo + Send`.
    // Pinned by both tests `std_wording_*`.
    pub(crate) fn path(self) -> &'static str {
        let name = self.full_name.trim_start_matches("dyn ");
        name.split(['<', ' ']).next().unwrap_or(name)
    }
}

impl PartialEq for TypeKey {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl fmt::Display for TypeKey {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&short_type_name(self.full_name))
    }
}

#[cfg(test)]
mod tests {
    use std::marker::PhantomData;

    use super::*;

    const STD_CHANGED: &str = "the wording of `std::any::type_name` no longer matches type_key.rs. \
        Until they match, traits are mistaken for components' own types, `exclude` misses types, \
        or messages show the wrong names";

    trait Store {}

    struct Repo<T>(PhantomData<T>);

    #[test]
    fn std_wording_for_trait_objects_is_unchanged() {
        let path = concat!(module_path!(), "::Store");
        let plain = TypeKey::of::<dyn Store>();
        assert_eq!(plain.full_name, format!("dyn {path}"), "{STD_CHANGED}");
        assert!(plain.is_trait() && !plain.has_bounds(), "{STD_CHANGED}");

        let bounded = TypeKey::of::<dyn Store + Send>();
        assert!(bounded.is_trait() && bounded.has_bounds(), "{STD_CHANGED}");
        assert_eq!(bounded.path(), path, "{STD_CHANGED}");
        assert_eq!(bounded.to_string(), "dyn Store + Send", "{STD_CHANGED}");
    }

    #[test]
    fn std_wording_for_paths_and_generics_is_unchanged() {
        let key = TypeKey::of::<Repo<String>>();
        assert!(!key.is_trait(), "{STD_CHANGED}");
        assert_eq!(
            key.path(),
            concat!(module_path!(), "::Repo"),
            "{STD_CHANGED}"
        );
        assert_eq!(key.to_string(), "Repo<String>", "{STD_CHANGED}");
    }
}
