//! Makes definitions in code. The macros go through here too.

use std::any::Any;
use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::panic::Location;
use std::sync::Arc;

use futures_util::{FutureExt, TryFutureExt};
use parking_lot::Mutex;

use super::{
    Annotation, Condition, Constructor, Definition, Hook, Needs, Precedence, Scope, View, ViewSpec,
};
use crate::type_key::TypeKey;
use crate::{Arguments, BoxError, Lifecycle};

impl Definition {
    /// Not inlined, like the other steps that every component takes: a copy for each component's
    /// type would slow both the compiler and start.
    #[track_caller]
    #[inline(never)]
    fn plain(
        key: TypeKey,
        name: Cow<'static, str>,
        needs: Needs,
        constructor: Constructor,
    ) -> Box<Self> {
        Box::new(Self {
            key,
            name,
            module: "",
            item: "",
            location: Location::caller(),
            description: None,
            scope: Scope::Singleton,
            precedence: Precedence::Normal,
            order: 0,
            primary: false,
            lazy: false,
            internal: false,
            remote: false,
            answers_to_any_name: false,
            conditions: Vec::new(),
            views: Vec::new(),
            replaced: Vec::new(),
            annotations: Vec::new(),
            dependencies: needs.dependencies,
            constructor,
            hooks: None,
        })
    }

    /// A component that `construct` builds from what `needs` lists. It should not block.
    #[track_caller]
    pub fn from_fn<T: ?Sized + Send + Sync + 'static>(
        name: impl Into<Cow<'static, str>>,
        needs: Needs,
        construct: impl Fn(Arguments) -> Result<Arc<T>, BoxError> + Send + Sync + 'static,
    ) -> DefinitionBuilder<T> {
        let constructor = Constructor::Sync {
            construct: Box::new(move |arguments| construct(arguments).map(View::new)),
            may_block: false,
        };
        DefinitionBuilder::new(name.into(), needs, constructor)
    }

    /// A component that the asynchronous `construct` builds from what `needs` lists.
    #[track_caller]
    pub fn from_async_fn<T, Construction>(
        name: impl Into<Cow<'static, str>>,
        needs: Needs,
        construct: impl Fn(Arguments) -> Construction + Send + Sync + 'static,
    ) -> DefinitionBuilder<T>
    where
        T: ?Sized + Send + Sync + 'static,
        Construction: Future<Output = Result<Arc<T>, BoxError>> + Send + 'static,
    {
        let erased = move |arguments| construct(arguments).map_ok(View::new).boxed();
        DefinitionBuilder::new(name.into(), needs, Constructor::Async(Box::new(erased)))
    }

    /// A singleton that exists already.
    #[track_caller]
    pub fn from_instance<T: ?Sized + Send + Sync + 'static>(
        name: impl Into<Cow<'static, str>>,
        instance: Arc<T>,
    ) -> DefinitionBuilder<T> {
        // Handed over rather than cloned, so that the definition does not keep it past shutdown.
        let instance = Mutex::new(Some(instance));
        Self::from_fn(name, Needs::new(), move |_| {
            let taken = instance.lock().take();
            taken.ok_or_else(|| "a definition made from an instance has to be a singleton".into())
        })
    }
}

/// A [`Definition`] of a `T` in the making. Its methods mirror `#[component(..)]`.
#[must_use = "a definition does nothing until it is added"]
pub struct DefinitionBuilder<T: ?Sized> {
    pub(crate) definition: Box<Definition>,
    product: PhantomData<fn(&T)>,
}

impl<T: ?Sized + Send + Sync + 'static> DefinitionBuilder<T> {
    #[track_caller]
    fn new(name: Cow<'static, str>, needs: Needs, constructor: Constructor) -> Self {
        let definition = Definition::plain(TypeKey::of::<T>(), name, needs, constructor);
        Self {
            definition,
            product: PhantomData,
        }
    }

    /// Makes it injectable as `V` too: `.provides::<dyn Store>(|this| this)`.
    pub fn provides<V: ?Sized + Send + Sync + 'static>(
        mut self,
        cast: fn(Arc<T>) -> Arc<V>,
    ) -> Self {
        self.definition.add_view(ViewSpec::new(cast));
        self
    }

    /// Calls the type's [`Lifecycle`]. Unlike the macros, code has to ask for this.
    pub fn lifecycle(mut self) -> Self
    where
        T: Lifecycle,
    {
        let hooks = self.definition.hooks.get_or_insert_default();
        hooks.start = Some(hook(|this: Arc<T>| async move { this.start().await }));
        hooks.stop = Some(hook(|this: Arc<T>| async move { this.stop().await }));
        self
    }

    /// Runs `stop` when an instance stops, after its `Lifecycle` if it has one.
    pub fn on_stop<Stopping>(
        mut self,
        stop: impl Fn(Arc<T>) -> Stopping + Send + Sync + 'static,
    ) -> Self
    where
        Stopping: Future<Output = Result<(), BoxError>> + Send + 'static,
    {
        self.definition.hooks.get_or_insert_default().dispose = Some(hook(stop));
        self
    }

    /// Attaches a value for post-processors to read.
    #[track_caller]
    pub fn annotate(mut self, value: impl Any + Send + Sync) -> Self {
        let annotation = Annotation::new(self.definition.key, "", value);
        self.definition.annotations.push(annotation);
        self
    }
}

impl<T: ?Sized> DefinitionBuilder<T> {
    /// Sets its scope.
    pub fn scope(mut self, scope: Scope) -> Self {
        self.definition.scope = scope;
        self
    }

    /// Sets its strength against other providers.
    pub fn precedence(mut self, precedence: Precedence) -> Self {
        self.definition.precedence = precedence;
        self
    }

    /// Sets its place in collections, lowest first.
    pub fn order(mut self, order: i32) -> Self {
        self.definition.order = order;
        self
    }

    /// Lets it win among several providers of equal strength.
    pub fn primary(mut self) -> Self {
        self.definition.primary = true;
        self
    }

    /// Builds it on first use.
    pub fn lazy(mut self) -> Self {
        self.definition.lazy = true;
        self
    }

    /// Makes it active only in a profile (`"dev"`), or only outside one (`"!dev"`).
    pub fn profile(mut self, profile: &'static str) -> Self {
        self.definition.conditions.push(Condition::Profile(profile));
        self
    }

    /// Makes it active only when a key is true (`"cache.enabled"`) or has a value (`"kind=pg"`).
    pub fn when(mut self, condition: &'static str) -> Self {
        self.definition.conditions.push(Condition::When(condition));
        self
    }

    /// Says what it is, in place of a file and line that would tell the reader nothing.
    pub fn description(mut self, description: impl Into<String>) -> Self {
        self.definition.description = Some(description.into());
        self
    }

    /// Marks it as a library's machinery, which drawings of the graph leave out.
    pub fn internal(mut self) -> Self {
        self.definition.internal = true;
        self
    }

    /// Marks it as standing for something in another process, which drawings of the graph show.
    pub fn remote(mut self) -> Self {
        self.definition.remote = true;
        self
    }

    pub(crate) fn may_block(mut self) -> Self {
        if let Constructor::Sync { may_block, .. } = &mut self.definition.constructor {
            *may_block = true;
        }
        self
    }
}

fn hook<T, Running>(run: impl Fn(Arc<T>) -> Running + Send + Sync + 'static) -> Hook
where
    T: ?Sized + 'static,
    Running: Future<Output = Result<(), BoxError>> + Send + 'static,
{
    Box::new(move |view| run(view.expect()).boxed())
}

impl<T: ?Sized> From<DefinitionBuilder<T>> for Definition {
    fn from(builder: DefinitionBuilder<T>) -> Self {
        *builder.definition
    }
}

impl<T: ?Sized> fmt::Debug for DefinitionBuilder<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.definition.fmt(formatter)
    }
}
