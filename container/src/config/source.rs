//! The extension point for configuration that does not come from TOML.

use crate::BoxError;

/// A custom source of configuration, such as a vault or a folder of secrets.
///
/// Add a source with [`ContainerBuilder::config_source`](crate::ContainerBuilder::config_source).
/// Sources, files and strings are merged in the order in which they were added, and later ones take
/// precedence. Environment variables and [`set`](crate::ContainerBuilder::set) override all of
/// them.
///
/// # Examples
///
/// ```standalone_crate
/// use wirebean::extend::ConfigSource;
/// use wirebean::{BoxError, Container};
///
/// struct Vault;
///
/// impl ConfigSource for Vault {
///     fn name(&self) -> String {
///         "the vault".to_owned()
///     }
///
///     fn load(&self) -> Result<Vec<(String, String)>, BoxError> {
///         Ok(vec![("db.port".to_owned(), "5432".to_owned())])
///     }
/// }
///
/// let graph = Container::builder().config_source(Vault).graph()?;
/// assert_eq!(graph.config().get::<u16>("db.port")?, 5432);
/// # Ok::<(), wirebean::Error>(())
/// ```
pub trait ConfigSource: Send + Sync + 'static {
    /// Returns the name of this source, which error messages and `--explain` show.
    fn name(&self) -> String;

    /// Returns the keys that this source sets, such as `db.password`, with their values.
    ///
    /// The container calls this method once, before it builds any component. Values are treated
    /// like those of environment variables: placeholders in them are not expanded, and the type
    /// that reads a value decides how it is converted.
    ///
    /// # Errors
    ///
    /// An error is reported as a fault of the configuration, and the container does not start.
    fn load(&self) -> Result<Vec<(String, String)>, BoxError>;
}
