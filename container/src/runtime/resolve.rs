//! Finds the instance that an asker should get, building it and what it holds if need be.

use std::sync::{Arc, Weak};

use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use super::store::{Cell, Lookup, Store};
use super::waiting::{ASKER, Asker, Construction};
use super::{Instance, Phase, Runtime};
use crate::plan::Binding;
use crate::{Error, Scope};

/// The duty to build a shared instance. Dropping it lets the next asker try.
struct Claim {
    store: Arc<Store>,
    component: usize,
    construction: Arc<Construction>,
}

impl Drop for Claim {
    fn drop(&mut self) {
        if !self.construction.is_finished() {
            self.store.settle(self.component, None);
            self.construction.finish(None);
        }
    }
}

impl Runtime {
    /// An instance by its scope. `holder` is the construction of the component whose `Provider`
    /// asks; it stands in for the asker in a task that the container knows nothing of.
    pub(crate) async fn resolve<T: ?Sized + 'static>(
        self: &Arc<Self>,
        binding: Binding,
        holder: &Weak<Construction>,
    ) -> Result<Arc<T>, Error> {
        if let Some(built) = self.built(binding) {
            return Ok(built);
        }
        let asker = match ASKER.try_with(Clone::clone) {
            Ok((address, asker)) if address == self.address() => asker,
            _ => Asker {
                construction: holder.upgrade().filter(|holder| !holder.is_finished()),
                prototypes: Vec::new(),
            },
        };
        // Boxed, so that the quick way above does not carry the state of the slow one.
        let instance = self.obtain(binding.component, asker).await?;
        Ok(instance[binding.view].expect())
    }

    fn obtain(
        self: &Arc<Self>,
        component: usize,
        asker: Asker,
    ) -> BoxFuture<'_, Result<Instance, Error>> {
        async move {
            let store = self.store_of(component)?;
            if let Some(instance) = store.built(component) {
                return Ok(instance);
            }
            self.prepare(component, &asker).await?;
            match self.graph.definitions[component].scope {
                Scope::Prototype => self.prototype(component, &store, &asker).await,
                _ => self.shared(component, &asker, &[]).await,
            }
        }
        .boxed()
    }

    /// Builds each shared instance under `root`, deepest first and without recursion.
    async fn prepare(self: &Arc<Self>, root: usize, asker: &Asker) -> Result<(), Error> {
        let prerequisites = |component: usize| {
            Vec::from_iter(self.graph.nodes[component].prerequisites()).into_iter()
        };
        let (mut path, mut pending) = (vec![root], vec![prerequisites(root)]);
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
                self.shared(component, asker, &path).await?;
            }
        }
        Ok(())
    }

    /// The one instance in its scope. The shared instances that it holds are built already.
    pub(super) async fn shared(
        self: &Arc<Self>,
        component: usize,
        asker: &Asker,
        via: &[usize],
    ) -> Result<Instance, Error> {
        let store = self.store_of(component)?;
        loop {
            if self.is_retired(component) {
                return Err(Error::stopped());
            }
            match store.look_up(component) {
                Lookup::Known(Cell::Built(instance)) => return Ok(instance),
                Lookup::Known(Cell::Failed(error)) => return Err(error),
                Lookup::Ended => return Err(self.out_of_scope(component, "has ended")),
                Lookup::Known(Cell::Building(construction)) => {
                    let _waiting = self.wait_for(asker, via, &construction)?;
                    construction.finished().await?;
                }
                Lookup::Claimed(construction) => {
                    let claim = Claim {
                        store: store.clone(),
                        component,
                        construction: construction.clone(),
                    };
                    let _waiting = self.wait_for(asker, via, &construction)?;
                    if store.scope != Scope::Singleton || self.is_immediate(component) {
                        // In the asker's task, where it sees the call that it is built for.
                        return self.fulfil(claim).await;
                    }
                    self.fulfil_in_background(claim);
                    construction.finished().await?;
                    return store.built(component).ok_or_else(Error::stopped);
                }
            }
        }
    }

    /// A singleton is built in a task of its own, which goes on if the first asker gives up.
    fn fulfil_in_background(self: &Arc<Self>, claim: Claim) {
        let runtime = self.clone();
        let build = async move {
            let abandoned = &runtime.abandon_builds;
            abandoned.run_until_cancelled(runtime.fulfil(claim)).await;
        };
        self.builds.spawn_on(build, &self.tokio);
    }

    async fn fulfil(self: &Arc<Self>, claim: Claim) -> Result<Instance, Error> {
        let Claim {
            store,
            component,
            construction,
        } = &claim;
        let asker = Asker {
            construction: Some(construction.clone()),
            prototypes: Vec::new(),
        };
        let began = std::time::Instant::now();
        let outcome = self.construct(*component, store, asker).await;
        let is_singleton = store.scope == Scope::Singleton;
        let cell = match &outcome {
            Ok(instance) => {
                if is_singleton {
                    self.publish(*component, instance, began.elapsed());
                }
                Some(Cell::Built(instance.clone()))
            }
            Err(error) if self.is(Phase::Starting) && self.graph.nodes[*component].eager => {
                Some(Cell::Failed(error.clone()))
            }
            Err(_) => None,
        };
        if !is_singleton {
            self.track_scope(store);
        }
        store.settle(*component, cell);
        construction.finish(outcome.as_ref().err().cloned());
        outcome
    }

    /// During start, only a `Provider` can ask. What none reaches is built without a claim.
    pub(super) fn build_unasked(self: &Arc<Self>, component: usize) -> Result<(), Error> {
        let began = std::time::Instant::now();
        let instance = self.construct_unasked(component)?;
        self.publish(component, &instance, began.elapsed());
        self.singletons.insert(component, instance);
        Ok(())
    }

    fn publish(&self, component: usize, instance: &Instance, took: std::time::Duration) {
        let slots = &self.published[self.graph.nodes[component].first_view..];
        for (slot, view) in slots.iter().zip(instance.iter()) {
            slot.get_or_init(|| view.downgrade());
        }
        self.build_times[component].get_or_init(|| took);
    }

    /// A new instance, which `owner` will stop. The shared instances under it are built already.
    pub(super) fn prototype<'a>(
        self: &'a Arc<Self>,
        component: usize,
        owner: &'a Arc<Store>,
        asker: &'a Asker,
    ) -> BoxFuture<'a, Result<Instance, Error>> {
        async move {
            if self.is_retired(component) {
                return Err(Error::stopped());
            }
            if let Some(first) = asker
                .prototypes
                .iter()
                .position(|&outer| outer == component)
            {
                return Err(self.cycle(&asker.prototypes[first..]));
            }
            let mut asker = asker.clone();
            asker.prototypes.push(component);
            self.construct(component, owner, asker).await
        }
        .boxed()
    }
}
