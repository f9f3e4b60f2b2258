//! The builder that configures and starts a container.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use crate::config::Input;
use crate::plan::{Blueprint, Replacement, RootType};
use crate::registry::Registry;
use crate::runtime::{Progress, Runtime};
use crate::type_key::TypeKey;
use crate::{ConfigSource, Container, Definition, DefinitionProcessor, Error, Graph, Warning};

/// A builder that configures a [`Container`] and [starts](Self::start) it.
///
/// Create one with [`Container::builder`]. The builder only records its settings. It reads no file
/// and reports no error until you call [`check`](Self::check), [`graph`](Self::graph),
/// [`start`](Self::start) or [`run`](Self::run).
///
/// # Order of configuration
///
/// If several layers set the same key, the last of these takes precedence:
///
/// 1. Files, strings and sources, in the order in which they were added.
/// 2. Environment variables.
/// 3. [`set`](Self::set).
///
/// # Examples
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
    /// Creates a builder. By default it uses every component that is linked into the binary, and
    /// the environment is its only configuration.
    pub fn builder() -> ContainerBuilder {
        ContainerBuilder::default()
    }
}

impl ContainerBuilder {
    /// Adds a TOML file, which must exist.
    ///
    /// Its values override those of the files, strings and sources that were added earlier. Each
    /// active profile can have a file in the same folder, which overrides this one: `shop-dev.toml`
    /// for `shop.toml` and the profile `dev`. Profile files are optional.
    pub fn config_file(self, path: impl AsRef<Path>) -> Self {
        self.input(Input::File(path.as_ref().to_owned()))
    }

    /// Adds configuration from a string of TOML.
    ///
    /// Its values override those of the files, strings and sources that were added earlier.
    pub fn config_str(self, toml: &str) -> Self {
        self.input(Input::Text(toml.to_owned()))
    }

    /// Adds configuration from a custom [`ConfigSource`].
    ///
    /// Its values override those of the files, strings and sources that were added earlier.
    pub fn config_source(self, source: impl ConfigSource) -> Self {
        self.input(Input::Source(Box::new(source)))
    }

    fn input(mut self, input: Input) -> Self {
        self.blueprint.sources.inputs.push(input);
        self
    }

    /// Sets one key, overriding every file and the environment.
    ///
    /// `value` may contain placeholders, and is converted to the type that reads it.
    pub fn set(mut self, key: &str, value: &str) -> Self {
        self.blueprint
            .sources
            .settings
            .push((key.to_owned(), value.to_owned()));
        self
    }

    /// Uses `variables` instead of the process's environment variables.
    ///
    /// This keeps a test independent of its environment. Further calls add to the variables.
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

    /// Sets the prefix of the environment variables that override keys.
    ///
    /// The default is `APP`, so `APP_DB_HOST` overrides `db.host`.
    pub fn env_prefix(mut self, prefix: &str) -> Self {
        self.blueprint.sources.prefix = Some(prefix.to_owned());
        self
    }

    /// Activates a profile, in addition to those in `container.profiles`.
    ///
    /// The files of a later profile override those of an earlier one. Profiles that are given here
    /// come after those in `container.profiles`.
    pub fn profile(mut self, profile: &str) -> Self {
        self.blueprint.sources.profiles.push(profile.to_owned());
        self
    }

    /// Restricts the container to the components under the module `path`.
    ///
    /// Call it several times to scan several paths. If no path is scanned, the container uses every
    /// linked component. [`package!`](crate::package) gives a path that the compiler checks.
    pub fn scan(mut self, path: &str) -> Self {
        self.blueprint.scans.push(path.to_owned());
        self
    }

    /// Adds a proxy to `url` for each `#[service]` trait under the module `package` that has no
    /// local provider.
    ///
    /// This is equivalent to a `[[remote.scan]]` table in the configuration. `url` may contain
    /// placeholders.
    pub fn scan_remote(mut self, package: &str, url: &str) -> Self {
        let fields = vec![("package", package.to_owned()), ("url", url.to_owned())];
        self.blueprint
            .sources
            .appended
            .push(("remote.scan", fields));
        self
    }

    /// Leaves out the components under the module `path`, or the single component that has this
    /// path.
    pub fn exclude(mut self, path: &str) -> Self {
        self.blueprint.excludes.push(path.to_owned());
        self
    }

    /// Makes every provider of `T` a root. `T` is a component's own type or a trait.
    ///
    /// With roots, the application is those components and what they hold, directly or through a
    /// [`Provider`](crate::Provider), or name in `after(..)`. Nothing else is validated, built,
    /// exported or managed. The library's own components, post-processors, interceptors and
    /// authenticators always stay. Routers, listeners and health checks do not.
    ///
    /// Call it several times for several roots. The key `container.roots` adds more, as paths. It
    /// is a fault if no active component provides `T`.
    ///
    /// # Examples
    ///
    /// ```standalone_crate
    /// use wirebean::prelude::*;
    ///
    /// #[derive(Component)]
    /// struct Report;
    ///
    /// #[derive(Component)]
    /// struct Mailer(#[value("${smtp.host}")] String);
    ///
    /// assert!(Container::builder().check().is_err());
    /// assert!(Container::builder().root::<Report>().check().is_ok());
    /// ```
    #[track_caller]
    pub fn root<T: ?Sized + 'static>(mut self) -> Self {
        self.blueprint.roots.push(RootType {
            key: TypeKey::of::<T>(),
            location: std::panic::Location::caller(),
        });
        self
    }

    /// Makes `instance` the only provider of `T`, for example to use a mock in a test.
    ///
    /// The instance is injected even where a dependency asks for a name. The container does not
    /// start or stop it. If `T` is a component's own type, the instance also takes over that
    /// component's traits and exports. If `T` is a service's trait, the instance is exported only
    /// if it is a [root](Self::root), or if the export's table has `enabled = true`.
    #[track_caller]
    pub fn replace<T: ?Sized + Send + Sync + 'static>(self, instance: Arc<T>) -> Self {
        self.replacement("replacement", instance, false)
    }

    /// Replaces the provider of `T` called `name` with `instance`, and keeps the other providers.
    ///
    /// As with [`replace`](Self::replace), the container does not start or stop the instance.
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
        let place = crate::definition::FileAndLine(std::panic::Location::caller());
        let definition = Definition::from_instance(name.to_owned(), instance)
            .description(format!("a replacement, {place}"))
            .into();
        self.blueprint
            .replacements
            .push(Replacement { definition, named });
        self
    }

    /// Adds a component that is defined in code rather than by a macro. See [`Definition`].
    pub fn define(mut self, definition: impl Into<Definition>) -> Self {
        self.blueprint.definitions.push(definition.into());
        self
    }

    /// Adds a [`DefinitionProcessor`] to this container only.
    pub fn definition_processor(mut self, processor: impl DefinitionProcessor) -> Self {
        self.blueprint.processors.push(Box::new(processor));
        self
    }

    /// Validates the configuration and the wiring, without building any component. Logs each
    /// [`Warning`].
    ///
    /// # Errors
    ///
    /// Returns an error of the kind [`Invalid`](crate::ErrorKind::Invalid), which lists every fault
    /// that was found. If there is no fault, it lists the warnings that
    /// [fail a check](Warning::failing_check).
    pub fn check(self) -> Result<(), Error> {
        self.graph_with_warnings_logged()?.pass_check()
    }

    /// Validates like [`check`](Self::check), and returns the graph of the components that would be
    /// used. The warnings are not logged, because [`Graph::warnings`] returns them.
    ///
    /// # Errors
    ///
    /// Fails if there is a fault, as [`check`](Self::check) does. No warning makes it fail.
    pub fn graph(self) -> Result<Graph, Error> {
        self.blueprint.plan(Registry::collect)
    }

    fn graph_with_warnings_logged(self) -> Result<Graph, Error> {
        let planned = self.graph();
        for warning in warnings_of(&planned) {
            tracing::warn!("{warning}");
        }
        planned
    }

    /// Validates the application, builds and starts its singletons, and opens its listeners.
    /// Logs each [`Warning`].
    ///
    /// # Errors
    ///
    /// Fails if validation finds a fault, or if a component, a post-processor, a listener or a
    /// background task fails during start. Everything that has started is stopped before the error
    /// is returned.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped, everything that has started is stopped in the background.
    ///
    /// # Panics
    ///
    /// Panics if it is called outside a tokio runtime.
    pub async fn start(self) -> Result<Container, Error> {
        self.start_with_progress(None).await
    }

    /// Like [`start`](Self::start), but reports to `progress`, and gives up if that is interrupted.
    pub(crate) async fn start_with_progress(
        self,
        progress: Option<Arc<Progress>>,
    ) -> Result<Container, Error> {
        Runtime::start(self.graph_with_warnings_logged()?, progress)
            .await
            .map(Container::new)
    }
}

/// Returns the warnings of a validation, whether or not it found faults.
pub(crate) fn warnings_of(planned: &Result<Graph, Error>) -> &[Warning] {
    match planned {
        Ok(graph) => graph.warnings(),
        Err(error) => error.warnings(),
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
