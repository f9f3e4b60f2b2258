//! The servers of one proxy, and the load balancing among them.
//!
//! A proxy ranks all of its servers, and uses only the first `fanout` that are up. Those servers,
//! and the servers ranked ahead of them that are down, form the active set. Only the active set has
//! routes, and therefore connections. The remaining servers are on standby.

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

/// A server in the active set.
pub(super) struct PoolMember {
    pub(super) route: Arc<Route>,
    pub(super) destination: Arc<Destination>,
}

impl PoolMember {
    /// Returns the error for calling `method`, if this server's protocol does not support it.
    pub(super) fn unsupported_error(&self, method: &Method) -> Option<&RemoteError> {
        self.destination.unsupported_methods.error_for(method)
    }
}

pub(super) struct Pool {
    pub(super) plan: Arc<ProxyPlan>,
    routes: Arc<Routes>,
    known: Mutex<KnownServers>,
    active: RwLock<ActiveSet>,
    /// Counts choices, to rotate among the servers. It guards no data, so access is relaxed.
    turn: AtomicUsize,
    /// Notified whenever a source reports.
    pub(super) changed: Notify,
}

struct KnownServers {
    /// The latest listing of each source, in the order of `plan.sources`.
    listings: Vec<Listing>,
    /// All listed servers without duplicates, in the order in which this proxy prefers them.
    ranked: Vec<Arc<Destination>>,
}

#[derive(Default)]
struct ActiveSet {
    members: Vec<Arc<PoolMember>>,
    /// The value of [`Routes::health_version`] when this set was built.
    ///
    /// `None` if there are at most `fanout` servers, because the set then does not depend on their
    /// health.
    health_version: Option<u64>,
}

impl Pool {
    pub(super) fn new(plan: Arc<ProxyPlan>, routes: Arc<Routes>) -> Self {
        let listings = plan.sources.iter().map(|_| Listing::default()).collect();
        Self {
            known: Mutex::new(KnownServers {
                listings,
                ranked: Vec::new(),
            }),
            active: RwLock::default(),
            turn: AtomicUsize::new(0),
            changed: Notify::new(),
            plan,
            routes,
        }
    }

    /// Applies a report from the source at `position`: its current records, or its failure.
    pub(super) fn update_endpoints(
        &self,
        position: usize,
        records: Result<Vec<Record>, RemoteError>,
    ) {
        let mut known = self.known.lock();
        known.listings[position].update(records, &self.plan.sources[position], &self.plan);
        known.ranked = self.rank(&known.listings);
        self.rebuild_active_set(&known.ranked);
        self.changed.notify_waiters();
    }

    /// Returns the servers of all `listings`, without duplicates and in order of preference.
    fn rank(&self, listings: &[Listing]) -> Vec<Arc<Destination>> {
        let mut seen = HashSet::new();
        let mut ranked = Vec::new();
        for destination in listings.iter().flat_map(|listing| &listing.destinations) {
            if seen.insert(destination.endpoint.identity()) {
                ranked.push(destination.clone());
            }
        }

        let settings = &self.plan.settings;
        if ranked.len() > settings.fanout.get() && settings.balance != Balance::First {
            // Each container hashes with its own seed, so that together the containers use all
            // servers. Sorting by a hash also keeps the order of the other servers when one comes
            // or goes.
            let order = &self.routes.server_order;
            ranked
                .sort_by_cached_key(|destination| order.hash_one(destination.endpoint.identity()));
        }
        ranked
    }

    fn rebuild_active_set(&self, ranked: &[Arc<Destination>]) {
        let fanout = self.plan.settings.fanout.get();
        let mut active = ActiveSet {
            members: Vec::new(),
            health_version: (ranked.len() > fanout).then(|| self.routes.health_version()),
        };
        let mut up_count = 0;
        for destination in ranked {
            if up_count < fanout
                && let Some(route) = self.routes.get_or_create(destination)
            {
                up_count += usize::from(route.is_up());
                active.members.push(Arc::new(PoolMember {
                    route,
                    destination: destination.clone(),
                }));
            }
        }

        // Drop the old set after the lock is released, since that may close connections.
        let old = std::mem::replace(&mut *self.active.write(), active);
        drop(old);
    }

    pub(super) fn members(&self) -> Vec<Arc<PoolMember>> {
        self.active.read().members.clone()
    }

    /// Returns whether any source has not yet reported.
    pub(super) fn is_awaiting_first_listing(&self) -> bool {
        self.known
            .lock()
            .listings
            .iter()
            .any(|listing| !listing.has_answered)
    }

    /// Chooses a server that is up, supports `method`, and is not one of `excluded`.
    ///
    /// A server that is suspected of being frozen is chosen only if there is no other.
    pub(super) fn choose(
        &self,
        method: &Method,
        excluded: &[Arc<PoolMember>],
    ) -> Option<Arc<PoolMember>> {
        let mut active = self.active.read();
        let is_stale = active
            .health_version
            .is_some_and(|version| version != self.routes.health_version());
        if is_stale {
            drop(active);
            self.rebuild_active_set(&self.known.lock().ranked);
            active = self.active.read();
        }

        let is_usable = |member: &&Arc<PoolMember>| {
            member.route.is_up()
                && member.unsupported_error(method).is_none()
                && !excluded
                    .iter()
                    .any(|other| Arc::ptr_eq(&other.route, &member.route))
        };
        let mut usable = active.members.iter().filter(is_usable);
        if active.members.len() == 1 {
            return usable.next().cloned();
        }
        let responsive = usable.clone().filter(|member| !member.route.is_suspect());
        self.balance(responsive)
            .or_else(|| self.balance(usable))
            .cloned()
    }

    /// Picks one of `usable` by the proxy's `balance` setting. Returns `None` if `usable` is empty.
    fn balance<'a>(
        &self,
        mut usable: impl Iterator<Item = &'a Arc<PoolMember>> + Clone,
    ) -> Option<&'a Arc<PoolMember>> {
        let count = usable.clone().count();
        let turn = self.turn.fetch_add(1, Relaxed).checked_rem(count)?;
        match self.plan.settings.balance {
            Balance::First => usable.next(),
            Balance::Random => usable.nth(fastrand::usize(..count)),
            Balance::RoundRobin => usable.nth(turn),
            Balance::LeastLoaded => {
                // Start at a different server each time, so that ties are spread evenly.
                let from_turn = usable.clone().skip(turn).chain(usable.take(turn));
                from_turn.min_by_key(|member| member.route.calls_in_flight())
            }
        }
    }

    /// Returns the sources that are registries rather than fixed URLs, each with its listing.
    fn registries<'a>(
        &'a self,
        known: &'a KnownServers,
    ) -> impl Iterator<Item = (&'a Source, &'a Listing)> {
        let all = self.plan.sources.iter().zip(&known.listings);
        all.filter(|(source, _)| !source.is_fixed)
    }

    /// Returns one sentence for each registry, to explain why a call found no server.
    pub(super) fn registry_problems(&self) -> Vec<String> {
        let known = self.known.lock();
        let name = &self.plan.name;
        let mut problems = Vec::new();
        for (source, listing) in self.registries(&known) {
            problems.push(listing.problem(source, name).unwrap_or_else(|| {
                format!(
                    "none of the servers that {} lists for `{name}` answers",
                    source.label
                )
            }));
        }
        problems
    }

    /// Returns the state of each registry, then of each active server, and then of each server on
    /// standby.
    pub(super) fn states(&self) -> Vec<EndpointState> {
        let known = self.known.lock();
        let members = self.members();

        let mut states = Vec::new();
        for (source, listing) in self.registries(&known) {
            states.push(listing.state(source, &self.plan.name));
        }
        for member in &members {
            states.push(member.route.state());
        }
        for destination in known.ranked.iter().skip(members.len()) {
            states.push(EndpointState {
                url: destination.endpoint.to_string(),
                state: "standby".to_owned(),
                in_flight: 0,
                error: None,
            });
        }
        states
    }
}
