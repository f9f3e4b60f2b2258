//! The client's side: how a proxy's call reaches one of its servers.

mod destination;
mod failover;
mod plan;
mod pool;
mod proxy;
mod route;
mod routes;
mod source;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use futures_util::FutureExt;
use parking_lot::Mutex;
use wirebean_container::{BoxError, Definition, Lifecycle, Needs, Provider};

pub(crate) use self::destination::UrlReader;
use self::failover::Failover;
pub(crate) use self::plan::ProxyPlan;
use self::pool::Pool;
pub use self::proxy::Client;
pub use self::route::EndpointState;
use self::routes::Routes;
pub(crate) use self::source::Source;
use crate::{Found, Interceptor, Metrics, Service, Side};

/// What the proxies of one container share: their connections, above all.
pub struct Clients {
    /// Reached on each call, so that an interceptor can itself hold a proxy.
    interceptors: Vec<Provider<dyn Interceptor>>,
    metrics: Arc<Metrics>,
    routes: Arc<Routes>,
    pools: Mutex<Vec<Arc<Pool>>>,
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
    pub(crate) fn definition() -> Definition {
        let mut needs = Needs::new();
        let (interceptors, metrics) = (needs.inject("interceptors"), needs.inject("metrics"));
        let definition = Definition::from_fn("remote_clients", needs, move |arguments| {
            Ok(Arc::new(Self {
                interceptors: arguments.take(interceptors)?,
                metrics: arguments.take(metrics)?,
                routes: Arc::new(Routes::new()),
                pools: Mutex::default(),
                stopped: AtomicBool::new(false),
            }))
        });
        definition.lifecycle().internal().into()
    }

    /// Every proxy that has been built.
    pub fn proxies(&self) -> Vec<ProxyState> {
        let pools = self.pools.lock();
        let states = pools.iter().map(|pool| ProxyState {
            service: pool.plan.service,
            endpoints: pool.states(),
        });
        states.collect()
    }

    fn has_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    pub(crate) async fn client(self: Arc<Self>, plan: Arc<ProxyPlan>) -> Result<Client, BoxError> {
        let pool = Arc::new(Pool::new(plan.clone(), self.routes.clone()));
        (0..plan.sources.len()).for_each(|position| self.follow(&pool, position));
        if plan.has_choice() {
            self.routes.watch();
        }
        self.pools.lock().push(pool.clone());
        let failover = Failover::new(pool);
        if plan.settings.connect_on_startup {
            failover.connect().await.map_err(|error| {
                let (reason, table) = (error.message(), &plan.table);
                format!(
                    "{reason}; start that service first, or turn off `{table}.connect_on_startup`"
                )
            })?;
        }
        Ok(Client {
            service: plan.service,
            name: plan.name.clone(),
            timeout: plan.settings.timeout,
            failover,
            counters: self
                .metrics
                .register(Side::Client, plan.service.name.into(), plan.service),
            clients: self,
        })
    }

    fn follow(&self, pool: &Arc<Pool>, position: usize) {
        let (plan, pool) = (pool.plan.clone(), Arc::downgrade(pool));
        let found = Found::new(move |news| {
            if let Some(pool) = pool.upgrade() {
                pool.hear(position, news);
            }
        });
        let mut following = async move {
            plan.sources[position]
                .registry
                .follow(&plan.name, found)
                .await
        }
        .boxed();
        // One that knows at once, such as a fixed URL, needs no task.
        if (&mut following).now_or_never().is_none() {
            self.routes.background.spawn(following);
        }
    }
}

impl Lifecycle for Clients {
    async fn stop(&self) -> Result<(), BoxError> {
        self.stopped.store(true, Relaxed);
        self.routes.close().await;
        Ok(())
    }
}
