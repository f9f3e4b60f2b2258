//! Makes one instance: arguments, constructor, post-processors, `start`.

use std::sync::{Arc, Weak};

use futures_util::future::try_join_all;

use super::inputs::Supplies;
use super::store::{Running, Store};
use super::waiting::{ASKER, Asker};
use super::{Instance, Mishap, Runtime, Tasks};
use crate::definition::{Constructor, Link, View};
use crate::{Arguments, Error, Graph, NewInstance, PostProcessor, Scope};

const BUILDING: &str = "while it was built";

/// An instance on its way. If it is dropped half made, its owner still stops what there is of it.
struct Making<'a> {
    runtime: &'a Arc<Runtime>,
    owner: &'a Arc<Store>,
    running: Option<Running>,
}

impl Drop for Making<'_> {
    fn drop(&mut self) {
        if let Some(mut running) = self.running.take() {
            if !running.started {
                running.transient = true;
                running.tasks.iter().for_each(Tasks::signal);
            }
            self.runtime.adopt(self.owner, running);
        }
    }
}

impl Runtime {
    /// Whether building it never waits, so that a task for it would cost more than it gains.
    pub(super) fn is_immediate(&self, component: usize) -> bool {
        let definition = &self.graph.definitions[component];
        matches!(
            definition.constructor,
            Constructor::Sync {
                may_block: false,
                ..
            }
        ) && definition.hooks.is_none()
            && self.held_prototypes(component).next().is_none()
    }

    /// Builds an immediate singleton that has no tasks, and that nobody else can be asking for.
    pub(super) fn construct_unasked(self: &Arc<Self>, component: usize) -> Result<Instance, Error> {
        let supplies = Supplies {
            held: self.gather_shared(component)?,
            runtime: self.clone(),
            component,
            tasks: None,
            construction: Weak::new(),
        };
        let constructed = self.graph.call_sync_constructor(supplies);
        let own = constructed.map_err(|mishap| self.failure(component, BUILDING, mishap))?;
        self.processed_views(component, own)
    }

    fn held_prototypes(&self, component: usize) -> impl Iterator<Item = (usize, usize)> {
        let wires = self.graph.nodes[component].wires.iter().enumerate();
        wires
            .filter(|(_, wire)| wire.link == Link::Holds)
            .map(|(position, wire)| (position, wire.to.component))
            .filter(|&(_, held)| self.graph.definitions[held].scope == Scope::Prototype)
    }

    pub(super) async fn construct(
        self: &Arc<Self>,
        component: usize,
        owner: &Arc<Store>,
        asker: Asker,
    ) -> Result<Instance, Error> {
        let (definition, node) = (
            &self.graph.definitions[component],
            &self.graph.nodes[component],
        );
        let tasks = node.has_tasks.then(|| Tasks::new(self, component));
        let supplies = Supplies {
            held: self.gather(component, owner, &asker).await?,
            runtime: self.clone(),
            component,
            tasks: tasks.clone(),
            construction: asker
                .construction
                .as_ref()
                .map(Arc::downgrade)
                .unwrap_or_default(),
        };
        let running = (tasks.is_some() || definition.hooks.is_some()).then(|| Running {
            component,
            original: None,
            tasks,
            started: false,
            transient: definition.scope == Scope::Prototype,
        });
        let mut making = Making {
            runtime: self,
            owner,
            running,
        };
        let made = self.make(supplies, &mut making.running);
        let outcome = ASKER.scope((self.address(), asker), made).await;
        if let Some(half_made) = making.running.take_if(|_| outcome.is_err()) {
            Box::pin(self.stop_in_background(vec![half_made], Vec::new())).await;
        }
        outcome
    }

    /// The instance at the end of each wire that is held.
    async fn gather(
        self: &Arc<Self>,
        component: usize,
        owner: &Arc<Store>,
        asker: &Asker,
    ) -> Result<Vec<Option<Instance>>, Error> {
        let mut held = self.gather_shared(component)?;
        let prototypes: Vec<(usize, usize)> = self.held_prototypes(component).collect();
        if !prototypes.is_empty() {
            let builds = prototypes
                .iter()
                .map(|&(_, prototype)| self.prototype(prototype, owner, asker));
            for ((position, _), instance) in prototypes.iter().zip(try_join_all(builds).await?) {
                held[*position] = Some(instance);
            }
        }
        Ok(held)
    }

    /// The same, with a gap for each prototype.
    fn gather_shared(&self, component: usize) -> Result<Vec<Option<Instance>>, Error> {
        let wires = &self.graph.nodes[component].wires;
        let mut held = Vec::with_capacity(wires.len());
        for wire in wires {
            let target = wire.to.component;
            held.push(match (wire.link, self.graph.definitions[target].scope) {
                (Link::Deferred | Link::After, _) | (_, Scope::Prototype) => None,
                (_, Scope::Singleton) => {
                    Some(self.singletons.built(target).ok_or_else(Error::stopped)?)
                }
                _ => {
                    let built = self.store_of(target)?.built(target);
                    Some(built.ok_or_else(|| self.out_of_scope(target, "has ended"))?)
                }
            });
        }
        Ok(held)
    }

    async fn make(
        &self,
        supplies: Supplies,
        running: &mut Option<Running>,
    ) -> Result<Instance, Error> {
        let component = supplies.component;
        let definition = &self.graph.definitions[component];
        let constructed = self.call_constructor(supplies).await;
        let own = constructed.map_err(|mishap| self.failure(component, BUILDING, mishap))?;
        if let Some(running) = running {
            running.original = Some(own.clone());
        }
        let start = definition
            .hooks
            .as_ref()
            .and_then(|hooks| hooks.start.as_ref());
        let starting = start.map(|start| start(&own));

        let instance = self.processed_views(component, own)?;

        if let Some(starting) = starting {
            let started = Mishap::catch_async(starting).await;
            started.map_err(|mishap| self.failure(component, "in `start`", mishap))?;
        }
        if let Some(running) = running {
            running.started = true;
        }
        Ok(instance)
    }

    fn processed_views(&self, component: usize, own: View) -> Result<Instance, Error> {
        let further = &self.graph.definitions[component].views;
        let mut views = Vec::with_capacity(1 + further.len());
        views.push(own);
        for view in further {
            views.push(view.cast(&views[0]));
        }
        self.post_process(component, &mut views)?;
        Ok(views.into())
    }

    async fn call_constructor(&self, supplies: Supplies) -> Result<View, Mishap> {
        let component = supplies.component;
        let definition = &self.graph.definitions[component];
        match &definition.constructor {
            Constructor::Async(construct) => {
                Mishap::catch_async(async { construct(Arguments::new(supplies)).await }).await
            }
            Constructor::Sync {
                may_block: true, ..
            } if definition.scope == Scope::Singleton => {
                self.call_on_blocking_thread(supplies).await
            }
            Constructor::Sync { .. } => self.graph.call_sync_constructor(supplies),
        }
    }

    /// A synchronous factory may read files or connect, and must not hold up the others.
    async fn call_on_blocking_thread(&self, supplies: Supplies) -> Result<View, Mishap> {
        let graph = self.graph.clone();
        let construct = move || graph.call_sync_constructor(supplies);
        let finished = self.builds.spawn_blocking_on(construct, &self.tokio).await;
        finished.unwrap_or_else(|cancelled| Err(Mishap::Failed(cancelled.into())))
    }

    fn post_process(&self, component: usize, views: &mut [View]) -> Result<(), Error> {
        let count = self.graph.nodes[component].processed_by;
        if count == 0 {
            return Ok(());
        }
        let definition = &self.graph.definitions[component];
        for &binding in &self.graph.providers_of::<dyn PostProcessor>()[..count] {
            let processor = self
                .built::<dyn PostProcessor>(binding)
                .ok_or_else(Error::stopped)?;
            Mishap::catch(|| processor.process(&mut NewInstance { definition, views })).map_err(
                |mishap| {
                    self.failure(
                        binding.component,
                        &format!("while it processed {definition}"),
                        mishap,
                    )
                },
            )?;
        }
        Ok(())
    }

    fn adopt(self: &Arc<Self>, owner: &Arc<Store>, running: Running) {
        if owner.scope != Scope::Singleton {
            self.track_scope(owner);
        }
        let component = running.component;
        let due = owner.adopt(running, || self.is_retired(component));
        drop(self.stop_in_background(due, Vec::new()));
    }
}

impl Graph {
    fn call_sync_constructor(&self, supplies: Supplies) -> Result<View, Mishap> {
        match &self.definitions[supplies.component].constructor {
            Constructor::Sync { construct, .. } => {
                Mishap::catch(|| construct(Arguments::new(supplies)))
            }
            Constructor::Async(_) => unreachable!("the caller has seen that it is synchronous"),
        }
    }
}
