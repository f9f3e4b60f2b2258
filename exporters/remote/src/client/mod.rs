//! The client's side: from `[[remote.scan]]` and `[remote.clients.X]` to proxies.

mod endpoint;
mod proxy;
mod route;
mod scan;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use futures_util::FutureExt;
use futures_util::future::{join_all, select_ok};
use parking_lot::Mutex;
use wirebean_container::{BoxError, Definition, Lifecycle, Needs, Provider};

pub use self::endpoint::Endpoint;
pub use self::proxy::Client;
pub use self::route::EndpointState;
use self::route::{Probes, Route};
use self::scan::ProxyPlan;
pub(crate) use self::scan::{Declared, define, define_stand_ins};
use crate::{Interceptor, Metrics, Service, Side};

type Routes = Vec<Arc<Route>>;

/// What the proxies of one container share: their connections, above all.
pub struct Clients {
    /// Reached on each call, so that an interceptor can itself hold a proxy.
    interceptors: Vec<Provider<dyn Interceptor>>,
    metrics: Arc<Metrics>,
    routes: Mutex<BTreeMap<String, Arc<Route>>>,
    proxies: Mutex<Vec<(&'static Service, Routes)>>,
    probes: Probes,
    /// Guards nothing: a call that misses it finds its transport closed.
    stopped: AtomicBool,
}

/// One proxy and its endpoints, at one moment.
#[derive(Debug)]
pub struct ProxyState {
    /// Its trait.
    pub service: &'static Service,
    /// Where it calls.
    pub endpoints: Vec<EndpointState>,
}

impl Clients {
    fn definition() -> Definition {
        let mut needs = Needs::new();
        let (interceptors, metrics) = (needs.inject("interceptors"), needs.inject("metrics"));
        let definition = Definition::from_fn("remote_clients", needs, move |arguments| {
            Ok(Arc::new(Self {
                interceptors: arguments.take(interceptors)?,
                metrics: arguments.take(metrics)?,
                routes: Mutex::default(),
                proxies: Mutex::default(),
                probes: Probes::default(),
                stopped: AtomicBool::new(false),
            }))
        });
        definition.lifecycle().internal().into()
    }

    /// Every proxy that has been built.
    pub fn proxies(&self) -> Vec<ProxyState> {
        let proxies = self.proxies.lock();
        let states = proxies.iter().map(|(service, routes)| ProxyState {
            service,
            endpoints: routes.iter().map(|route| route.state()).collect(),
        });
        states.collect()
    }

    fn has_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    async fn client(self: Arc<Self>, plan: &ProxyPlan) -> Result<Client, BoxError> {
        let mut routes = Vec::new();
        for destination in &plan.destinations {
            let mut known = self.routes.lock();
            let endpoint = &destination.endpoint;
            if let std::collections::btree_map::Entry::Vacant(unknown) =
                known.entry(endpoint.identity())
            {
                let transport = destination.protocol.transport(endpoint.clone())?;
                unknown.insert(Arc::new(Route::new(
                    endpoint.clone(),
                    transport,
                    self.probes.clone(),
                )));
            }
            routes.extend(known.get(&endpoint.identity()).cloned());
        }
        if plan.settings.connect_on_startup {
            let connected =
                select_ok(routes.iter().map(|route| route.transport.connect().boxed())).await;
            connected.map(drop).map_err(|error| {
                let (reason, table) = (error.message(), &plan.table);
                format!(
                    "{reason}; start that service first, or turn off `{table}.connect_on_startup`"
                )
            })?;
        }
        self.proxies.lock().push((plan.service, routes.clone()));
        Ok(Client {
            service: plan.service,
            name: plan.name.clone(),
            routes,
            credentials: plan
                .destinations
                .iter()
                .map(|it| it.credentials.clone())
                .collect(),
            timeout: plan.settings.timeout,
            retries: plan.settings.retries,
            balance: plan.settings.balance,
            turn: AtomicUsize::new(0),
            counters: self
                .metrics
                .register(Side::Client, plan.service.name.into(), plan.service),
            clients: self,
        })
    }
}

impl Lifecycle for Clients {
    async fn stop(&self) -> Result<(), BoxError> {
        self.stopped.store(true, Relaxed);
        self.probes.closed.cancel();
        self.probes.tracker.close();
        self.probes.tracker.wait().await;
        let routes = std::mem::take(&mut *self.routes.lock());
        join_all(routes.values().map(|route| route.transport.close())).await;
        Ok(())
    }
}
