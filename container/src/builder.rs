//! Says what a container is made of, and starts it.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use crate::config::Input;
use crate::plan::{Blueprint, Replacement};
use crate::registry::Registry;
use crate::runtime::Runtime;
use crate::{ConfigSource, Container, Definition, DefinitionProcessor, Error, Graph};

/// Gathers configuration and choices, then [starts](Self::start) a [`Container`].
///
/// Nothing is read and nothing can fail until one of its last four methods is called.
///
/// ```standalone_crate
/// let builder = wirebean::Container::builder().config_str("container.shutdown.timout = '5s'");
/// let report = builder.check().unwrap_err();
/// assert!(report.to_string().contains("did you mean `timeout`?"));
/// ```
#[derive(Default)]
#[must_use = "a builder does nothing until `start`, `check` or `run`"]
pub struct ContainerBuilder {
    pub(crate) blueprint: Blueprint,
}

impl Container {
    /// A builder that takes every linked component, and has no configuration but the environment.
    pub fn builder() -> ContainerBuilder {
        ContainerBuilder::default()
    }
}

impl ContainerBuilder {
    /// Adds a TOML file, which must exist. For each active profile, `shop-<profile>.toml` beside
    /// `shop.toml` is laid over it. Later files and strings win.
    pub fn config_file(self, path: impl AsRef<Path>) -> Self {
        self.input(Input::File(path.as_ref().to_owned()))
    }

    /// Adds TOML from a string.
    pub fn config_str(self, toml: &str) -> Self {
        self.input(Input::Text(toml.to_owned()))
    }

    /// Adds a layer from a source of your own.
    pub fn config_source(self, source: impl ConfigSource) -> Self {
        self.input(Input::Source(Box::new(source)))
    }

    fn input(mut self, input: Input) -> Self {
        self.blueprint.sources.inputs.push(input);
        self
    }

    /// Sets one key, over every file and the environment. `value` may hold placeholders.
    pub fn set(mut self, key: &str, value: &str) -> Self {
        self.blueprint
            .sources
            .settings
            .push((key.to_owned(), value.to_owned()));
        self
    }

    /// Uses these variables instead of the process's environment, which is what tests want.
    pub fn env<Name: AsRef<str>, Value: AsRef<str>>(
        mut self,
        variables: impl IntoIterator<Item = (Name, Value)>,
    ) -> Self {
        let owned =
            |(name, value): (Name, Value)| (name.as_ref().to_owned(), value.as_ref().to_owned());
        let known = self.blueprint.sources.variables.get_or_insert_default();
        known.extend(variables.into_iter().map(owned));
        self
    }

    /// Changes the `APP` in `APP_DB_HOST`, the variable that overrides `db.host`.
    pub fn env_prefix(mut self, prefix: &str) -> Self {
        self.blueprint.sources.prefix = Some(prefix.to_owned());
        self
    }

    /// Activates a profile, beside those of `container.profiles`. A later one's files win.
    pub fn profile(mut self, profile: &str) -> Self {
        self.blueprint.sources.profiles.push(profile.to_owned());
        self
    }

    /// Takes only the components under this module path, and under the others that are scanned.
    /// Without any scan, all that is linked is taken. See also [`package!`](crate::package).
    pub fn scan(mut self, path: &str) -> Self {
        self.blueprint.scans.push(path.to_owned());
        self
    }

    /// Adds a `[[remote.scan]]`: a proxy to `url` for each `#[service]` trait under `package` that
    /// has no local provider. `url` may hold placeholders.
    pub fn scan_remote(mut self, package: &str, url: &str) -> Self {
        let fields = vec![("package", package.to_owned()), ("url", url.to_owned())];
        self.blueprint
            .sources
            .appended
            .push(("remote.scan", fields));
        self
    }

    /// Leaves out the components under this module path, or the one with this path.
    pub fn exclude(mut self, path: &str) -> Self {
        self.blueprint.excludes.push(path.to_owned());
        self
    }

    /// Makes `instance` the only provider of `T`, under every name.
    ///
    /// The container does not start or stop it. If `T` is a component's own type, the instance also
    /// takes over that component's traits and exports.
    #[track_caller]
    pub fn replace<T: ?Sized + Send + Sync + 'static>(self, instance: Arc<T>) -> Self {
        self.replacement("replacement", instance, false)
    }

    /// Puts `instance` in the place of the provider of `T` called `name`, and leaves the others.
    #[track_caller]
    pub fn replace_named<T: ?Sized + Send + Sync + 'static>(
        self,
        name: &str,
        instance: Arc<T>,
    ) -> Self {
        self.replacement(name, instance, true)
    }

    #[track_caller]
    fn replacement<T: ?Sized + Send + Sync + 'static>(
        mut self,
        name: &str,
        instance: Arc<T>,
        named: bool,
    ) -> Self {
        let place = crate::definition::Place(std::panic::Location::caller());
        let definition = Definition::from_instance(name.to_owned(), instance)
            .description(format!("a replacement, {place}"))
            .into();
        self.blueprint
            .replacements
            .push(Replacement { definition, named });
        self
    }

    /// Adds a component that is defined in code rather than by a macro.
    pub fn define(mut self, definition: impl Into<Definition>) -> Self {
        self.blueprint.definitions.push(definition.into());
        self
    }

    /// Adds a definition processor, for this container only.
    pub fn definition_processor(mut self, processor: impl DefinitionProcessor) -> Self {
        self.blueprint.processors.push(Box::new(processor));
        self
    }

    /// Validates configuration and wiring, and builds nothing. The error reports every fault.
    pub fn check(self) -> Result<(), Error> {
        self.graph().map(drop)
    }

    /// Like [`check`](Self::check), and gives the graph that would be built.
    pub fn graph(self) -> Result<Graph, Error> {
        self.blueprint.plan(Registry::collect)
    }

    /// Validates, builds and starts the singletons, and opens the listeners.
    ///
    /// If a step fails, what has started is stopped before the error is returned. If the future is
    /// dropped, that happens in the background.
    ///
    /// # Panics
    ///
    /// Outside a tokio runtime.
    pub async fn start(self) -> Result<Container, Error> {
        self.start_unless(std::future::pending()).await
    }

    pub(crate) async fn start_unless(
        self,
        interrupt: impl Future<Output = ()>,
    ) -> Result<Container, Error> {
        Runtime::start(self.graph()?, interrupt)
            .await
            .map(Container::new)
    }
}

impl fmt::Debug for ContainerBuilder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ContainerBuilder")
            .field("scans", &self.blueprint.scans)
            .field("profiles", &self.blueprint.sources.profiles)
            .finish_non_exhaustive()
    }
}
