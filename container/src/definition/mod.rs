//! Definitions: what the container knows about a component before it builds it.
//!
//! A *view* is one of the types that a component can be injected as. View 0 is the component's own
//! type, and the others are usually traits.

mod annotation;
mod arguments;
mod builder;
mod condition;
mod needs;
mod stand_in;
mod view;

use std::any::{Any, TypeId};
use std::borrow::Cow;
use std::fmt;
use std::panic::Location;

use futures_util::future::BoxFuture;

pub use self::annotation::Annotation;
pub(crate) use self::arguments::ArgumentSource;
pub use self::arguments::Arguments;
pub use self::builder::DefinitionBuilder;
pub(crate) use self::condition::Condition;
pub(crate) use self::needs::{
    Cardinality, ComponentQuery, Dependency, DependencyKind, InjectionMode, Sealed,
};
pub use self::needs::{Inject, Need, Needs};
pub(crate) use self::stand_in::Original;
pub use self::stand_in::StandIn;
pub(crate) use self::view::{AddedView, View, ViewSpec};
use crate::BoxError;
use crate::type_key::TypeKey;

/// How long an instance of a component lives, and who shares it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scope {
    /// One instance for the whole container. This is the default.
    Singleton,
    /// A new instance for each field that injects the component, and for each time that it is
    /// resolved.
    Prototype,
    /// One instance for each request scope, which usually means each incoming call.
    Request,
    /// One instance for each session scope, which usually means each browser session.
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

/// The rank of a component among the providers of a type, from lowest to highest.
///
/// For each type, only the providers with the highest precedence are injected.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Precedence {
    /// Used only if every other provider is a fallback too. This is the precedence of a `fallback`
    /// component.
    Fallback,
    /// Used if the application has no component of its own. A proxy that `[[remote.scan]]` adds has
    /// this precedence.
    Discovered,
    /// An ordinary component. This is the default.
    Normal,
    /// Used in place of the application's own components. A proxy that `[remote.clients.X]` adds
    /// has this precedence.
    Override,
}

type ConstructorResult = Result<View, BoxError>;
pub(crate) type Hook = Box<dyn Fn(&View) -> BoxFuture<'static, Result<(), BoxError>> + Send + Sync>;

pub(crate) enum Constructor {
    Sync {
        construct: Box<dyn Fn(Arguments) -> ConstructorResult + Send + Sync>,
        may_block: bool,
    },
    Async(Box<dyn Fn(Arguments) -> BoxFuture<'static, ConstructorResult> + Send + Sync>),
}

#[derive(Default)]
pub(crate) struct Hooks {
    pub(crate) start: Option<Hook>,
    pub(crate) stop: Option<Hook>,
    /// A factory's `stop = ..`. It undoes the construction, so it runs even if `start` failed.
    pub(crate) dispose: Option<Hook>,
}

/// The description of a component: its type, the traits that it provides, its dependencies and its
/// constructor.
///
/// `#[derive(Component)]` and `#[factory]` generate definitions. To write one by hand, for example
/// in a [`DefinitionProcessor`](crate::DefinitionProcessor), start with [`from_fn`](Self::from_fn),
/// [`from_async_fn`](Self::from_async_fn) or [`from_instance`](Self::from_instance).
pub struct Definition {
    pub(crate) key: TypeKey,
    pub(crate) name: Cow<'static, str>,
    /// The module in which a macro declared the component, for scanning. Empty if the definition
    /// was built in code.
    pub(crate) module: &'static str,
    /// The name of the type or function that the macro was applied to. Empty if `module` is.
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
    /// Whether a request for any name finds this component. `ContainerBuilder::replace` sets this.
    pub(crate) matches_any_name: bool,
    pub(crate) conditions: Vec<Condition>,
    /// Every view except the first, which is the component's own type.
    pub(crate) views: Vec<ViewSpec>,
    /// The types for which a replacement is injected instead of this component.
    pub(crate) replaced: Vec<TypeId>,
    /// What this component replaces, if it is a replacement.
    pub(crate) stand_in: Option<Box<StandIn>>,
    /// The indexes, among the plan's faults, of those that concern only this component.
    pub(crate) faults: Vec<usize>,
    pub(crate) annotations: Vec<Annotation>,
    pub(crate) dependencies: Vec<Dependency>,
    pub(crate) constructor: Constructor,
    pub(crate) hooks: Option<Box<Hooks>>,
}

impl Definition {
    /// Returns the component's name, by which `#[inject(name = "..")]` selects it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns the name of the component's type without module paths. It is meant for display.
    pub fn type_name(&self) -> String {
        self.key.to_string()
    }

    /// Returns the path of the module that declares the component, or `""` if no macro declared it.
    pub fn module(&self) -> &'static str {
        self.module
    }

    /// Returns the file and line that declare the component.
    pub fn location(&self) -> &'static Location<'static> {
        self.location
    }

    /// Returns the text that was given to [`DefinitionBuilder::description`], if any.
    pub fn description(&self) -> Option<&str> {
        self.description.as_deref()
    }

    /// Returns the component's scope.
    pub fn scope(&self) -> Scope {
        self.scope
    }

    /// Returns whether the component is marked `lazy`.
    pub fn is_lazy(&self) -> bool {
        self.lazy
    }

    /// Returns whether the component is a library's implementation detail. See
    /// [`DefinitionBuilder::internal`].
    pub fn is_internal(&self) -> bool {
        self.internal
    }

    /// Returns whether the component is a proxy for something in another process. See
    /// [`DefinitionBuilder::remote`].
    pub fn is_remote(&self) -> bool {
        self.remote
    }

    /// Returns whether `T` is the component's own type or one of the traits that it provides.
    pub fn provides<T: ?Sized + 'static>(&self) -> bool {
        self.view_index::<T>().is_some()
    }

    /// Returns whether the component depends on `T`, through a field, a parameter or `after(T)`.
    pub fn needs<T: ?Sized + 'static>(&self) -> bool {
        self.dependencies
            .iter()
            .any(|dependency| match dependency.kind {
                DependencyKind::Component(query) => query.key.id == TypeId::of::<T>(),
                _ => false,
            })
    }

    /// Returns the component's annotations whose type is `A`.
    pub fn annotations<A: Any>(&self) -> impl Iterator<Item = &A> {
        self.annotations.iter().filter_map(Annotation::value)
    }

    pub(crate) fn view_index<T: ?Sized + 'static>(&self) -> Option<usize> {
        self.view_types()
            .position(|key| key.id == TypeId::of::<T>())
    }

    /// Returns the type of each view, starting with the component's own type.
    pub(crate) fn view_types(&self) -> impl Iterator<Item = TypeKey> {
        [self.key]
            .into_iter()
            .chain(self.views.iter().map(|view| view.key))
    }

    pub(crate) fn has_view_type(&self, wanted: TypeKey) -> bool {
        self.view_types().any(|key| key == wanted)
    }

    /// Adds a view, unless the component already has one of that type.
    #[inline(never)]
    pub(crate) fn add_view(&mut self, view: ViewSpec) {
        if !self.has_view_type(view.key) {
            self.views.push(view);
        }
    }

    /// Returns whether a `#[factory]` declared the component. Messages then name the function
    /// rather than the type.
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

    /// Returns the name that messages use: `Signup` for a type, or `pool()` for a factory.
    pub(crate) fn title(&self) -> String {
        if self.is_factory() {
            format!("{}()", self.item)
        } else {
            self.key.to_string()
        }
    }

    /// Describes where `dependency` is declared: "`Signup`, field `mailer` (src/signup.rs:14)".
    pub(crate) fn injection_point(&self, dependency: &Dependency) -> String {
        let title = self.title();
        let label = dependency.label;
        let place = FileAndLine(dependency.location);
        match dependency.kind {
            DependencyKind::Component(ComponentQuery {
                mode: InjectionMode::After,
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

/// Formats the component as messages name it: "`Signup` (src/signup.rs:9)".
impl fmt::Display for Definition {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.description {
            Some(description) => write!(formatter, "`{}` ({description})", self.title()),
            None => write!(
                formatter,
                "`{}` ({})",
                self.title(),
                FileAndLine(self.location)
            ),
        }
    }
}

impl fmt::Debug for Definition {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

/// Displays a source location without its column: "src/signup.rs:9".
pub(crate) struct FileAndLine(pub(crate) &'static Location<'static>);

impl fmt::Display for FileAndLine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.0.file(), self.0.line())
    }
}
