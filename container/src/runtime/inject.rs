//! The implementations of [`Inject`] for the types that only a running container can supply.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::inputs::Supplies;
use super::{Application, Provider, Tasks};
use crate::definition::{Count, Link, Sealed, Want};
use crate::{Arguments, Error, Inject};

/// Implements `Inject` for one way of holding a component, alone and in each collection.
macro_rules! inject_each_count {
    ($holder:ident, $link:expr, $single:ident, $found:ident) => {
        #[diagnostic::do_not_recommend]
        impl<T: ?Sized + Send + Sync + 'static> Inject for $holder<T> {
            fn want() -> Sealed {
                Sealed::component::<T>(Count::One, $link)
            }

            fn supply(arguments: &Arguments, position: usize) -> Result<Self, Error> {
                Ok(Supplies::behind(arguments).$single(position))
            }
        }

        #[diagnostic::do_not_recommend]
        impl<T: ?Sized + Send + Sync + 'static> Inject for Option<$holder<T>> {
            fn want() -> Sealed {
                Sealed::component::<T>(Count::Optional, $link)
            }

            fn supply(arguments: &Arguments, position: usize) -> Result<Self, Error> {
                Ok(Supplies::behind(arguments)
                    .$found(position)
                    .next()
                    .map(|(_, found)| found))
            }
        }

        #[diagnostic::do_not_recommend]
        impl<T: ?Sized + Send + Sync + 'static> Inject for Vec<$holder<T>> {
            fn want() -> Sealed {
                Sealed::component::<T>(Count::All, $link)
            }

            fn supply(arguments: &Arguments, position: usize) -> Result<Self, Error> {
                Ok(Supplies::behind(arguments)
                    .$found(position)
                    .map(|(_, found)| found)
                    .collect())
            }
        }

        #[diagnostic::do_not_recommend]
        impl<T: ?Sized + Send + Sync + 'static> Inject for BTreeMap<String, $holder<T>> {
            fn want() -> Sealed {
                Sealed::component::<T>(Count::All, $link)
            }

            fn supply(arguments: &Arguments, position: usize) -> Result<Self, Error> {
                let named = Supplies::behind(arguments).$found(position);
                Ok(named
                    .map(|(name, found)| (name.to_owned(), found))
                    .collect())
            }
        }
    };
}

inject_each_count!(Arc, Link::Holds, component, components);
inject_each_count!(Provider, Link::Deferred, provider, providers);

#[diagnostic::do_not_recommend]
impl Inject for Application {
    fn want() -> Sealed {
        Sealed(Want::Builtin)
    }

    fn supply(arguments: &Arguments, _: usize) -> Result<Self, Error> {
        Ok(Supplies::behind(arguments).application())
    }
}

#[diagnostic::do_not_recommend]
impl Inject for Tasks {
    fn want() -> Sealed {
        Sealed(Want::Tasks)
    }

    fn supply(arguments: &Arguments, _: usize) -> Result<Self, Error> {
        Ok(Supplies::behind(arguments).tasks())
    }
}
