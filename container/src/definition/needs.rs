//! What a constructor asks for.

use std::borrow::Cow;
use std::fmt;
use std::panic::Location;

use serde::de::DeserializeOwned;

use crate::type_key::TypeKey;
use crate::{Arguments, Config, ConfigError, Error};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Count {
    One,
    Optional,
    All,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Link {
    /// The component is built first, and held.
    Holds,
    /// It is reached later, through a `Provider`.
    Deferred,
    /// It is built first, and not held.
    After,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Wanted {
    pub(crate) key: TypeKey,
    pub(crate) count: Count,
    pub(crate) link: Link,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Want {
    Component(Wanted),
    /// Something read from the configuration, by the dependency's text.
    Setting(fn(&Config, &str) -> Result<(), ConfigError>),
    Tasks,
    /// Something that is always there.
    Builtin,
}

#[derive(Debug)]
pub(crate) struct Dependency {
    pub(crate) want: Want,
    /// The field or parameter.
    pub(crate) label: &'static str,
    /// The name of the wanted component, the template, or the table.
    pub(crate) text: Option<Cow<'static, str>>,
    pub(crate) location: &'static Location<'static>,
}

/// The list of what a constructor needs, which the container validates before it builds anything.
///
/// Each method takes the name of the field or parameter, for messages, and returns a ticket that
/// the constructor redeems with [`Arguments::take`].
#[derive(Debug, Default)]
pub struct Needs {
    pub(crate) dependencies: Vec<Dependency>,
}

/// A ticket for one entry of [`Needs`].
pub struct Need<T> {
    pub(crate) position: usize,
    pub(crate) supply: fn(&Arguments, usize) -> Result<T, Error>,
}

impl Needs {
    /// An empty list.
    pub fn new() -> Self {
        Self::default()
    }

    /// What a field of the type `T` gets when it has no attribute.
    #[track_caller]
    pub fn inject<T: Inject>(&mut self, label: &'static str) -> Need<T> {
        self.push(T::want().0, label, None, T::supply)
    }

    /// The same, from the provider called `name`: `#[inject(name = "..")]`.
    #[track_caller]
    pub fn inject_named<T: Inject>(
        &mut self,
        label: &'static str,
        name: impl Into<Cow<'static, str>>,
    ) -> Need<T> {
        self.push(T::want().0, label, Some(name.into()), T::supply)
    }

    /// A template with its placeholders filled in: `#[value("..")]`.
    #[track_caller]
    pub fn value<T: DeserializeOwned>(
        &mut self,
        label: &'static str,
        template: impl Into<Cow<'static, str>>,
    ) -> Need<T> {
        let want = Want::Setting(|config, template| config.value::<T>(template).map(drop));
        self.push(want, label, Some(template.into()), |arguments, position| {
            Ok(arguments.config().value(arguments.text(position))?)
        })
    }

    /// A table of the configuration: `#[config("..")]`.
    #[track_caller]
    pub fn config<T: DeserializeOwned>(
        &mut self,
        label: &'static str,
        key: impl Into<Cow<'static, str>>,
    ) -> Need<T> {
        let want = Want::Setting(|config, key| config.get::<T>(key).map(drop));
        self.push(want, label, Some(key.into()), |arguments, position| {
            Ok(arguments.config().get(arguments.text(position))?)
        })
    }

    /// Start after the providers of `T`, without holding them: `after(T)`.
    #[track_caller]
    pub fn after<T: ?Sized + 'static>(&mut self) {
        let want = Sealed::component::<T>(Count::All, Link::After);
        self.push(want.0, "after", None, |_, _| Ok(()));
    }

    #[track_caller]
    fn push<T>(
        &mut self,
        want: Want,
        label: &'static str,
        text: Option<Cow<'static, str>>,
        supply: fn(&Arguments, usize) -> Result<T, Error>,
    ) -> Need<T> {
        let position = self.list(want, label, text);
        Need { position, supply }
    }

    #[track_caller]
    #[inline(never)]
    fn list(&mut self, want: Want, label: &'static str, text: Option<Cow<'static, str>>) -> usize {
        self.dependencies.push(Dependency {
            want,
            label,
            text,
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

/// Cannot be named outside this crate, which seals [`Inject`].
#[derive(Debug)]
pub struct Sealed(pub(crate) Want);

impl Sealed {
    pub(crate) fn component<T: ?Sized + 'static>(count: Count, link: Link) -> Self {
        Self(Want::Component(Wanted {
            key: TypeKey::of::<T>(),
            count,
            link,
        }))
    }
}

/// A type that a field or a factory's parameter can have without an attribute.
///
/// The trait is sealed: its implementations below are the whole list.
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
        Sealed(Want::Builtin)
    }

    fn supply(arguments: &Arguments, _: usize) -> Result<Self, Error> {
        Ok(arguments.config().clone())
    }
}
