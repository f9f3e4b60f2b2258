//! Adds the definitions for the configuration table `management` and for the `#[managed]` items.

use std::sync::{Arc, OnceLock};

use wirebean_container::{DefinitionProcessor, Definitions, Fault, Graph};
use wirebean_remote::validate_limits;

use crate::settings::Settings;
use crate::{BeanServer, exporter, listener, proxy};

#[derive(Default)]
struct ManagementProcessor {
    settings: OnceLock<Arc<Settings>>,
}

wirebean_container::definition_processor!(ManagementProcessor::default());

impl DefinitionProcessor for ManagementProcessor {
    fn process(&self, definitions: &mut Definitions) {
        let (mut settings, unreadable_clients) = Settings::read(definitions);
        validate_limits(&mut settings.limits, "management", definitions);
        let settings = self.settings.get_or_init(|| Arc::new(settings));

        definitions.add(BeanServer::definition(settings.clone()));
        exporter::define(definitions);
        listener::define(settings, definitions);
        proxy::define(settings, &unreadable_clients, definitions);
    }

    fn validate(&self, graph: &Graph) -> Vec<Fault> {
        let Some(settings) = self.settings.get() else {
            return Vec::new();
        };
        [
            exporter::validate(graph, settings),
            listener::validate(graph, settings),
            proxy::validate(graph),
        ]
        .concat()
    }

    /// Runs after the application's own processors, so that the components they add can be managed.
    fn order(&self) -> i32 {
        1001
    }
}
