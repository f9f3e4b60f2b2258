//! What the container knows of a component before it is built.

mod annotation;
mod arguments;
mod builder;
mod condition;
mod needs;
mod view;

use std::any::{Any, TypeId};
use std::borrow::Cow;
use std::fmt;
use std::panic::Location;

use futures_util::future::BoxFuture;

pub use self::annotation::Annotation;
pub use self::arguments::Arguments;
pub(crate) use self::arguments::Supplier;
pub use self::builder::DefinitionBuilder;
pub(crate) use self::condition::Condition;
pub(crate) use self::needs::{Count, Dependency, Link, Sealed, Want, Wanted};
pub use self::needs::{Inject, Need, Needs};
pub(crate) use self::view::{AddedView, View, ViewSpec};
use crate::BoxError;
use crate::type_key::TypeKey;

/// How long an instance lives, and who shares it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scope {
    /// One for the container.
    Singleton,
    /// A new one for each field that holds it and each time that it is asked for.
    Prototype,
    /// One for each incoming call.
    Request,
    /// One for each browser session.
    Session,
}

impl fmt::Display for Scope {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Singleton => "singleton",
            Self::Prototype => "prototype",
            Self::Request => "request",
            Self::Session => "session",
        })
    }
}

/// The strength of a provider, weakest first. For each type only the strongest providers count.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Precedence {
    /// A `fallback` component.
    Fallback,
    /// Stands in where the application has no component of its own, as a scanned proxy does.
    Discovered,
    /// An ordinary component.
    Normal,
    /// Wins over the application's own components, as `[remote.clients.X]` does.
    Override,
}

type Built = Result<View, BoxError>;
pub(crate) type Hook = Box<dyn Fn(&View) -> BoxFuture<'static, Result<(), BoxError>> + Send + Sync>;

pub(crate) enum Constructor {
    Sync {
        construct: Box<dyn Fn(Arguments) -> Built + Send + Sync>,
        may_block: bool,
    },
    Async(Box<dyn Fn(Arguments) -> BoxFuture<'static, Built> + Send + Sync>),
}

#[derive(Default)]
pub(crate) struct Hooks {
    pub(crate) start: Option<Hook>,
    pub(crate) stop: Option<Hook>,
    /// A factory's `stop = ..`. It answers construction, so it runs even if `start` failed.
    pub(crate) dispose: Option<Hook>,
}

/// The description of a component: its type, what it provides, what it needs, how it is built.
///
/// The macros make these, and so can a [`DefinitionProcessor`](crate::DefinitionProcessor).
pub struct Definition {
    pub(crate) key: TypeKey,
    pub(crate) name: Cow<'static, str>,
    /// Where a macro declared it, for scanning; empty for one that was defined in code.
    pub(crate) module: &'static str,
    pub(crate) item: &'static str,
    pub(crate) location: &'static Location<'static>,
    pub(crate) description: Option<String>,
    pub(crate) scope: Scope,
    pub(crate) precedence: Precedence,
    pub(crate) order: i32,
    pub(crate) primary: bool,
    pub(crate) lazy: bool,
    pub(crate) internal: bool,
    pub(crate) remote: bool,
    /// As `replace` does.
    pub(crate) answers_to_any_name: bool,
    pub(crate) conditions: Vec<Condition>,
    /// The views after the first, which is the component's own type.
    pub(crate) views: Vec<ViewSpec>,
    /// Types for which a replacement has taken its place.
    pub(crate) replaced: Vec<TypeId>,
    pub(crate) annotations: Vec<Annotation>,
    pub(crate) dependencies: Vec<Dependency>,
    pub(crate) constructor: Constructor,
    pub(crate) hooks: Option<Box<Hooks>>,
}

impl Definition {
    /// Its qualifier.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its type's name without module paths, for people to read.
    pub fn type_name(&self) -> String {
        self.key.to_string()
    }

    /// The module that declares it, or `""` if it was not declared by a macro.
    pub fn module(&self) -> &'static str {
        self.module
    }

    /// The file and line that declare it.
    pub fn location(&self) -> &'static Location<'static> {
        self.location
    }

    /// What [`DefinitionBuilder::description`] said of it.
    pub fn description(&self) -> Option<&str> {
        self.description.as_deref()
    }

    /// Its scope.
    pub fn scope(&self) -> Scope {
        self.scope
    }

    /// Whether it is marked `lazy`.
    pub fn is_lazy(&self) -> bool {
        self.lazy
    }

    /// Whether it is part of a library's machinery rather than of the application.
    pub fn is_internal(&self) -> bool {
        self.internal
    }

    /// Whether it stands for something in another process.
    pub fn is_remote(&self) -> bool {
        self.remote
    }

    /// Whether it can be injected as `T`: its own type, or a trait that it provides.
    pub fn provides<T: ?Sized + 'static>(&self) -> bool {
        self.view_of::<T>().is_some()
    }

    /// Whether any of its fields or parameters asks for `T`.
    pub fn needs<T: ?Sized + 'static>(&self) -> bool {
        let is_for_it = |dependency: &Dependency| matches!(dependency.want, Want::Component(wanted) if wanted.key.id == TypeId::of::<T>());
        self.dependencies.iter().any(is_for_it)
    }

    /// The values of the type `A` that are attached to it.
    pub fn annotations<A: Any>(&self) -> impl Iterator<Item = &A> {
        self.annotations.iter().filter_map(Annotation::value)
    }

    pub(crate) fn view_of<T: ?Sized + 'static>(&self) -> Option<usize> {
        self.keys().position(|key| key.id == TypeId::of::<T>())
    }

    /// The type of each view.
    pub(crate) fn keys(&self) -> impl Iterator<Item = TypeKey> {
        [self.key]
            .into_iter()
            .chain(self.views.iter().map(|view| view.key))
    }

    pub(crate) fn has_key(&self, wanted: TypeKey) -> bool {
        self.keys().any(|key| key == wanted)
    }

    #[inline(never)]
    pub(crate) fn add_view(&mut self, view: ViewSpec) {
        if !self.has_key(view.key) {
            self.views.push(view);
        }
    }

    /// Whether a function, rather than its type, is how people know it.
    pub(crate) fn is_factory(&self) -> bool {
        let is_derived = matches!(
            self.constructor,
            Constructor::Sync {
                may_block: false,
                ..
            }
        );
        !self.item.is_empty() && !is_derived
    }

    /// `Signup`, or `pool()` for a factory.
    pub(crate) fn title(&self) -> String {
        if self.is_factory() {
            format!("{}()", self.item)
        } else {
            self.key.to_string()
        }
    }

    /// "`Signup`, field `mailer` (src/signup.rs:14)".
    pub(crate) fn asker(&self, dependency: &Dependency) -> String {
        let (title, label, place) = (self.title(), dependency.label, Place(dependency.location));
        match dependency.want {
            Want::Component(Wanted {
                link: Link::After,
                key,
                ..
            }) => {
                format!("`{title}`, in `after({key})` ({place})")
            }
            _ if self.is_factory() => format!("`{title}`, parameter `{label}` ({place})"),
            _ => format!("`{title}`, field `{label}` ({place})"),
        }
    }
}

/// "`Signup` (src/signup.rs:9)", as messages name a component.
impl fmt::Display for Definition {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.description {
            Some(description) => write!(formatter, "`{}` ({description})", self.title()),
            None => write!(formatter, "`{}` ({})", self.title(), Place(self.location)),
        }
    }
}

impl fmt::Debug for Definition {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

/// "src/signup.rs:9".
pub(crate) struct Place(pub(crate) &'static Location<'static>);

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.0.file(), self.0.line())
    }
}
