//! The server's side: what is exported, where it is listened for, and how a call reaches it.

mod announce;
mod check_settings;
mod dispatch;
mod exports;
mod handling;
mod listeners;
mod placement;
mod plan;
mod validate;

use std::sync::Arc;

use wirebean_container::{Definition, Definitions, Listener, Needs, PostProcessor};

pub use self::check_settings::is_plain_path;
pub use self::dispatch::Dispatcher;
pub(crate) use self::exports::Exported;
use self::exports::Exporter;
pub use self::exports::{Exports, is_protocol_enabled, list_exports, own_routes_dispatcher};
pub use self::listeners::{Listeners, local_addr};
pub(crate) use self::plan::ServerPlan;
use crate::protocols::Protocols;
use crate::settings::Settings;

/// Adds the server's components, unless nothing is exported and nothing listens.
pub(crate) fn define(
    settings: Settings,
    protocols: Protocols,
    definitions: &mut Definitions,
) -> Option<Arc<ServerPlan>> {
    let plan = Arc::new(ServerPlan::new(settings, protocols, definitions));
    for fault in plan.check_settings(definitions) {
        definitions.report(fault);
    }
    let registry =
        announce::registry(&plan, definitions).map_err(|fault| definitions.report(fault));
    let has_exports = definitions
        .iter()
        .any(|it| it.annotations::<Exported>().next().is_some());
    if !has_exports && plan.settings.listen.is_empty() {
        return None;
    }
    // Every other component waits for a post-processor, so this one holds nothing of the application's.
    let mut needs = Needs::new();
    let (metrics, own_plan) = (needs.inject("metrics"), plan.clone());
    let exporter = Definition::from_fn("remote_exporter", needs, move |arguments| {
        Ok(Arc::new(Exporter::new(
            own_plan.clone(),
            arguments.take(metrics)?,
        )))
    });
    definitions.add(
        exporter
            .provides::<dyn PostProcessor>(|this| this)
            .order(i32::MAX)
            .internal(),
    );
    definitions.add(Exports::definition());
    definitions.add(
        Listeners::definition(plan.clone())
            .provides::<dyn Listener>(|this| this)
            .internal(),
    );
    if let Ok(Some(registry)) = registry {
        definitions.add(announce::definition(plan.clone(), registry));
    }
    plan.protocols
        .iter()
        .for_each(|protocol| protocol.define(definitions));
    Some(plan)
}
