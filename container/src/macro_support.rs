//! What generated code calls. None of it is public API.

use std::marker::PhantomData;
use std::sync::Arc;

#[cfg(not(feature = "inventory"))]
pub use crate::registry::WIREBEAN_ENTRIES;
pub use crate::registry::{Entry, Registry, back_end};
use crate::{Arguments, BoxError, Definition, DefinitionBuilder, Lifecycle, Needs};

/// Implemented by `#[derive(Component)]`, so that `Self` has its meaning in the attributes.
pub trait Define {
    /// Adds the type's definition.
    fn define(registry: &mut Registry);
}

/// Stands for the type `T` in a method call. Which trait answers the call depends on how many
/// references have to be peeled off to find one, which lets a macro ask what `T` is.
pub struct Probe<T: ?Sized>(PhantomData<fn(&T)>);

impl<T: ?Sized> Probe<T> {
    /// The probe.
    pub const NEW: Self = Self(PhantomData);

    /// The probe for the type that `builder` defines.
    pub fn of(_builder: &DefinitionBuilder<T>) -> Self {
        Self::NEW
    }
}

/// Answers `(&&probe).with_lifecycle(..)` for a type with a [`Lifecycle`].
pub trait HasLifecycle<T: ?Sized> {
    /// Adds the hooks.
    fn with_lifecycle(&self, builder: DefinitionBuilder<T>) -> DefinitionBuilder<T>;
}

impl<T: ?Sized + Lifecycle> HasLifecycle<T> for &Probe<T> {
    fn with_lifecycle(&self, builder: DefinitionBuilder<T>) -> DefinitionBuilder<T> {
        builder.lifecycle()
    }
}

/// Answers it for any other type.
pub trait HasNoLifecycle<T: ?Sized> {
    /// Adds nothing.
    fn with_lifecycle(&self, builder: DefinitionBuilder<T>) -> DefinitionBuilder<T> {
        builder
    }
}

impl<T: ?Sized> HasNoLifecycle<T> for Probe<T> {}

/// Turns what a factory returns into a component of the type `T`, or an error `E`.
pub type Unwrap<Returned, T, E> = fn(Returned) -> Result<Arc<T>, E>;

/// Answers `(&&&&probe).unwrapper()` for `Result<Arc<T>, E>`.
pub trait ReturnsResultOfArc<T: ?Sized, E> {
    /// The conversion.
    fn unwrapper(&self) -> Unwrap<Result<Arc<T>, E>, T, E> {
        |returned| returned
    }
}

impl<T: ?Sized, E> ReturnsResultOfArc<T, E> for &&&Probe<Result<Arc<T>, E>> {}

/// Answers it for any other `Result`.
pub trait ReturnsResult<T, E> {
    /// The conversion.
    fn unwrapper(&self) -> Unwrap<Result<T, E>, T, E> {
        |returned| returned.map(Arc::new)
    }
}

impl<T, E> ReturnsResult<T, E> for &&Probe<Result<T, E>> {}

/// Answers it for `Arc<T>`.
pub trait ReturnsArc<T: ?Sized> {
    /// The conversion.
    fn unwrapper(&self) -> Unwrap<Arc<T>, T, BoxError> {
        Ok
    }
}

impl<T: ?Sized> ReturnsArc<T> for &Probe<Arc<T>> {}

/// Answers it for everything else.
pub trait ReturnsValue<T> {
    /// The conversion.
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
    /// Boxes it.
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

/// What a factory's `stop` function may return.
#[diagnostic::on_unimplemented(
    message = "a `stop` function cannot return `{Self}`",
    note = "return nothing, or `Result<(), E>` for an error type `E`"
)]
pub trait Outcome {
    /// Whether it went well.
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

/// The type of a field with a bare `#[init]`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no default to start with",
    label = "a bare `#[init]` uses `Default`",
    note = "give the first value as `#[init(expression)]`"
)]
pub trait Init {
    /// The first value.
    fn init() -> Self;
}

#[diagnostic::do_not_recommend]
impl<T: Default> Init for T {
    fn init() -> Self {
        T::default()
    }
}

/// The definition of a synchronous factory, which unlike a derived constructor may take its time.
#[track_caller]
pub fn blocking_factory<T: ?Sized + Send + Sync + 'static>(
    name: &'static str,
    needs: Needs,
    construct: impl Fn(Arguments) -> Result<Arc<T>, BoxError> + Send + Sync + 'static,
) -> DefinitionBuilder<T> {
    Definition::from_fn(name, needs, construct).may_block()
}

/// The full path that `written` means in the module `here`.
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

/// A module's path as a `&'static str` for `scan`, checked by the compiler.
///
/// `package!(shop::billing)` fails to compile on a typo. It also names the crate, which makes the
/// linker keep that crate's components. `crate`, `self` and `super` work as in `use`.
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
