//! The post-processor that registers each `#[managed]` component.

use std::collections::BTreeMap;
use std::sync::Arc;

use wirebean_container::{
    BoxError, ComponentHandle, Config, Definition, Definitions, Fault, Graph, Needs, PostProcessor,
    suggest_roots,
};

use crate::beans::{Class, InstanceSource};
use crate::settings::{OnConflict, Settings};
use crate::{BeanServer, Managed, ObjectName};

/// The annotation that `#[managed]` on an impl attaches to the component.
pub(crate) struct Exported {
    /// The bean's name, which may contain placeholders. If empty, `<crate>:type=<Type>` is used.
    name: &'static str,
    module: &'static str,
    class: fn() -> &'static Class,
    source: fn(&ComponentHandle) -> Option<Arc<dyn InstanceSource>>,
}

impl Exported {
    pub(crate) fn of<T: Managed>(module: &'static str, name: &'static str) -> Self {
        Self {
            name,
            module,
            class: T::class,
            source: |component| Some(Arc::new(component.provider::<T>()?)),
        }
    }

    fn object_name(&self, definition: &Definition, config: &Config) -> Result<ObjectName, Fault> {
        let text = match self.name {
            "" => {
                let crate_name = self.module.split("::").next().unwrap_or_default();
                format!(
                    "{crate_name}:type={}",
                    ObjectName::quote_if_needed(&definition.type_name())
                )
            }
            template => config.resolve(template)?,
        };
        ObjectName::parse_exact(&text).map_err(|error| Fault::new(error.to_string()))
    }
}

struct Exporter {
    server: Arc<BeanServer>,
    config: Config,
}

/// Adds the post-processor, unless no component is `#[managed]`.
pub(crate) fn define(definitions: &mut Definitions) {
    // A bean may be inactive, or left out by roots. Reading its name here keeps the keys in the name
    // from counting as unused, and `validate` reports any fault.
    for (exported, _) in definitions.linked::<Exported>() {
        if exported.name.contains('$') {
            let _ = definitions.config().resolve(exported.name);
        }
    }

    let is_managed =
        |definition: &Definition| definition.annotations::<Exported>().next().is_some();
    if !definitions.iter().any(is_managed) {
        return;
    }

    let mut needs = Needs::new();
    let server = needs.inject("server");
    let config = needs.inject("config");
    let exporter = Definition::from_fn("management_exporter", needs, move |arguments| {
        Ok(Arc::new(Exporter {
            server: arguments.take(server)?,
            config: arguments.take(config)?,
        }))
    });
    definitions.add(
        exporter
            .provides::<dyn PostProcessor>(|this| this)
            .order(i32::MAX)
            .internal(),
    );
}

/// Reports each bean name that is invalid, and each duplicate if `on_conflict` is `fail`.
pub(crate) fn validate(graph: &Graph, settings: &Settings) -> Vec<Fault> {
    let mut faults = Vec::new();
    let mut owners = BTreeMap::new();
    for (component, definition) in graph.definitions().iter().enumerate() {
        for exported in definition.annotations::<Exported>() {
            let name = match exported.object_name(definition, graph.config()) {
                Ok(name) if settings.excludes(&name) => continue,
                Ok(name) => name,
                Err(fault) => {
                    let note = format!("it is the name in the `#[managed]` of {definition}");
                    faults.push(suggest_roots(graph, component, fault.note(note)));
                    continue;
                }
            };

            let previous_owner = owners.insert(name.clone(), definition);
            if let Some(first) = previous_owner
                && settings.on_conflict == OnConflict::Fail
            {
                faults.push(
                    Fault::new(format!("two management beans are named `{name}`"))
                        .note(first.to_string())
                        .note(definition.to_string())
                        .help("give one of them a different `#[managed(name = \"..\")]`, or set `management.on_conflict` to \"ignore\" or \"replace\""),
                );
            }
        }
    }
    faults
}

impl PostProcessor for Exporter {
    fn inspect(&self, component: &ComponentHandle) -> Result<(), BoxError> {
        for exported in component.definition().annotations::<Exported>() {
            if let Some(source) = (exported.source)(component) {
                let name = exported.object_name(component.definition(), &self.config)?;
                self.server.add(name, (exported.class)(), source)?;
            }
        }
        Ok(())
    }
}
