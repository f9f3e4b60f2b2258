//! A type's identity, with its name for messages.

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

    pub(crate) fn is_trait(self) -> bool {
        self.full_name.starts_with("dyn ")
    }

    /// `shop::Repo` for `shop::Repo<shop::User>`, and for `dyn shop::Repo + Send`.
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
