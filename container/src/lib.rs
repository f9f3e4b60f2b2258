//! Internal to [wirebean](https://docs.rs/wirebean): the container and its configuration.
//!
//! Depend on `wirebean` instead. Only what it re-exports is kept stable.
//!
//! The way through is `registry` (link-time tables) -> `config` -> `plan` (who provides what,
//! validated) -> `runtime` (instances and their lifecycle). Nothing here knows a network.

mod builder;
mod cli;
mod config;
mod container;
mod definition;
mod error;
mod fault;
mod lifecycle;
#[doc(hidden)]
pub mod macro_support;
mod plan;
mod registry;
mod runtime;
mod signals;
mod type_key;
pub mod wording;

pub use self::builder::ContainerBuilder;
pub use self::cli::{LogFilter, run};
pub use self::config::{
    Config, ConfigEntry, ConfigError, ConfigSource, MASK, mask_urls, parse_bool,
};
pub use self::container::Container;
pub use self::definition::{
    Annotation, Arguments, Definition, DefinitionBuilder, Inject, Need, Needs, Precedence, Scope,
};
pub use self::error::{BoxError, Error, ErrorKind};
pub use self::fault::Fault;
pub use self::lifecycle::{Lifecycle, Listener};
pub use self::plan::{
    DefinitionProcessor, Definitions, Edge, Graph, empty_package_help, is_under, shared_settings,
};
pub use self::runtime::{
    Application, ComponentHandle, NewInstance, PostProcessor, Provider, Session, Shutdown, Tasks,
};
