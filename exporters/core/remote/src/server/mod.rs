//! The server side: which services are exported, on which listeners, and how a call reaches its
//! handler.
//!
//! Before anything is built, `plan`, `selection`, `placement` and `exposure` work out what the
//! configuration asks for, and `check_settings`, `validate` and `warnings` report what is wrong
//! with it. At start, `exports` collects the exported components, `listeners` opens the sockets,
//! and `announce` tells the registry. Each call then goes through `dispatch`, `admission` and
//! `handling`.

mod admission;
mod announce;
mod check_settings;
mod dispatch;
mod exports;
mod exposure;
mod handling;
mod listeners;
mod placement;
mod plan;
mod selection;
mod validate;
mod warnings;

use std::sync::Arc;

use wirebean_container::{Definitions, Listener};

pub use self::admission::{account_of, admit_if_guarded, has_authenticators};
pub use self::check_settings::is_plain_path;
pub use self::dispatch::Dispatcher;
pub(crate) use self::exports::ExportAnnotation;
use self::exports::Exporter;
pub use self::exports::{Exports, is_protocol_enabled, list_exports, own_routes_dispatcher};
pub use self::listeners::{Listeners, local_addr};
pub(crate) use self::plan::ServerPlan;
use crate::protocols::Protocols;
use crate::settings::Settings;
use crate::tables::TableFaults;

/// Checks the server's settings, and adds the server's components.
///
/// Returns `None`, and adds no component, if nothing is exported and no listener is configured.
pub(crate) fn define(
    settings: Settings,
    protocols: Protocols,
    table_faults: TableFaults,
    definitions: &mut Definitions,
) -> Option<Arc<ServerPlan>> {
    let plan = Arc::new(ServerPlan::new(
        settings,
        protocols,
        table_faults,
        definitions,
    ));
    for fault in plan.check_settings(definitions) {
        definitions.report(fault);
    }
    let registry = announce::open_registry(&plan, definitions).unwrap_or_else(|fault| {
        definitions.report(fault);
        None
    });

    let has_exports = definitions.iter().any(|definition| {
        definition
            .annotations::<ExportAnnotation>()
            .next()
            .is_some()
    });
    if !has_exports && plan.settings.listen.is_empty() {
        return None;
    }

    definitions.add(Exporter::definition(plan.clone()));
    definitions.add(Exports::definition());
    definitions.add(
        Listeners::definition(plan.clone())
            .provides::<dyn Listener>(|this| this)
            .internal(),
    );
    if let Some(registry) = registry {
        definitions.add(announce::definition(plan.clone(), registry));
    }
    for protocol in plan.protocols.iter() {
        protocol.define(definitions);
    }
    Some(plan)
}
