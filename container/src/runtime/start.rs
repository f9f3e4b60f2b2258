//! From a graph to a ready application, or back to nothing.

use std::sync::Arc;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;

use super::schedule::Schedule;
use super::waiting::Asker;
use super::{Mishap, Phase, Runtime};
use crate::{ComponentHandle, Error, ErrorKind, Fault, Graph, Listener, PostProcessor, Scope};

/// Undoes a start whose future is dropped.
struct Starting<'a>(&'a Arc<Runtime>);

impl Drop for Starting<'_> {
    fn drop(&mut self) {
        self.0.stop_from(Phase::Starting);
    }
}

impl Runtime {
    /// Builds and starts everything. If that fails, or `interrupt` completes first, it stops what
    /// has started before it returns.
    pub(crate) async fn start(
        graph: Graph,
        interrupt: impl Future<Output = ()>,
    ) -> Result<Arc<Self>, Error> {
        let runtime = Self::new(graph);
        let starting = Starting(&runtime);
        let outcome = tokio::select! {
            biased;
            () = interrupt => Err(Error::new(ErrorKind::Stopped, Fault::new("interrupted during start"))),
            failure = runtime.task_failure.wait() => Err(failure.clone()),
            outcome = runtime.bring_up() => outcome,
        };
        if outcome.is_ok() {
            runtime.advance(Phase::Starting, Phase::Ready);
        }
        drop(starting);
        if let Err(error) = outcome {
            runtime.stopped.cancelled().await;
            let faults = runtime.stop_faults.lock().clone();
            let note = match faults.len() {
                0 => "start was given up, and everything that had started is stopped",
                _ => "start was given up, and stopping what had started went wrong too:",
            };
            return Err(error.with_note(note.to_owned()).with_faults(faults));
        }
        if runtime.stop_requested.is_cancelled() {
            runtime.request_stop();
        }
        Ok(runtime)
    }

    async fn bring_up(self: &Arc<Self>) -> Result<(), Error> {
        self.build_eager().await?;
        self.show_to_post_processors()?;
        self.open_listeners().await
    }

    /// Starts each component the moment that its own prerequisites have started.
    async fn build_eager(self: &Arc<Self>) -> Result<(), Error> {
        let nodes = &self.graph.nodes;
        let eager = (0..nodes.len()).filter(|&component| nodes[component].eager);
        let mut schedule = Schedule::new(
            nodes.len(),
            eager.clone().flat_map(|waiter| {
                nodes[waiter]
                    .prerequisites()
                    .map(move |first| (first, waiter))
            }),
        );
        schedule.begin(eager);
        let asker = Asker::default();
        let behind_provider = self.graph.behind_providers();
        let mut building = FuturesUnordered::new();
        loop {
            while let Some(component) = schedule.next_due() {
                if self.graph.definitions[component].scope == Scope::Prototype {
                    // Each holder builds its own.
                    schedule.done(component);
                } else if self.is_immediate(component) {
                    if behind_provider[component] || nodes[component].has_tasks {
                        self.shared(component, &asker, &[]).await?;
                    } else {
                        self.build_unasked(component)?;
                    }
                    schedule.done(component);
                } else {
                    let asker = &asker;
                    building.push(async move {
                        self.shared(component, asker, &[]).await.map(|_| component)
                    });
                }
            }
            match building.next().await {
                Some(built) => schedule.done(built?),
                None => return Ok(()),
            }
        }
    }

    fn show_to_post_processors(self: &Arc<Self>) -> Result<(), Error> {
        for &binding in self.graph.providers_of::<dyn PostProcessor>() {
            let processor = self
                .built::<dyn PostProcessor>(binding)
                .ok_or_else(Error::stopped)?;
            let mut handle = ComponentHandle {
                runtime: Arc::downgrade(self),
                graph: self.graph.clone(),
                component: 0,
            };
            for component in (0..self.graph.nodes.len()).filter(|&other| other != binding.component)
            {
                handle.component = component;
                Mishap::catch(|| processor.inspect(&handle)).map_err(|mishap| {
                    let doing = format!("while it inspected {}", handle.definition());
                    self.failure(binding.component, &doing, mishap)
                })?;
            }
        }
        Ok(())
    }

    async fn open_listeners(&self) -> Result<(), Error> {
        for &binding in self.graph.providers_of::<dyn Listener>() {
            let listener = self
                .built::<dyn Listener>(binding)
                .ok_or_else(Error::stopped)?;
            // Before it opens: one that is interrupted half open has to be drained too.
            self.open_listeners
                .lock()
                .push((binding.component, listener.clone()));
            let opened = Mishap::catch_async(listener.open()).await;
            opened.map_err(|mishap| self.failure(binding.component, "to open", mishap))?;
        }
        let listeners = self.open_listeners.lock().clone();
        for (component, listener) in listeners {
            let announced = Mishap::catch_async(listener.announce()).await;
            announced.map_err(|mishap| self.failure(component, "to announce", mishap))?;
        }
        Ok(())
    }
}
