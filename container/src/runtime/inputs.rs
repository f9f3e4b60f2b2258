//! The runtime's implementation of a constructor's `Arguments`.

use std::sync::{Arc, Weak};

use super::waiting::Construction;
use super::{Instance, Runtime};
use crate::definition::{ArgumentSource, View};
use crate::plan::Wire;
use crate::{Application, Arguments, Config, Definition, Provider, Tasks};

const EXACTLY_ONE: &str = "validation found exactly one provider";

/// Everything that the runtime has gathered for one call of a constructor.
pub(super) struct ConstructorInputs {
    pub(super) runtime: Arc<Runtime>,
    pub(super) component: usize,
    /// The instance for each of the component's wires, or `None` if the wire injects no instance.
    pub(super) held: Vec<Option<Instance>>,
    pub(super) tasks: Option<Tasks>,
    /// The construction in progress. Injected providers use it to detect cycles.
    pub(super) construction: Weak<Construction>,
}

impl ConstructorInputs {
    pub(super) fn from_arguments(arguments: &Arguments) -> &Self {
        arguments
            .source()
            .expect("only the runtime makes arguments")
    }

    pub(super) fn application(&self) -> Application {
        Application::new(&self.runtime)
    }

    pub(super) fn tasks(&self) -> Tasks {
        self.tasks
            .clone()
            .expect("a component that needs `Tasks` is given them")
    }

    /// Returns the only component of the dependency at `position`.
    pub(super) fn component<T: ?Sized + 'static>(&self, position: usize) -> Arc<T> {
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

    pub(super) fn provider<T: ?Sized>(&self, position: usize) -> Provider<T> {
        let (_, provider) = self.providers(position).next().expect(EXACTLY_ONE);
        provider
    }

    /// Returns each component of the dependency at `position`, with its name.
    pub(super) fn components<T: ?Sized + 'static>(
        &self,
        position: usize,
    ) -> impl Iterator<Item = (&str, Arc<T>)> {
        self.wires(position)
            .filter_map(|(name, wire, held)| Some((name, held.as_ref()?[wire.to.view].expect())))
    }

    /// Returns a provider for each component of the dependency at `position`, with its name.
    pub(super) fn providers<T: ?Sized>(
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

    /// Returns each wire of the dependency at `position`, with its target's name and instance.
    fn wires(&self, position: usize) -> impl Iterator<Item = (&str, &Wire, &Option<Instance>)> {
        let graph = &self.runtime.graph;
        let wires = graph.nodes[self.component].wires.iter().zip(&self.held);
        wires
            .filter(move |(wire, _)| wire.dependency == Some(position))
            .map(|(wire, held)| (graph.definitions[wire.to.component].name(), wire, held))
    }
}

impl ArgumentSource for ConstructorInputs {
    fn config(&self) -> &Config {
        &self.runtime.graph.config
    }

    fn definition(&self) -> &Definition {
        &self.runtime.graph.definitions[self.component]
    }
}
