//! The post-processor that collects marked components, and the table that it makes.

use std::fmt;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::time::{Instant, timeout_at};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use wirebean_container::{
    Application, BoxError, ComponentHandle, Definition, Needs, PostProcessor, Provider,
};

use super::check_settings::OWN_ROUTES;
use super::{Dispatcher, ServerPlan};
use crate::export::{ExportDetails, Handler};
use crate::{Export, Guard, Interceptor, Limits, Metrics, Service, Side};

/// The annotation that `#[remote]` attaches.
pub(crate) struct Exported {
    pub(crate) service: fn() -> &'static Service,
    pub(crate) name: Option<&'static str>,
    pub(crate) protocols: Option<&'static [&'static str]>,
    pub(crate) handler: fn(&ComponentHandle) -> Option<Arc<dyn Handler>>,
}

impl Exported {
    pub(super) fn service(&self) -> &'static Service {
        (self.service)()
    }

    pub(super) fn name(&self) -> &'static str {
        self.name.unwrap_or_else(|| self.service().name)
    }
}

pub(super) struct Exporter {
    plan: Arc<ServerPlan>,
    metrics: Arc<Metrics>,
    found: Mutex<Vec<Export>>,
}

impl Exporter {
    pub(super) fn new(plan: Arc<ServerPlan>, metrics: Arc<Metrics>) -> Self {
        Self {
            plan,
            metrics,
            found: Mutex::default(),
        }
    }
}

impl PostProcessor for Exporter {
    fn inspect(&self, component: &ComponentHandle) -> Result<(), BoxError> {
        let definition = component.definition();
        for exported in definition.annotations::<Exported>() {
            let plan = self.plan.export(definition, exported);
            let Some(handler) =
                (exported.handler)(component).filter(|_| !plan.placements.is_empty())
            else {
                continue;
            };
            let (name, service) = (exported.name(), exported.service());
            let counters = self.metrics.register(Side::Server, name.into(), service);
            for placement in plan.placements {
                let details = ExportDetails {
                    common_name: name,
                    left_out: placement.left_out,
                    protocol: placement.protocol,
                    name: placement.name.into(),
                    path: placement.path,
                    listener: placement.listener,
                    settings: placement.settings,
                    service,
                    roles: plan.roles.clone(),
                    handler: handler.clone(),
                    counters: counters.clone(),
                };
                self.found.lock().push(Export {
                    details: Arc::new(details),
                });
            }
        }
        Ok(())
    }
}

/// The exported services of a container. A protocol's [`Server`](crate::Server) injects this as
/// `Arc<Exports>`, and asks it for a [`Dispatcher`].
pub struct Exports {
    exporter: Arc<Exporter>,
    pub(super) guard: Arc<Guard>,
    pub(super) interceptors: Vec<Provider<dyn Interceptor>>,
    pub(super) application: Application,
    /// The calls in flight. It is closed when draining begins.
    pub(super) calls: TaskTracker,
    /// Ends the calls that run to completion, when shutdown runs out of time.
    pub(super) abort: CancellationToken,
}

impl Exports {
    pub(super) fn definition() -> Definition {
        let mut needs = Needs::new();
        let (exporter, guard) = (needs.inject("exporter"), needs.inject("guard"));
        let (interceptors, application) =
            (needs.inject("interceptors"), needs.inject("application"));
        let definition = Definition::from_fn("exports", needs, move |arguments| {
            Ok(Arc::new(Self {
                exporter: arguments.take(exporter)?,
                guard: arguments.take(guard)?,
                interceptors: arguments.take(interceptors)?,
                application: arguments.take(application)?,
                calls: TaskTracker::new(),
                abort: CancellationToken::new(),
            }))
        });
        definition.internal().into()
    }

    /// The way in for the calls of `protocol`.
    ///
    /// The exports are known once every singleton has started, so ask for it in
    /// [`Server::prepare`](crate::Server::prepare) or later, not in a constructor.
    pub fn dispatcher(self: &Arc<Self>, protocol: &str) -> Dispatcher {
        let found = self.exporter.found.lock();
        let own = found
            .iter()
            .filter(|export| export.details.protocol == protocol);
        Dispatcher::new(
            self.clone(),
            own.cloned().collect(),
            self.exporter.plan.allows_anonymous(protocol),
        )
    }

    /// The table `remote.limits`.
    pub fn limits(&self) -> &Limits {
        &self.exporter.plan.settings.limits
    }

    /// The host and the port that `remote.advertise` gives `listener`, for a protocol that tells its
    /// clients where to connect.
    pub fn advertised(&self, listener: &str) -> Option<(&str, u16)> {
        crate::split_address(self.exporter.plan.settings.advertise.get(listener)?)
    }

    pub(super) async fn drain(&self, deadline: Instant) {
        self.calls.close();
        if timeout_at(deadline, self.calls.wait()).await.is_err() {
            self.abort.cancel();
        }
    }
}

/// Each export's common name and protocol, with the export as that protocol serves it.
pub fn list_exports(exports: &Exports) -> Vec<(&'static str, &'static str, Export)> {
    let found = exports.exporter.found.lock();
    let entry = |export: &Export| {
        (
            export.details.common_name,
            export.details.protocol,
            export.clone(),
        )
    };
    found.iter().map(entry).collect()
}

/// Whether `remote.protocols`, or any export, asks for `protocol`.
pub fn is_protocol_enabled(exports: &Exports, protocol: &str) -> bool {
    let Exporter { found, plan, .. } = &*exports.exporter;
    let is_used = found
        .lock()
        .iter()
        .any(|export| export.details.protocol == protocol);
    is_used || plan.default_protocols().contains(&protocol)
}

/// The way in for the requests that the application answers by itself at `listener`.
pub fn own_routes_dispatcher(exports: &Arc<Exports>, listener: &str) -> Dispatcher {
    let anonymous = &exports.exporter.plan.settings.allow_anonymous;
    let allows_anonymous = anonymous.allows(OWN_ROUTES) || anonymous.allows(listener);
    Dispatcher::new(exports.clone(), Vec::new(), allows_anonymous)
}

impl fmt::Debug for Exports {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let found = self.exporter.found.lock();
        formatter.debug_list().entries(found.iter()).finish()
    }
}
