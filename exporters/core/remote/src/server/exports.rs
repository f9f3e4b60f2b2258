//! The post-processor that collects the `#[remote]` components, and the resulting table of exports.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use tokio::time::{Instant, timeout_at};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use wirebean_container::{
    Application, BoxError, ComponentHandle, Definition, Needs, PostProcessor, Provider, position_of,
};

use super::check_settings::OWN_ROUTES;
use super::exposure::refusal;
use super::selection::Selected;
use super::{Dispatcher, ServerPlan};
use crate::export::{ExportDetails, Handler};
use crate::{Account, Export, Guard, Interceptor, Limits, Metrics, Service, Side};

/// The annotation that `#[remote]` attaches to a component's type.
#[derive(Clone, Copy)]
pub(crate) struct ExportAnnotation {
    pub(crate) service: fn() -> &'static Service,
    /// The `name` argument of the attribute.
    pub(crate) name: Option<&'static str>,
    /// The `protocols` argument of the attribute.
    pub(crate) protocols: Option<&'static [&'static str]>,
    /// Returns whether a component provides the service's trait.
    pub(crate) is_provided_by: fn(&Definition) -> bool,
    pub(crate) handler: fn(&ComponentHandle) -> Option<Arc<dyn Handler>>,
}

impl ExportAnnotation {
    pub(super) fn service(&self) -> &'static Service {
        (self.service)()
    }

    pub(super) fn name(&self) -> &'static str {
        self.name.unwrap_or_else(|| self.service().name)
    }

    /// Returns whether both export the same trait under the same name.
    pub(super) fn is_same_export(&self, other: &Self) -> bool {
        std::ptr::eq(self.service(), other.service()) && self.name() == other.name()
    }
}

/// The post-processor that creates an [`Export`] for each `#[remote]` impl and protocol.
pub(super) struct Exporter {
    plan: Arc<ServerPlan>,
    metrics: Arc<Metrics>,
    /// The exports, sorted by component.
    selected: Vec<Selected>,
    collected: Mutex<Vec<Export>>,
}

impl Exporter {
    pub(super) fn definition(plan: Arc<ServerPlan>) -> Definition {
        // Every other component waits for the post-processors, so the exporter must not depend on
        // any component of the application.
        let mut needs = Needs::new();
        let metrics = needs.inject("metrics");
        let application = needs.inject::<Application>("application");
        let definition = Definition::from_fn("remote_exporter", needs, move |arguments| {
            Ok(Arc::new(Self {
                selected: plan.select(arguments.take(application)?.graph()).exports,
                plan: plan.clone(),
                metrics: arguments.take(metrics)?,
                collected: Mutex::default(),
            }))
        });
        definition
            .provides::<dyn PostProcessor>(|this| this)
            .order(i32::MAX)
            .internal()
            .into()
    }

    fn exports_of(&self, handle: &ComponentHandle) -> &[Selected] {
        let component = position_of(handle);
        let start = self
            .selected
            .partition_point(|export| export.component < component);
        let end = self
            .selected
            .partition_point(|export| export.component <= component);
        &self.selected[start..end]
    }
}

impl PostProcessor for Exporter {
    fn inspect(&self, component: &ComponentHandle) -> Result<(), BoxError> {
        let definition = component.definition();
        for Selected { annotation, .. } in self.exports_of(component) {
            let plan = self.plan.plan_export(definition, annotation);
            let Some(handler) = (annotation.handler)(component) else {
                continue;
            };
            if plan.placements.is_empty() {
                continue;
            }

            let name = annotation.name();
            let service = annotation.service();
            let counters = self.metrics.register(Side::Server, name.into(), service);
            for placement in plan.placements {
                let details = ExportDetails {
                    common_name: name,
                    unsupported_methods: placement.unsupported_methods,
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
                self.collected.lock().push(Export {
                    details: Arc::new(details),
                });
            }
        }
        Ok(())
    }
}

/// The exported services of a container.
///
/// A protocol's [`Server`](crate::Server) injects `Arc<Exports>`, and gets its [`Dispatcher`] from
/// [`dispatcher`](Self::dispatcher).
pub struct Exports {
    exporter: Arc<Exporter>,
    pub(super) guard: Arc<Guard>,
    /// The account in the memory budget for whatever belongs to no connection of a listener.
    pub(super) account: Account,
    pub(super) interceptors: Vec<Provider<dyn Interceptor>>,
    pub(super) application: Application,
    /// Tracks the calls in flight. The tracker is closed when draining begins.
    pub(super) calls: TaskTracker,
    /// Cancels the `#[run_to_completion]` calls when shutdown runs out of time.
    pub(super) abort: CancellationToken,
    /// The listeners that refuse what `remote.allow_anonymous` does not list. This is set just
    /// before the listeners open, when their host names have been resolved.
    pub(super) refusing_listeners: OnceLock<BTreeSet<&'static str>>,
}

impl Exports {
    pub(super) fn definition() -> Definition {
        let mut needs = Needs::new();
        let exporter = needs.inject("exporter");
        let guard = needs.inject("guard");
        let account = needs.inject::<Arc<Account>>("account");
        let interceptors = needs.inject("interceptors");
        let application = needs.inject("application");
        let definition = Definition::from_fn("exports", needs, move |arguments| {
            Ok(Arc::new(Self {
                exporter: arguments.take(exporter)?,
                guard: arguments.take(guard)?,
                account: Account::clone(&*arguments.take(account)?),
                interceptors: arguments.take(interceptors)?,
                application: arguments.take(application)?,
                calls: TaskTracker::new(),
                abort: CancellationToken::new(),
                refusing_listeners: OnceLock::new(),
            }))
        });
        definition.internal().into()
    }

    /// Returns a dispatcher for the exports that the protocol named `protocol` serves.
    ///
    /// The exports are known only after every singleton has started. Call this method in
    /// [`Server::prepare`](crate::Server::prepare) or later, not in a constructor.
    pub fn dispatcher(self: &Arc<Self>, protocol: &str) -> Dispatcher {
        let collected = self.exporter.collected.lock();
        let of_protocol = collected
            .iter()
            .filter(|export| export.details.protocol == protocol);

        let plan = &self.exporter.plan;
        let allows_anonymous = plan.allows_anonymous(protocol);
        let listener = plan.base_listener_of(protocol).unwrap_or(protocol);
        let is_refused = !allows_anonymous && self.refuses_unlisted(listener);
        Dispatcher::new(
            self.clone(),
            of_protocol.cloned().collect(),
            allows_anonymous,
            is_refused.then(|| refusal(protocol)),
        )
    }

    /// Returns whether `listener` refuses what `remote.allow_anonymous` does not list.
    pub(super) fn refuses_unlisted(&self, listener: &str) -> bool {
        if let Some(refusing) = self.refusing_listeners.get() {
            return refusing.contains(listener);
        }
        let plan = &self.exporter.plan;
        let address_key = plan.refusing_address_key(listener, self.guard.is_active());
        address_key.is_some()
    }

    /// Returns the limits from the table `remote.limits`.
    pub fn limits(&self) -> &Limits {
        &self.exporter.plan.settings.limits
    }

    /// Returns the host and the port in `remote.advertise.<listener>`, if that key is set.
    ///
    /// This is for a protocol that tells its clients where to connect.
    pub fn advertised(&self, listener: &str) -> Option<(&str, u16)> {
        crate::split_address(self.exporter.plan.settings.advertise.get(listener)?)
    }

    /// Rejects new calls, and waits for the calls in flight. At `deadline`, cancels those that run
    /// to completion.
    pub(super) async fn drain(&self, deadline: Instant) {
        self.calls.close();
        if timeout_at(deadline, self.calls.wait()).await.is_err() {
            self.abort.cancel();
        }
    }
}

/// Returns one entry for each export and protocol: the export's name before any renaming, the
/// protocol's name, and the export.
pub fn list_exports(exports: &Exports) -> Vec<(&'static str, &'static str, Export)> {
    let collected = exports.exporter.collected.lock();
    let entry = |export: &Export| {
        (
            export.details.common_name,
            export.details.protocol,
            export.clone(),
        )
    };
    collected.iter().map(entry).collect()
}

/// Returns whether `protocol` is one of the default protocols, or serves any export.
pub fn is_protocol_enabled(exports: &Exports, protocol: &str) -> bool {
    let Exporter {
        collected, plan, ..
    } = &*exports.exporter;
    let is_used = collected
        .lock()
        .iter()
        .any(|export| export.details.protocol == protocol);
    is_used || plan.default_protocols().contains(&protocol)
}

/// Returns a dispatcher without exports, for the application's own routes on `listener`.
///
/// Without `has_routes` there is nothing to refuse, and an unknown path stays merely unknown.
pub fn own_routes_dispatcher(
    exports: &Arc<Exports>,
    listener: &str,
    has_routes: bool,
) -> Dispatcher {
    let allows_anonymous = exports.exporter.plan.allows_anonymous_routes(listener);
    let is_refused = has_routes && !allows_anonymous && exports.refuses_unlisted(listener);
    let refusal = is_refused.then(|| refusal(OWN_ROUTES));
    Dispatcher::new(exports.clone(), Vec::new(), allows_anonymous, refusal)
}

impl fmt::Debug for Exports {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let collected = self.exporter.collected.lock();
        formatter.debug_list().entries(collected.iter()).finish()
    }
}
