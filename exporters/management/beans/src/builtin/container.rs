//! The container, its configuration and its log.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Serialize;
use wirebean_container::{Application, BoxError, Config, ConfigError, Definition, LogFilter};
use wirebean_derive::managed;

pub(super) struct Container(pub(super) Application);

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Component {
    id: usize,
    name: String,
    #[serde(rename = "type")]
    type_name: String,
    scope: String,
    lazy: bool,
    remote: bool,
    /// Where it is declared, or what it stands for.
    source: String,
    /// How long it took to be built and to start. A singleton has this once it is built.
    start_seconds: Option<f64>,
    dependencies: Vec<Dependency>,
}

#[derive(Serialize, JsonSchema)]
struct Dependency {
    field: &'static str,
    id: usize,
    deferred: bool,
}

/// The components, and how they are wired.
#[managed]
impl Container {
    /// Whether the application has started and is not shutting down.
    #[attribute]
    fn ready(&self) -> bool {
        self.0.is_ready()
    }

    /// The application's components, with their dependencies and start times.
    #[attribute]
    fn components(&self) -> Vec<Component> {
        let graph = self.0.graph();
        let definitions = graph.definitions();
        let mut all: Vec<Component> = definitions
            .iter()
            .enumerate()
            .map(|(id, it)| self.component(id, it))
            .collect();
        for edge in graph
            .edges()
            .filter(|edge| !definitions[edge.dependency()].is_internal())
        {
            all[edge.dependent()].dependencies.push(Dependency {
                field: edge.label(),
                id: edge.dependency(),
                deferred: edge.is_deferred(),
            });
        }
        all.retain(|component| !definitions[component.id].is_internal());
        all
    }

    fn component(&self, id: usize, definition: &Definition) -> Component {
        let place = || {
            format!(
                "{}:{}",
                definition.location().file(),
                definition.location().line()
            )
        };
        Component {
            id,
            name: definition.name().to_owned(),
            type_name: definition.type_name(),
            scope: definition.scope().to_string(),
            lazy: definition.is_lazy(),
            remote: definition.is_remote(),
            source: definition.description().map_or_else(place, str::to_owned),
            start_seconds: self.0.start_time(id).map(|time| time.as_secs_f64()),
            dependencies: Vec::new(),
        }
    }
}

pub(super) struct Configuration(pub(super) Config);

#[derive(Serialize, JsonSchema)]
struct Entry {
    key: String,
    value: String,
    source: String,
}

/// The configuration, with its secrets masked.
#[managed]
impl Configuration {
    /// Every key that a file, a source or a flag names, with its value and where that came from.
    #[attribute]
    fn entries(&self) -> Vec<Entry> {
        let entries = self.0.entries().into_iter();
        entries
            .map(|it| Entry {
                key: it.key().to_owned(),
                value: it.value().to_owned(),
                source: it.source().to_owned(),
            })
            .collect()
    }

    /// Tells a key's value, its source, what it overrode, and its placeholders.
    #[operation]
    fn explain(&self, key: String) -> Result<String, ConfigError> {
        self.0.explain(&key)
    }
}

pub(super) struct Logging(pub(super) Arc<LogFilter>);

/// The log.
#[managed]
impl Logging {
    /// What is logged, in the syntax of RUST_LOG, such as info,shop=debug.
    #[attribute]
    fn filter(&self) -> String {
        self.0.get()
    }

    #[attribute]
    fn set_filter(&self, filter: String) -> Result<(), BoxError> {
        self.0.set(&filter)
    }
}
