//! Builds definitions in code. The code that the macros generate uses this API too.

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
    /// Creates a definition with default options.
    ///
    /// Like the other steps that every component goes through, this is not inlined. A copy for each
    /// component type would slow down both compilation and start-up.
    #[track_caller]
    #[inline(never)]
    fn with_defaults(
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
            matches_any_name: false,
            conditions: Vec::new(),
            views: Vec::new(),
            replaced: Vec::new(),
            stand_in: None,
            faults: Vec::new(),
            annotations: Vec::new(),
            dependencies: needs.dependencies,
            constructor,
            hooks: None,
        })
    }

    /// Defines a component that the function `construct` builds.
    ///
    /// `needs` lists the component's dependencies, and `construct` takes them from its
    /// [`Arguments`]. `construct` runs on the async runtime, so it should not block. Use
    /// [`from_async_fn`](Self::from_async_fn) if it has to wait.
    ///
    /// # Examples
    ///
    /// ```standalone_crate
    /// use std::sync::Arc;
    ///
    /// use wirebean::Container;
    /// use wirebean::extend::{Definition, Needs};
    ///
    /// struct Port(u16);
    ///
    /// let mut needs = Needs::new();
    /// let number = needs.value::<u16>("number", "${port:8080}");
    /// let definition = Definition::from_fn("port", needs, move |arguments| {
    ///     Ok(Arc::new(Port(arguments.take(number)?)))
    /// });
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn run(definition: Definition) -> Result<(), wirebean::Error> {
    /// let app = Container::builder().define(definition).start().await?;
    /// assert_eq!(app.get::<Port>()?.0, 8080);
    /// # app.shutdown().await
    /// # }
    /// # run(definition.into()).unwrap();
    /// ```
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

    /// Defines a component that the asynchronous function `construct` builds.
    ///
    /// `needs` lists the component's dependencies, and `construct` takes them from its
    /// [`Arguments`].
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

    /// Defines a singleton from an existing instance.
    ///
    /// Do not change the scope of this definition: the instance can be handed out only once.
    #[track_caller]
    pub fn from_instance<T: ?Sized + Send + Sync + 'static>(
        name: impl Into<Cow<'static, str>>,
        instance: Arc<T>,
    ) -> DefinitionBuilder<T> {
        // The instance is moved out rather than cloned, so that the definition does not keep it
        // alive after shutdown.
        let instance = Mutex::new(Some(instance));
        Self::from_fn(name, Needs::new(), move |_| {
            let taken = instance.lock().take();
            taken.ok_or_else(|| "a definition made from an instance has to be a singleton".into())
        })
    }
}

/// A builder for the [`Definition`] of a component of type `T`.
///
/// Create one with [`Definition::from_fn`], [`Definition::from_async_fn`] or
/// [`Definition::from_instance`]. Its methods match the options of `#[component(..)]`. Pass the
/// finished builder to [`ContainerBuilder::define`](crate::ContainerBuilder::define) or
/// [`Definitions::add`](crate::Definitions::add).
#[must_use = "a definition does nothing until it is added"]
pub struct DefinitionBuilder<T: ?Sized> {
    pub(crate) definition: Box<Definition>,
    marker: PhantomData<fn(&T)>,
}

impl<T: ?Sized + Send + Sync + 'static> DefinitionBuilder<T> {
    #[track_caller]
    fn new(name: Cow<'static, str>, needs: Needs, constructor: Constructor) -> Self {
        let definition = Definition::with_defaults(TypeKey::of::<T>(), name, needs, constructor);
        Self {
            definition,
            marker: PhantomData,
        }
    }

    /// Makes the component injectable as `V` too, which is usually a trait that it implements.
    ///
    /// `cast` converts the `Arc`. For a trait, write `.provides::<dyn Store>(|this| this)`.
    pub fn provides<V: ?Sized + Send + Sync + 'static>(
        mut self,
        cast: fn(Arc<T>) -> Arc<V>,
    ) -> Self {
        self.definition.add_view(ViewSpec::new(cast));
        self
    }

    /// Makes the container call the type's [`Lifecycle`] methods.
    ///
    /// The macros detect a `Lifecycle` implementation automatically, but a definition that is built
    /// in code has to call this method.
    pub fn lifecycle(mut self) -> Self
    where
        T: Lifecycle,
    {
        let hooks = self.definition.hooks.get_or_insert_default();
        hooks.start = Some(erase_hook(|this: Arc<T>| async move { this.start().await }));
        hooks.stop = Some(erase_hook(|this: Arc<T>| async move { this.stop().await }));
        self
    }

    /// Runs `stop` when an instance is stopped, after [`Lifecycle::stop`] if that is called.
    ///
    /// Unlike `Lifecycle::stop`, this function also runs if the instance was constructed but failed
    /// to start.
    pub fn on_stop<Stopping>(
        mut self,
        stop: impl Fn(Arc<T>) -> Stopping + Send + Sync + 'static,
    ) -> Self
    where
        Stopping: Future<Output = Result<(), BoxError>> + Send + 'static,
    {
        self.definition.hooks.get_or_insert_default().dispose = Some(erase_hook(stop));
        self
    }

    /// Attaches a value to the definition, which processors can read with
    /// [`Definition::annotations`].
    #[track_caller]
    pub fn annotate(mut self, value: impl Any + Send + Sync) -> Self {
        let annotation = Annotation::new(self.definition.key, "", value);
        self.definition.annotations.push(annotation);
        self
    }
}

impl<T: ?Sized> DefinitionBuilder<T> {
    /// Sets the component's scope. The default is [`Scope::Singleton`].
    pub fn scope(mut self, scope: Scope) -> Self {
        self.definition.scope = scope;
        self
    }

    /// Sets the component's precedence over other providers of the same type. The default is
    /// [`Precedence::Normal`].
    pub fn precedence(mut self, precedence: Precedence) -> Self {
        self.definition.precedence = precedence;
        self
    }

    /// Sets the component's position in injected collections, lowest first. The default is 0.
    pub fn order(mut self, order: i32) -> Self {
        self.definition.order = order;
        self
    }

    /// Makes this component the one that is injected when several providers of a type have the same
    /// precedence.
    pub fn primary(mut self) -> Self {
        self.definition.primary = true;
        self
    }

    /// Builds the singleton on first use instead of at start.
    ///
    /// It is still built at start if a component that is built at start injects it directly. Inject
    /// a [`Provider`](crate::Provider) to delay it.
    pub fn lazy(mut self) -> Self {
        self.definition.lazy = true;
        self
    }

    /// Makes the component active only if a profile is active (`"dev"`), or only if it is not
    /// (`"!dev"`). With `"dev|test"`, any of the profiles is enough.
    ///
    /// If a definition has several conditions, all of them have to hold.
    pub fn profile(mut self, profile: &'static str) -> Self {
        self.definition.conditions.push(Condition::Profile(profile));
        self
    }

    /// Makes the component active only if a key is true (`"cache.enabled"`) or has a given value
    /// (`"kind=pg"`).
    ///
    /// `"!cache.enabled"` and `"kind!=pg"` negate these. If a definition has several conditions,
    /// all of them have to hold.
    pub fn when(mut self, condition: &'static str) -> Self {
        self.definition.conditions.push(Condition::When(condition));
        self
    }

    /// Makes the component active only if a key has a value that is not empty (`"redis.url"`), or
    /// only if it has none (`"!redis.url"`).
    ///
    /// If a definition has several conditions, all of them have to hold.
    pub fn when_set(mut self, key: &'static str) -> Self {
        self.definition.conditions.push(Condition::WhenSet(key));
        self
    }

    /// Sets a description, which messages show in place of the definition's file and line.
    ///
    /// Use it when the file and line would not help the reader, as for a definition that a library
    /// generates.
    pub fn description(mut self, description: impl Into<String>) -> Self {
        self.definition.description = Some(description.into());
        self
    }

    /// Marks the component as a library's implementation detail. Renderings of the graph leave it
    /// out.
    ///
    /// [Roots](crate::ContainerBuilder::root) never remove such a component. A collection that it
    /// injects gets the providers that remain, and keeps none of them in the application.
    pub fn internal(mut self) -> Self {
        self.definition.internal = true;
        self
    }

    /// Marks the component as a proxy for something in another process. Diagrams of the graph draw
    /// it with a different shape.
    pub fn remote(mut self) -> Self {
        self.definition.remote = true;
        self
    }

    /// Marks a synchronous constructor as one that may block. For a singleton, it then runs on a
    /// blocking thread.
    pub(crate) fn may_block(mut self) -> Self {
        if let Constructor::Sync { may_block, .. } = &mut self.definition.constructor {
            *may_block = true;
        }
        self
    }
}

/// Wraps a typed hook in one that takes a type-erased [`View`].
fn erase_hook<T, Running>(run: impl Fn(Arc<T>) -> Running + Send + Sync + 'static) -> Hook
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
