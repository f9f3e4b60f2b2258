//! Resolves a component to an instance, building it and its prerequisites if necessary.

use std::sync::{Arc, Weak};

use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use super::store::{Lookup, Slot, Store};
use super::waiting::{Construction, REQUESTER, Requester};
use super::{Instance, Phase, Runtime};
use crate::plan::Binding;
use crate::{Error, Scope};

/// The exclusive right to build a shared instance. If the claim is dropped before the build has
/// finished, the next requester can try.
struct BuildClaim {
    store: Arc<Store>,
    component: usize,
    construction: Arc<Construction>,
}

impl Drop for BuildClaim {
    fn drop(&mut self) {
        if !self.construction.is_finished() {
            self.store.finish_claim(self.component, None);
            self.construction.finish(None);
        }
    }
}

impl Runtime {
    /// Returns an instance according to the component's scope.
    ///
    /// `holder` is the construction of the component whose `Provider` is asking. It acts as the
    /// requester if the call comes from a task in which the container has not set `REQUESTER`.
    pub(crate) async fn resolve<T: ?Sized + 'static>(
        self: &Arc<Self>,
        binding: Binding,
        holder: &Weak<Construction>,
    ) -> Result<Arc<T>, Error> {
        if let Some(built) = self.built(binding) {
            return Ok(built);
        }

        let requester = match REQUESTER.try_with(Clone::clone) {
            Ok((address, requester)) if address == self.address() => requester,
            _ => Requester {
                construction: holder.upgrade().filter(|holder| !holder.is_finished()),
                prototypes: Vec::new(),
            },
        };

        // The future is boxed, so that the fast path above does not carry the slow path's state.
        let instance = self.get_or_build(binding.component, requester).await?;
        Ok(instance[binding.view].expect())
    }

    fn get_or_build(
        self: &Arc<Self>,
        component: usize,
        requester: Requester,
    ) -> BoxFuture<'_, Result<Instance, Error>> {
        async move {
            let store = self.store_of(component)?;
            if let Some(instance) = store.built(component) {
                return Ok(instance);
            }
            self.build_prerequisites(component, &requester).await?;
            match self.graph.definitions[component].scope {
                Scope::Prototype => self.build_prototype(component, &store, &requester).await,
                _ => self.shared_instance(component, &requester, &[]).await,
            }
        }
        .boxed()
    }

    /// Builds each shared instance that `root` needs, directly or indirectly, deepest first. Uses
    /// an explicit stack rather than recursion.
    async fn build_prerequisites(
        self: &Arc<Self>,
        root: usize,
        requester: &Requester,
    ) -> Result<(), Error> {
        let prerequisites = |component: usize| {
            Vec::from_iter(self.graph.nodes[component].prerequisites()).into_iter()
        };
        let mut path = vec![root];
        // For each component on `path`, the prerequisites that have not been visited yet.
        let mut pending = vec![prerequisites(root)];
        while let Some(innermost) = pending.last_mut() {
            if let Some(next) = innermost.next() {
                if self.store_of(next)?.built(next).is_none() {
                    path.push(next);
                    pending.push(prerequisites(next));
                }
                continue;
            }

            pending.pop();
            let is_shared = |&component: &usize| {
                component != root && self.graph.definitions[component].scope != Scope::Prototype
            };
            if let Some(component) = path.pop().filter(is_shared) {
                self.shared_instance(component, requester, &path).await?;
            }
        }
        Ok(())
    }

    /// Returns the component's instance in its scope. Builds it, or waits if another task is
    /// building it. Its shared prerequisites must already be built.
    ///
    /// `via` lists the components that led here, for the message about a cycle.
    pub(super) async fn shared_instance(
        self: &Arc<Self>,
        component: usize,
        requester: &Requester,
        via: &[usize],
    ) -> Result<Instance, Error> {
        let store = self.store_of(component)?;
        loop {
            if self.is_retired(component) {
                return Err(Error::stopped());
            }
            match store.look_up(component) {
                Lookup::Known(Slot::Built(instance)) => return Ok(instance),
                Lookup::Known(Slot::Failed(error)) => return Err(error),
                Lookup::Ended => return Err(self.out_of_scope_error(component, "has ended")),
                Lookup::Known(Slot::Building(construction)) => {
                    let _waiting = self.register_wait(requester, via, &construction)?;
                    construction.finished().await?;
                }
                Lookup::Claimed(construction) => {
                    let claim = BuildClaim {
                        store: store.clone(),
                        component,
                        construction: construction.clone(),
                    };
                    let _waiting = self.register_wait(requester, via, &construction)?;
                    if store.scope != Scope::Singleton || self.builds_synchronously(component) {
                        // Build in the requester's task, where the current scopes and call are
                        // visible.
                        return self.build_claimed(claim).await;
                    }
                    self.build_claimed_in_background(claim);
                    construction.finished().await?;
                    return store.built(component).ok_or_else(Error::stopped);
                }
            }
        }
    }

    /// Builds a singleton in its own task, which continues even if the first requester is
    /// cancelled.
    fn build_claimed_in_background(self: &Arc<Self>, claim: BuildClaim) {
        let runtime = self.clone();
        let build = async move {
            let abandoned = &runtime.abandon_builds;
            abandoned
                .run_until_cancelled(runtime.build_claimed(claim))
                .await;
        };
        self.builds.spawn_on(build, &self.tokio);
    }

    /// Builds a claimed instance, stores the outcome, and wakes the tasks that wait for it.
    async fn build_claimed(self: &Arc<Self>, claim: BuildClaim) -> Result<Instance, Error> {
        let BuildClaim {
            store,
            component,
            construction,
        } = &claim;
        let requester = Requester {
            construction: Some(construction.clone()),
            prototypes: Vec::new(),
        };
        let began = std::time::Instant::now();
        let outcome = self.construct(*component, store, requester).await;

        let is_singleton = store.scope == Scope::Singleton;
        let slot = match &outcome {
            Ok(instance) => {
                if is_singleton {
                    self.publish(*component, instance, began.elapsed());
                }
                Some(Slot::Built(instance.clone()))
            }
            Err(error)
                if self.is_in_phase(Phase::Starting) && self.graph.nodes[*component].eager =>
            {
                Some(Slot::Failed(error.clone()))
            }
            Err(_) => None,
        };

        if !is_singleton {
            self.track_scope(store);
        }
        store.finish_claim(*component, slot);
        construction.finish(outcome.as_ref().err().cloned());
        outcome
    }

    /// Builds and stores a singleton without a claim. During start, only a `Provider` can request a
    /// component concurrently, so this is safe for a component that no `Provider` reaches.
    pub(super) fn build_uncontended(self: &Arc<Self>, component: usize) -> Result<(), Error> {
        let began = std::time::Instant::now();
        let instance = self.construct_uncontended(component)?;
        self.publish(component, &instance, began.elapsed());
        self.singletons.insert(component, instance);
        Ok(())
    }

    /// Makes a singleton visible to the lock-free [`built`](Self::built), and records its build
    /// time.
    fn publish(&self, component: usize, instance: &Instance, took: std::time::Duration) {
        let slots = &self.published[self.graph.nodes[component].first_view..];
        for (slot, view) in slots.iter().zip(instance.iter()) {
            slot.get_or_init(|| view.downgrade());
        }
        self.build_times[component].get_or_init(|| took);
    }

    /// Builds a new instance of a prototype, which `owner` will stop. Its shared prerequisites must
    /// already be built.
    pub(super) fn build_prototype<'a>(
        self: &'a Arc<Self>,
        component: usize,
        owner: &'a Arc<Store>,
        requester: &'a Requester,
    ) -> BoxFuture<'a, Result<Instance, Error>> {
        async move {
            if self.is_retired(component) {
                return Err(Error::stopped());
            }
            if let Some(first) = requester
                .prototypes
                .iter()
                .position(|&outer| outer == component)
            {
                return Err(self.cycle_error(&requester.prototypes[first..]));
            }

            let mut requester = requester.clone();
            requester.prototypes.push(component);
            self.construct(component, owner, requester).await
        }
        .boxed()
    }
}
