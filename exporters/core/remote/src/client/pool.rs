//! The servers of one proxy, and the choice among them.
//!
//! A proxy uses at most `fanout` servers that are up. Only they, and those ahead of them in its order
//! that are down, have a route and so a connection.

use std::collections::HashSet;
use std::hash::BuildHasher;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::{Mutex, RwLock};
use tokio::sync::Notify;

use super::EndpointState;
use super::destination::Destination;
use super::plan::ProxyPlan;
use super::route::Route;
use super::routes::Routes;
use super::source::{Listing, Source};
use crate::settings::Balance;
use crate::{Method, Record, RemoteError};

pub(super) struct Target {
    pub(super) route: Arc<Route>,
    pub(super) destination: Arc<Destination>,
}

impl Target {
    /// The failure of calling `method` here, if the protocol cannot carry it.
    pub(super) fn refusal(&self, method: &Method) -> Option<&RemoteError> {
        self.destination.left_out.refusal(method)
    }
}

pub(super) struct Pool {
    pub(super) plan: Arc<ProxyPlan>,
    routes: Arc<Routes>,
    known: Mutex<Known>,
    window: RwLock<Window>,
    /// Only steers the choice.
    turn: AtomicUsize,
    pub(super) changed: Notify,
}

struct Known {
    /// One for each source.
    listings: Vec<Listing>,
    /// All that they list, in the order in which this proxy takes them.
    ranked: Vec<Arc<Destination>>,
}

#[derive(Default)]
struct Window {
    targets: Vec<Arc<Target>>,
    /// If there are more servers than `fanout`: the count of changes in health that it was made at.
    made_at: Option<u64>,
}

impl Pool {
    pub(super) fn new(plan: Arc<ProxyPlan>, routes: Arc<Routes>) -> Self {
        let listings = plan.sources.iter().map(|_| Listing::default()).collect();
        Self {
            known: Mutex::new(Known {
                listings,
                ranked: Vec::new(),
            }),
            window: RwLock::default(),
            turn: AtomicUsize::new(0),
            changed: Notify::new(),
            plan,
            routes,
        }
    }

    /// Takes what the source at `position` says.
    pub(super) fn hear(&self, position: usize, news: Result<Vec<Record>, RemoteError>) {
        let (mut known, settings) = (self.known.lock(), &self.plan.settings);
        known.listings[position].hear(news, &self.plan.sources[position], &self.plan);
        let mut seen = HashSet::new();
        let listed = known
            .listings
            .iter()
            .flat_map(|listing| &listing.destinations);
        known.ranked = listed
            .filter(|listed| seen.insert(listed.endpoint.identity()))
            .cloned()
            .collect();
        if known.ranked.len() > settings.fanout.get() && settings.balance != Balance::First {
            // Each container has its own order, so that together they use all servers; and a server
            // that comes or goes moves no other.
            known.ranked.sort_by_cached_key(|listed| {
                self.routes.shuffle.hash_one(listed.endpoint.identity())
            });
        }
        self.renew_window(&known.ranked);
        self.changed.notify_waiters();
    }

    fn renew_window(&self, ranked: &[Arc<Destination>]) {
        let fanout = self.plan.settings.fanout.get();
        let mut window = Window {
            targets: Vec::new(),
            made_at: (ranked.len() > fanout).then(|| self.routes.health_changes()),
        };
        let mut up = 0;
        for destination in ranked {
            if up < fanout
                && let Some(route) = self.routes.to(destination)
            {
                up += usize::from(route.is_up());
                window.targets.push(Arc::new(Target {
                    route,
                    destination: destination.clone(),
                }));
            }
        }
        let old = std::mem::replace(&mut *self.window.write(), window);
        drop(old);
    }

    pub(super) fn targets(&self) -> Vec<Arc<Target>> {
        self.window.read().targets.clone()
    }

    /// Whether it is still to hear from a registry for the first time.
    pub(super) fn is_awaiting_news(&self) -> bool {
        self.known
            .lock()
            .listings
            .iter()
            .any(|listing| !listing.has_answered)
    }

    /// A target that is up, can carry `method`, and is none of the `avoided`.
    pub(super) fn choose(&self, method: &Method, avoided: &[Arc<Target>]) -> Option<Arc<Target>> {
        let mut window = self.window.read();
        if window
            .made_at
            .is_some_and(|made_at| made_at != self.routes.health_changes())
        {
            drop(window);
            self.renew_window(&self.known.lock().ranked);
            window = self.window.read();
        }
        let is_usable = |target: &&Arc<Target>| {
            target.route.is_up()
                && target.refusal(method).is_none()
                && !avoided
                    .iter()
                    .any(|other| Arc::ptr_eq(&other.route, &target.route))
        };
        let usable = window.targets.iter().filter(is_usable);
        if window.targets.len() == 1 {
            return usable.clone().next().cloned();
        }
        let answering = usable.clone().filter(|target| !target.route.is_suspect());
        self.balance(answering)
            .or_else(|| self.balance(usable))
            .cloned()
    }

    fn balance<'a>(
        &self,
        mut usable: impl Iterator<Item = &'a Arc<Target>> + Clone,
    ) -> Option<&'a Arc<Target>> {
        let count = usable.clone().count();
        let turn = self.turn.fetch_add(1, Relaxed).checked_rem(count)?;
        match self.plan.settings.balance {
            Balance::First => usable.next(),
            Balance::Random => usable.nth(fastrand::usize(..count)),
            Balance::RoundRobin => usable.nth(turn),
            Balance::LeastLoaded => {
                let from_turn = usable.clone().skip(turn).chain(usable.take(turn));
                from_turn.min_by_key(|target| target.route.load())
            }
        }
    }

    /// Its registries, each with what it has said. A fixed URL is none.
    fn followed<'a>(&'a self, known: &'a Known) -> impl Iterator<Item = (&'a Source, &'a Listing)> {
        let all = self.plan.sources.iter().zip(&known.listings);
        all.filter(|(source, _)| !source.is_fixed)
    }

    /// What its registries have to do with there being no server to call.
    pub(super) fn troubles(&self) -> Vec<String> {
        let (known, name) = (self.known.lock(), &self.plan.name);
        let followed = self.followed(&known);
        let troubles = followed.map(|(source, listing)| {
            listing.trouble(source, name).unwrap_or_else(|| {
                format!("no server of `{name}` that {} lists answers", source.label)
            })
        });
        troubles.collect()
    }

    /// Its registries, and then its servers.
    pub(super) fn states(&self) -> Vec<EndpointState> {
        let known = self.known.lock();
        let followed = self.followed(&known);
        let registries = followed.map(|(source, listing)| listing.state(source, &self.plan.name));
        let targets = self.targets();
        let standby = known
            .ranked
            .iter()
            .skip(targets.len())
            .map(|listed| EndpointState {
                url: listed.endpoint.to_string(),
                state: "standby".to_owned(),
                in_flight: 0,
                error: None,
            });
        registries
            .chain(targets.iter().map(|target| target.route.state()))
            .chain(standby)
            .collect()
    }
}
