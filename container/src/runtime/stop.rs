//! Shutdown: not ready, withdraw, delay, drain, and stop dependents before their dependencies.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout_at};

use super::schedule::Schedule;
use super::store::{Cell, Released, Running};
use super::{Mishap, Phase, Runtime};
use crate::definition::Link;
use crate::{BoxError, Error, Fault, Scope};

/// How long something that was told to give up may take to let go.
pub(super) const LAST_MOMENT: Duration = Duration::from_millis(50);

/// The time that is left for stopping.
#[derive(Clone, Copy)]
struct Budget {
    end: Instant,
}

impl Budget {
    fn of(timeout: Duration) -> Self {
        const PRACTICALLY_FOR_EVER: Duration = Duration::from_secs(10 * 365 * 24 * 60 * 60);
        Self {
            end: Instant::now() + timeout.min(PRACTICALLY_FOR_EVER),
        }
    }

    /// The deadline for one step: four fifths of what is left. So however many steps hang, each
    /// later one still has some time, and all end within the timeout.
    fn step(self) -> Instant {
        self.end - self.end.saturating_duration_since(Instant::now()) / 5
    }
}

impl Runtime {
    /// Begins shutdown, now or as soon as the application has started.
    pub(crate) fn request_stop(self: &Arc<Self>) {
        self.stop_requested.cancel();
        self.stop_from(Phase::Ready);
    }

    /// Completes when shutdown has been asked for, by whomever.
    pub(crate) async fn stop_requested(&self) {
        self.stop_requested.cancelled().await;
    }

    /// Shuts down, or waits for the shutdown that is under way, and tells how it went.
    pub(crate) async fn stop(self: &Arc<Self>) -> Result<(), Error> {
        self.request_stop();
        self.stopped.cancelled().await;
        let faults = self.stop_faults.lock().clone();
        match self.task_failure.get() {
            Some(failure) => Err(failure.clone().with_faults(faults)),
            None if faults.is_empty() => Ok(()),
            None => Err(Error::unclean_shutdown(faults)),
        }
    }

    /// Shutdown has a task of its own, so that it goes on if whoever asked for it is cancelled.
    pub(super) fn stop_from(self: &Arc<Self>, phase: Phase) {
        if self.advance(phase, Phase::Stopping) {
            let stopped = self.stopped.clone().drop_guard();
            let runtime = self.clone();
            self.tokio.spawn(async move {
                runtime.shut_down(phase == Phase::Ready).await;
                drop(stopped);
            });
        }
    }

    async fn shut_down(self: &Arc<Self>, was_ready: bool) {
        let budget = Budget::of(self.graph.shutdown.timeout);
        self.builds.close();
        self.cleanups.close();
        if !was_ready {
            self.abandon_builds.cancel();
            let _ = timeout_at(budget.step(), self.builds.wait()).await;
        }
        self.close_listeners(budget, was_ready).await;
        self.stop_components(budget).await;
        self.abandon_builds.cancel();
        let _ = timeout_at(budget.end, async {
            self.builds.wait().await;
            self.cleanups.wait().await;
        })
        .await;
        self.scopes.lock().clear();
    }

    async fn close_listeners(&self, budget: Budget, was_ready: bool) {
        let listeners = std::mem::take(&mut *self.open_listeners.lock());
        let deadline = budget.step();
        let withdrawals = listeners.iter().rev().map(|(component, listener)| {
            self.attempt(*component, "to withdraw", deadline, listener.withdraw())
        });
        let mut faults = join_all(withdrawals).await;

        let delay = self.graph.shutdown.delay;
        if was_ready && !delay.is_zero() {
            let _ = timeout_at(budget.end, tokio::time::sleep(delay)).await;
        }

        let deadline = budget.step();
        let drains = listeners.iter().rev().map(|(component, listener)| {
            self.attempt(
                *component,
                "to drain",
                deadline + LAST_MOMENT,
                listener.drain(deadline),
            )
        });
        faults.extend(join_all(drains).await);
        self.stop_faults.lock().extend(faults.into_iter().flatten());
    }

    async fn stop_components(self: &Arc<Self>, budget: Budget) {
        let mut schedule = self.dependents_first();
        let mut stopping = JoinSet::new();
        loop {
            while let Some(component) = schedule.next_due() {
                let definition = &self.graph.definitions[component];
                let is_plain = definition.scope == Scope::Singleton
                    && self.is_immediate(component)
                    && !self.graph.nodes[component].has_tasks;
                if is_plain {
                    self.drop_instances(component, self.retire(component).cells);
                    schedule.done(component);
                } else {
                    stopping.spawn(self.clone().stop_component(component, budget));
                }
            }
            match stopping.join_next().await {
                Some(Ok(component)) => schedule.done(component),
                Some(Err(_)) | None => return,
            }
        }
    }

    /// What is reached through a `Provider` outlives the holder too, unless that is a circle.
    fn dependents_first(&self) -> Schedule {
        let knots = self.graph.knots(|_| true);
        let ties = self
            .graph
            .nodes
            .iter()
            .enumerate()
            .flat_map(|(holder, node)| {
                let knots = &knots;
                node.wires
                    .iter()
                    .filter(move |wire| {
                        wire.link != Link::Deferred || knots[holder] != knots[wire.to.component]
                    })
                    .map(move |wire| (holder, wire.to.component))
            });
        let mut schedule = Schedule::new(knots.len(), ties);
        schedule.begin(self.graph.order.iter().rev().copied());
        schedule
    }

    async fn stop_component(self: Arc<Self>, component: usize, budget: Budget) -> usize {
        if let Some(Cell::Building(construction)) = self.singletons.cell(component) {
            let _ = timeout_at(budget.step(), construction.finished()).await;
        }
        // Its tasks may still ask a `Provider` for it, so they end before it retires.
        if let Some(tasks) = self.singletons.tasks_of(component) {
            let late = self.late_tasks(component, tasks.stop(budget.step()).await);
            self.stop_faults.lock().extend(late);
        }
        let released = self.retire(component);
        let stops = released
            .running
            .into_iter()
            .map(|running| self.stop_instance(running, budget));
        let faults = join_all(stops).await;
        self.stop_faults.lock().extend(faults.into_iter().flatten());
        if self.graph.definitions[component].scope != Scope::Singleton {
            // Instances of scopes that ended a moment ago may still be using its dependencies.
            let _ = timeout_at(budget.step(), self.cleanups.wait()).await;
        }
        self.drop_instances(component, released.cells);
        component
    }

    fn retire(&self, component: usize) -> Released {
        self.retired[component].store(true, Ordering::SeqCst);
        let mut released = self.singletons.retire(component);
        if self.graph.definitions[component].scope != Scope::Singleton {
            let scopes: Vec<_> = self.scopes.lock().values().cloned().collect();
            for scope in scopes {
                let Released { running, cells } = scope.retire(component);
                released.running.extend(running);
                released.cells.extend(cells);
            }
        }
        released
    }

    fn drop_instances(&self, component: usize, instances: impl Sized) {
        let dropping = || {
            drop(instances);
            Ok(())
        };
        if let Err(mishap) = Mishap::catch(dropping) {
            let failure = self.failure(component, "while it was dropped", mishap);
            self.stop_faults.lock().push(failure.summary().clone());
        }
    }

    /// Stops instances one after another, outside shutdown, where a fault can only be logged. The
    /// future only waits: they stop whether or not it is polled.
    pub(super) fn stop_in_background(
        self: &Arc<Self>,
        instances: Vec<Running>,
        cells: Vec<Cell>,
    ) -> impl Future<Output = ()> + use<> {
        let stopping = (!instances.is_empty()).then(|| {
            let runtime = self.clone();
            let stop = async move {
                let budget = Budget::of(runtime.graph.shutdown.timeout);
                for running in instances {
                    for fault in runtime.stop_instance(running, budget).await {
                        tracing::warn!("{fault}");
                    }
                }
                drop(cells);
            };
            self.cleanups.spawn_on(stop, &self.tokio)
        });
        async {
            if let Some(stopping) = stopping {
                let _ = stopping.await;
            }
        }
    }

    async fn stop_instance(&self, running: Running, budget: Budget) -> Vec<Fault> {
        let component = running.component;
        let mut faults = Vec::new();
        if let Some(tasks) = &running.tasks {
            faults.extend(self.late_tasks(component, tasks.stop(budget.step()).await));
        }
        if let (Some(hooks), Some(instance)) =
            (&self.graph.definitions[component].hooks, &running.original)
        {
            let stop = hooks.stop.as_ref().filter(|_| running.started);
            for hook in stop.into_iter().chain(&hooks.dispose) {
                let stopping = async { hook(instance).await };
                faults.extend(
                    self.attempt(component, "in `stop`", budget.step(), stopping)
                        .await,
                );
            }
        }
        self.drop_instances(component, running);
        faults
    }

    async fn attempt(
        &self,
        component: usize,
        doing: &str,
        deadline: Instant,
        work: impl Future<Output = Result<(), BoxError>>,
    ) -> Option<Fault> {
        match timeout_at(deadline, Mishap::catch_async(work)).await {
            Ok(Ok(())) => None,
            Ok(Err(mishap)) => Some(self.failure(component, doing, mishap).summary().clone()),
            Err(_) => Some(self.too_slow(component, doing, "let it return sooner")),
        }
    }

    fn late_tasks(&self, component: usize, names: Vec<String>) -> Option<Fault> {
        let doing = format!("in its task \"{}\"", names.join("\", \""));
        (!names.is_empty())
            .then(|| self.too_slow(component, &doing, "let it watch its `Shutdown` signal"))
    }

    fn too_slow(&self, component: usize, doing: &str, remedy: &str) -> Fault {
        let definition = &self.graph.definitions[component];
        let timeout = humantime::format_duration(self.graph.shutdown.timeout);
        Fault::new(format!("{definition} timed out {doing}, and was abandoned")).help(format!(
            "{remedy}, or raise `container.shutdown.timeout` ({timeout})"
        ))
    }
}
