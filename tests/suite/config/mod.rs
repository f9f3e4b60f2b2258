//! Loading, layering, expanding and converting configuration.

mod buffered;
mod conversion;
mod doubts;
mod files;
mod layers;
mod limits;
mod links;
mod secrets;
mod slips;
mod templates;
mod unused;
mod variables;

use serde::de::DeserializeOwned;
use wirebean::extend::{Definition, Needs};
use wirebean::{Config, ContainerBuilder, Warning};

use crate::support::empty_builder;

#[track_caller]
fn load(builder: ContainerBuilder) -> Config {
    builder.graph().unwrap().config().clone()
}

#[track_caller]
fn config(toml: &str, variables: &[(&str, &str)]) -> Config {
    load(
        empty_builder()
            .config_str(toml)
            .env(variables.iter().copied()),
    )
}

/// Returns a builder with one component, which reads `key` as a `T`.
fn reading<T: DeserializeOwned>(key: &'static str) -> ContainerBuilder {
    empty_builder().define(reader::<T>(key))
}

fn reader<T: DeserializeOwned>(key: &'static str) -> wirebean::extend::DefinitionBuilder<()> {
    let mut needs = Needs::new();
    needs.config::<T>("settings", key);
    let name = format!("{key} as {}", std::any::type_name::<T>());
    Definition::from_fn(name, needs, |_| Ok(().into()))
}

/// Returns a component that holds the `Config`.
fn run_time_reader() -> wirebean::extend::DefinitionBuilder<()> {
    let mut needs = Needs::new();
    needs.inject::<Config>("config");
    Definition::from_fn("run_time_reader", needs, |_| Ok(().into()))
}

#[track_caller]
fn warnings(builder: ContainerBuilder) -> Vec<Warning> {
    builder.graph().unwrap().warnings().to_vec()
}

/// Returns the subjects of all warnings, with spaces between them.
#[track_caller]
fn subjects(builder: ContainerBuilder) -> String {
    Vec::from_iter(warnings(builder).iter().map(Warning::subject)).join(" ")
}

#[track_caller]
fn only_warning(id: &str, builder: ContainerBuilder) -> Warning {
    let mut found = warnings(builder);
    assert_eq!(found.len(), 1, "{found:#?}");
    assert_eq!(found[0].id(), id, "{found:#?}");
    found.remove(0)
}
