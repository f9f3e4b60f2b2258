//! What a constructor is handed.

use std::fmt;
use std::sync::{Arc, Weak};

use super::waiting::Construction;
use super::{Instance, Runtime};
use crate::definition::View;
use crate::plan::Wire;
use crate::{Application, Config, Error, Need, Provider, Tasks};

const EXACTLY_ONE: &str = "validation found exactly one provider";

/// What the container has ready for one call of a constructor.
pub struct Arguments {
    pub(super) runtime: Arc<Runtime>,
    pub(super) component: usize,
    /// For each of the component's wires, the instance if it is held.
    pub(super) held: Vec<Option<Instance>>,
    pub(super) tasks: Option<Tasks>,
    pub(super) construction: Weak<Construction>,
}

impl Arguments {
    /// Redeems a ticket.
    ///
    /// # Panics
    ///
    /// It may, if the ticket comes from other [`Needs`](crate::Needs) than this definition's.
    pub fn take<T>(&self, need: Need<T>) -> Result<T, Error> {
        (need.supply)(self, need.position)
    }

    pub(crate) fn config(&self) -> &Config {
        &self.runtime.graph.config
    }

    pub(crate) fn text(&self, position: usize) -> &str {
        let dependency = &self.runtime.graph.definitions[self.component].dependencies[position];
        dependency.text.as_deref().unwrap_or_default()
    }

    pub(crate) fn application(&self) -> Application {
        Application::new(&self.runtime)
    }

    pub(crate) fn tasks(&self) -> Tasks {
        self.tasks
            .clone()
            .expect("a component that needs `Tasks` is given them")
    }

    pub(crate) fn component<T: ?Sized + 'static>(&self, position: usize) -> Arc<T> {
        self.only_view(position).expect()
    }

    fn only_view(&self, position: usize) -> &View {
        let wires = self.runtime.graph.nodes[self.component].wires.iter();
        let found = wires
            .zip(&self.held)
            .find(|(wire, _)| wire.dependency == Some(position));
        let view = found.and_then(|(wire, held)| held.as_ref()?.get(wire.to.view));
        view.expect(EXACTLY_ONE)
    }

    pub(crate) fn provider<T: ?Sized>(&self, position: usize) -> Provider<T> {
        self.providers(position).next().expect(EXACTLY_ONE).1
    }

    /// Each component that the dependency at `position` holds, with its name.
    pub(crate) fn components<T: ?Sized + 'static>(
        &self,
        position: usize,
    ) -> impl Iterator<Item = (&str, Arc<T>)> {
        self.wires(position)
            .filter_map(|(name, wire, held)| Some((name, held.as_ref()?[wire.to.view].expect())))
    }

    pub(crate) fn providers<T: ?Sized>(
        &self,
        position: usize,
    ) -> impl Iterator<Item = (&str, Provider<T>)> {
        self.wires(position).map(|(name, wire, _)| {
            let runtime = Arc::downgrade(&self.runtime);
            (
                name,
                Provider::new(runtime, wire.to, self.construction.clone()),
            )
        })
    }

    fn wires(&self, position: usize) -> impl Iterator<Item = (&str, &Wire, &Option<Instance>)> {
        let graph = &self.runtime.graph;
        let wires = graph.nodes[self.component].wires.iter().zip(&self.held);
        wires
            .filter(move |(wire, _)| wire.dependency == Some(position))
            .map(|(wire, held)| (graph.definitions[wire.to.component].name(), wire, held))
    }
}

impl fmt::Debug for Arguments {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "Arguments for {}",
            self.runtime.graph.definitions[self.component]
        )
    }
}
