//! The dependencies that a constructor declares.

use std::borrow::Cow;
use std::fmt;
use std::panic::Location;

use serde::de::DeserializeOwned;

use crate::config::SettingCheck;
use crate::type_key::TypeKey;
use crate::{Arguments, Config, Error};

/// How many providers a dependency takes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Cardinality {
    One,
    Optional,
    All,
}

/// How a component depends on another.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum InjectionMode {
    /// The dependency is built first, and the dependent holds its `Arc`.
    Direct,
    /// The dependent gets the dependency later, through a `Provider`.
    Deferred,
    /// The dependency is built first, but is not injected.
    After,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct ComponentQuery {
    pub(crate) key: TypeKey,
    pub(crate) cardinality: Cardinality,
    pub(crate) mode: InjectionMode,
}

impl ComponentQuery {
    /// Returns whether every provider is injected, as a list or a map.
    pub(crate) fn is_collection(self) -> bool {
        self.cardinality == Cardinality::All && self.mode != InjectionMode::After
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum DependencyKind {
    Component(ComponentQuery),
    /// A configuration value. The function checks that the dependency's selector can be read as the
    /// wanted type.
    Setting(SettingCheck),
    Tasks,
    /// The whole `Config`, from which the component may read any key at run time.
    Config,
    Application,
}

#[derive(Debug)]
pub(crate) struct Dependency {
    pub(crate) kind: DependencyKind,
    /// The name of the field or parameter, for messages.
    pub(crate) label: &'static str,
    /// The name of the wanted component, the template of a value, or the key of a table.
    pub(crate) selector: Option<Cow<'static, str>>,
    pub(crate) location: &'static Location<'static>,
}

/// The dependencies of a constructor. The container validates them before it builds anything.
///
/// Each method adds one dependency. `label` is the name of the field or parameter, which error
/// messages show. The method returns a [`Need`], which the constructor passes to
/// [`Arguments::take`] to get the value.
///
/// See [`Definition::from_fn`](crate::Definition::from_fn) for an example.
#[derive(Debug, Default)]
pub struct Needs {
    pub(crate) dependencies: Vec<Dependency>,
}

/// A handle to one dependency in [`Needs`]. Pass it to [`Arguments::take`] to get the `T`.
pub struct Need<T> {
    pub(crate) position: usize,
    pub(crate) supply: fn(&Arguments, usize) -> Result<T, Error>,
}

impl Needs {
    /// Creates an empty list of dependencies.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a dependency that is injected by its type, like a field of type `T` with no attribute.
    #[track_caller]
    pub fn inject<T: Inject>(&mut self, label: &'static str) -> Need<T> {
        self.push(T::want().0, label, None, T::supply)
    }

    /// Adds a dependency on the component called `name`, like `#[inject(name = "..")]`.
    #[track_caller]
    pub fn inject_named<T: Inject>(
        &mut self,
        label: &'static str,
        name: impl Into<Cow<'static, str>>,
    ) -> Need<T> {
        self.push(T::want().0, label, Some(name.into()), T::supply)
    }

    /// Adds a dependency on the value of a template, like `#[value("..")]`.
    ///
    /// The value is read with [`Config::value`].
    #[track_caller]
    pub fn value<T: DeserializeOwned>(
        &mut self,
        label: &'static str,
        template: impl Into<Cow<'static, str>>,
    ) -> Need<T> {
        let kind =
            DependencyKind::Setting(|config, template| config.value::<T>(template).map(drop));
        self.push(kind, label, Some(template.into()), |arguments, position| {
            Ok(arguments.config().value(arguments.selector(position))?)
        })
    }

    /// Adds a dependency on the configuration table at `key`, like `#[config("..")]`.
    ///
    /// The table is read with [`Config::get`].
    #[track_caller]
    pub fn config<T: DeserializeOwned>(
        &mut self,
        label: &'static str,
        key: impl Into<Cow<'static, str>>,
    ) -> Need<T> {
        let kind = DependencyKind::Setting(|config, key| config.get::<T>(key).map(drop));
        self.push(kind, label, Some(key.into()), |arguments, position| {
            Ok(arguments.config().get(arguments.selector(position))?)
        })
    }

    /// Makes the component start after every provider of `T` without injecting them, like
    /// `after(T)`.
    #[track_caller]
    pub fn after<T: ?Sized + 'static>(&mut self) {
        let kind = Sealed::component::<T>(Cardinality::All, InjectionMode::After);
        self.push(kind.0, "after", None, |_, _| Ok(()));
    }

    #[track_caller]
    fn push<T>(
        &mut self,
        kind: DependencyKind,
        label: &'static str,
        selector: Option<Cow<'static, str>>,
        supply: fn(&Arguments, usize) -> Result<T, Error>,
    ) -> Need<T> {
        let position = self.push_dependency(kind, label, selector);
        Need { position, supply }
    }

    #[track_caller]
    #[inline(never)]
    fn push_dependency(
        &mut self,
        kind: DependencyKind,
        label: &'static str,
        selector: Option<Cow<'static, str>>,
    ) -> usize {
        self.dependencies.push(Dependency {
            kind,
            label,
            selector,
            location: Location::caller(),
        });
        self.dependencies.len() - 1
    }
}

impl<T> Clone for Need<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Need<T> {}

impl<T> fmt::Debug for Need<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Need<{}>", std::any::type_name::<T>())
    }
}

/// Seals [`Inject`]. Other crates cannot name this type, so they cannot implement the trait.
#[derive(Debug)]
pub struct Sealed(pub(crate) DependencyKind);

impl Sealed {
    pub(crate) fn component<T: ?Sized + 'static>(
        cardinality: Cardinality,
        mode: InjectionMode,
    ) -> Self {
        Self(DependencyKind::Component(ComponentQuery {
            key: TypeKey::of::<T>(),
            cardinality,
            mode,
        }))
    }
}

/// A type that can be injected into a field or a factory's parameter without an attribute.
///
/// | Type | Receives |
/// |---|---|
/// | `Arc<T>` | the component that provides `T` |
/// | `Option<Arc<T>>` | that component, or `None` if no component provides `T` |
/// | `Vec<Arc<T>>` | every provider of `T`, sorted by `order` and then by name |
/// | `BTreeMap<String, Arc<T>>` | every provider of `T`, keyed by name |
/// | [`Provider<T>`](crate::Provider), in place of `Arc<T>` above | a handle for later use |
/// | [`Config`] | the configuration |
/// | [`Application`](crate::Application) | a handle to the running application |
/// | [`Tasks`](crate::Tasks) | a handle that spawns the component's background tasks |
///
/// This trait is sealed, so it cannot be implemented for other types.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be injected",
    label = "the container has no way to supply this",
    note = "ask for a component as `Arc<T>`, `Option<Arc<T>>`, `Vec<Arc<T>>`, `BTreeMap<String, Arc<T>>` or `Provider<T>`",
    note = "for a setting add `#[value(\"${{key}}\")]` or `#[config(\"table\")]`; for the component's own state add `#[init]`"
)]
pub trait Inject: Sized {
    #[doc(hidden)]
    fn want() -> Sealed;

    #[doc(hidden)]
    fn supply(arguments: &Arguments, position: usize) -> Result<Self, Error>;
}

#[diagnostic::do_not_recommend]
impl Inject for Config {
    fn want() -> Sealed {
        Sealed(DependencyKind::Config)
    }

    fn supply(arguments: &Arguments, _: usize) -> Result<Self, Error> {
        Ok(arguments.config().clone())
    }
}
