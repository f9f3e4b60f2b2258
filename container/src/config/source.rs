//! The seam for configuration that comes from somewhere other than TOML.

use crate::BoxError;

/// A layer of configuration from a place of your own, such as a vault or a folder of secrets.
///
/// Add one with [`ContainerBuilder::config_source`](crate::ContainerBuilder::config_source). It
/// takes its place among the files in the order given; the environment and `set` still win.
pub trait ConfigSource: Send + Sync + 'static {
    /// What messages and `--explain` call this source.
    fn name(&self) -> String;

    /// Keys, such as `db.password`, with their values.
    ///
    /// It is called once, before anything is built. As with the environment, a value is taken
    /// literally, and the type that asks for it decides the conversion.
    fn load(&self) -> Result<Vec<(String, String)>, BoxError>;
}
