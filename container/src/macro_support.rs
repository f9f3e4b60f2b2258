//! Support for the code that the macros generate. Nothing here is public API.

use std::marker::PhantomData;
use std::sync::Arc;

#[cfg(not(feature = "inventory"))]
pub use crate::registry::WIREBEAN_ENTRIES;
pub use crate::registry::{Entry, Registry, back_end};
use crate::{Arguments, BoxError, Definition, DefinitionBuilder, Lifecycle, Needs};

/// Expands to the trait object that it is given. It is called by a name that gives advice.
///
/// The empty `for<>` changes nothing, except that the error for a trait which cannot be a trait
/// object then originates here. The compiler adds a note with the macro's name to such an error.
#[doc(hidden)]
#[macro_export]
macro_rules! __advised_trait_object {
    ($dyn:tt $($bounds:tt)*) => { $dyn for<> $($bounds)* };
}

/// Implemented by `#[derive(Component)]`. The generated code is inside an `impl` block so that
/// expressions in the attributes can use `Self`.
pub trait Define {
    /// Adds the type's definition to `registry`.
    fn define(registry: &mut Registry);
}

/// Lets generated code choose an implementation based on the type `T`, by autoref specialisation.
///
/// Several traits below have a method of the same name. Each is implemented for `Probe<T>` behind a
/// different number of references, and only for certain `T`. Method resolution removes one
/// reference at a time, so it picks the most specific trait that applies.
pub struct Probe<T: ?Sized>(PhantomData<fn(&T)>);

impl<T: ?Sized> Probe<T> {
    /// The probe for `T`.
    pub const NEW: Self = Self(PhantomData);

    /// Returns the probe for the type that `builder` defines.
    pub fn of(_builder: &DefinitionBuilder<T>) -> Self {
        Self::NEW
    }
}

/// Provides `(&&probe).with_lifecycle(..)` for a type that implements [`Lifecycle`].
pub trait HasLifecycle<T: ?Sized> {
    /// Adds the type's lifecycle hooks to `builder`.
    fn with_lifecycle(&self, builder: DefinitionBuilder<T>) -> DefinitionBuilder<T>;
}

impl<T: ?Sized + Lifecycle> HasLifecycle<T> for &Probe<T> {
    fn with_lifecycle(&self, builder: DefinitionBuilder<T>) -> DefinitionBuilder<T> {
        builder.lifecycle()
    }
}

/// Provides `(&&probe).with_lifecycle(..)` for any other type.
pub trait HasNoLifecycle<T: ?Sized> {
    /// Returns `builder` unchanged.
    fn with_lifecycle(&self, builder: DefinitionBuilder<T>) -> DefinitionBuilder<T> {
        builder
    }
}

impl<T: ?Sized> HasNoLifecycle<T> for Probe<T> {}

/// A function that converts a factory's return value into a component `T` or an error `E`.
pub type Unwrap<Returned, T, E> = fn(Returned) -> Result<Arc<T>, E>;

/// Provides `(&&&&probe).unwrapper()` for a factory that returns `Result<Arc<T>, E>`.
pub trait ReturnsResultOfArc<T: ?Sized, E> {
    /// Returns the conversion, which changes nothing.
    fn unwrapper(&self) -> Unwrap<Result<Arc<T>, E>, T, E> {
        |returned| returned
    }
}

impl<T: ?Sized, E> ReturnsResultOfArc<T, E> for &&&Probe<Result<Arc<T>, E>> {}

/// Provides `(&&&&probe).unwrapper()` for a factory that returns any other `Result`.
pub trait ReturnsResult<T, E> {
    /// Returns the conversion, which puts the value in an `Arc`.
    fn unwrapper(&self) -> Unwrap<Result<T, E>, T, E> {
        |returned| returned.map(Arc::new)
    }
}

impl<T, E> ReturnsResult<T, E> for &&Probe<Result<T, E>> {}

/// Provides `(&&&&probe).unwrapper()` for a factory that returns `Arc<T>`.
pub trait ReturnsArc<T: ?Sized> {
    /// Returns the conversion, which puts the `Arc` in `Ok`.
    fn unwrapper(&self) -> Unwrap<Arc<T>, T, BoxError> {
        Ok
    }
}

impl<T: ?Sized> ReturnsArc<T> for &Probe<Arc<T>> {}

/// Provides `(&&&&probe).unwrapper()` for a factory that returns any other type.
pub trait ReturnsValue<T> {
    /// Returns the conversion, which puts the value in an `Arc` and in `Ok`.
    fn unwrapper(&self) -> Unwrap<T, T, BoxError> {
        |returned| Ok(Arc::new(returned))
    }
}

impl<T> ReturnsValue<T> for Probe<T> {}

/// An error type that a factory or a managed operation may return.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be returned as an error",
    label = "it has to convert into `BoxError`",
    note = "return a type that implements `std::error::Error + Send + Sync`, a `String`, or `BoxError`"
)]
pub trait IntoBoxError {
    /// Converts the error into a [`BoxError`].
    fn into_box_error(self) -> BoxError;
}

#[diagnostic::do_not_recommend]
impl<E: Into<BoxError>> IntoBoxError for E {
    fn into_box_error(self) -> BoxError {
        self.into()
    }
}

/// Boxes a factory's error.
pub fn boxed<T, E: IntoBoxError>(result: Result<T, E>) -> Result<T, BoxError> {
    result.map_err(E::into_box_error)
}

/// A type that a factory's `stop` function may return.
#[diagnostic::on_unimplemented(
    message = "a `stop` function cannot return `{Self}`",
    note = "return nothing, or `Result<(), E>` for an error type `E`"
)]
pub trait Outcome {
    /// Converts the return value into a `Result`.
    fn into_result(self) -> Result<(), BoxError>;
}

impl Outcome for () {
    fn into_result(self) -> Result<(), BoxError> {
        Ok(())
    }
}

impl<E: IntoBoxError> Outcome for Result<(), E> {
    fn into_result(self) -> Result<(), BoxError> {
        boxed(self)
    }
}

/// A type that a field with a bare `#[init]` may have.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no default to start with",
    label = "a bare `#[init]` uses `Default`",
    note = "give the first value as `#[init(expression)]`"
)]
pub trait Init {
    /// Returns the field's initial value.
    fn init() -> Self;
}

#[diagnostic::do_not_recommend]
impl<T: Default> Init for T {
    fn init() -> Self {
        T::default()
    }
}

/// Defines the component of a synchronous factory. Unlike a derived constructor, a factory is
/// allowed to block.
#[track_caller]
pub fn blocking_factory<T: ?Sized + Send + Sync + 'static>(
    name: &'static str,
    needs: Needs,
    construct: impl Fn(Arguments) -> Result<Arc<T>, BoxError> + Send + Sync + 'static,
) -> DefinitionBuilder<T> {
    Definition::from_fn(name, needs, construct).may_block()
}

/// Resolves the path `written`, which may start with `crate`, `self` or `super`, relative to the
/// module `here`.
pub fn package_path(here: &str, written: &[&str]) -> String {
    let mut path: Vec<&str> = match written.first() {
        Some(&("crate" | "self" | "super")) => here.split("::").collect(),
        _ => Vec::new(),
    };
    for &segment in written {
        match segment {
            "crate" => path.truncate(1),
            "super" => drop(path.pop()),
            "self" => {}
            name => path.push(name),
        }
    }
    path.join("::")
}

/// Expands to a module's full path as a `&'static str`, for
/// [`ContainerBuilder::scan`](crate::ContainerBuilder::scan).
///
/// The compiler checks the path, so a typo in `package!(shop::billing)` is a compile error. The
/// macro also refers to the module's crate, which makes the linker keep that crate's components.
/// `crate`, `self` and `super` work as they do in `use`.
#[macro_export]
macro_rules! package {
    ($($segment:ident)::+) => {{
        #[allow(unused_imports)]
        use $($segment)::+::*;
        static PATH: ::std::sync::LazyLock<::std::string::String> = ::std::sync::LazyLock::new(|| {
            $crate::macro_support::package_path(
                ::core::module_path!(),
                &[$(::core::stringify!($segment)),+],
            )
        });
        PATH.as_str()
    }};
}
