//! Turns the table `management` and the marked components into definitions.

use std::sync::{Arc, OnceLock};

use wirebean_container::{DefinitionProcessor, Definitions, Fault, Graph};

use crate::settings::Settings;
use crate::{BeanServer, exporter};

#[derive(Default)]
struct ManagementProcessor {
    settings: OnceLock<Arc<Settings>>,
}

wirebean_container::definition_processor!(ManagementProcessor::default());

impl DefinitionProcessor for ManagementProcessor {
    fn process(&self, definitions: &mut Definitions) {
        let settings = self
            .settings
            .get_or_init(|| Arc::new(definitions.settings("management").unwrap_or_default()));
        definitions.add(BeanServer::definition(settings.clone()));
        exporter::define(definitions);
    }

    fn validate(&self, graph: &Graph) -> Vec<Fault> {
        self.settings
            .get()
            .map(|settings| exporter::validate(graph, settings))
            .unwrap_or_default()
    }

    /// After the application's own processors, so that what they add can be managed.
    fn order(&self) -> i32 {
        1001
    }
}
