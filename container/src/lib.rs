//! Internal to [wirebean](https://docs.rs/wirebean): the container and its configuration.
//!
//! Depend on `wirebean` instead. Only what it re-exports is kept stable.
//!
//! This crate finds the components that are linked into the binary, and checks their wiring against
//! the configuration. It then builds, starts and stops them. It contains no network code.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `wording`, `fault`, `warning`, `error`, `type_key`, `serde_buffer`: messages, errors, and the
//!    names of types.
//! 2. `config`: merges the layers of configuration, expands placeholders and converts values.
//! 3. `lifecycle`, `definition`: describe a component, its hooks and its dependencies.
//! 4. `plan`: matches dependencies to providers, and validates the graph before anything is built.
//! 5. `runtime`: instances, scopes, post-processors, start and shutdown.
//! 6. `registry`, `macro_support`: the link-time table, and the support for generated code.
//! 7. `signals`, `container`, `builder`, `cli`: the handles that an application holds, and its
//!    command line.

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
pub mod serde_buffer;
mod signals;
mod type_key;
mod warning;
pub mod wording;

pub use self::builder::ContainerBuilder;
pub use self::cli::{LogFilter, run};
pub use self::config::{
    Config, ConfigEntry, ConfigError, ConfigSource, MASK, has_masked_password, is_secret_name,
    mask_named, mask_urls, parse_bool,
};
pub use self::container::Container;
pub use self::definition::{
    Annotation, Arguments, Definition, DefinitionBuilder, Inject, Need, Needs, Precedence, Scope,
    StandIn,
};
pub use self::error::{BoxError, Error, ErrorKind};
pub use self::fault::Fault;
pub use self::lifecycle::{Lifecycle, Listener};
pub use self::plan::{
    DefinitionProcessor, Definitions, Edge, Graph, Unread, add_with_faults, empty_package_help,
    has_roots, is_under, keep_despite_roots, shared_settings, suggest_roots, whole_settings,
};
pub use self::runtime::{
    Application, ComponentHandle, NewInstance, PostProcessor, Provider, Session, Shutdown, Tasks,
    position_of,
};
pub use self::warning::Warning;
