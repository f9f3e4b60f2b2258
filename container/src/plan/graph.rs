//! The validated dependency graph.
//!
//! Throughout the plan and the runtime, a `component: usize` is an index into the graph's
//! definitions and nodes.

use std::any::TypeId;
use std::fmt;

use super::{Binding, Bindings, DisplacedNeeds, Inactive, ShutdownSettings};
use crate::definition::{AddedView, InjectionMode};
use crate::type_key::TypeKey;
use crate::{Config, Definition, Error, Scope, Warning};

/// An edge from a component to one of the providers that it depends on.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Wire {
    /// The index of the dependency in the definition, or `None` for the implicit edge to a
    /// post-processor.
    pub(crate) dependency: Option<usize>,
    pub(crate) to: Binding,
    pub(crate) mode: InjectionMode,
}

/// What planning has determined about one component.
pub(crate) struct Node {
    pub(crate) wires: Vec<Wire>,
    /// How many post-processors, counting from the first, process this component's instances.
    pub(crate) post_processor_count: usize,
    /// The scope whose store owns the instances. For a prototype, this is the shortest scope among
    /// its prerequisites, or `Singleton`.
    pub(crate) lifetime: Scope,
    /// Whether the component is needed at start.
    pub(crate) eager: bool,
    pub(crate) has_tasks: bool,
    /// The index of this component's first view, among the views of all components.
    pub(crate) first_view: usize,
}

impl Node {
    /// Returns the components that have to be built before this one.
    pub(crate) fn prerequisites(&self) -> impl Iterator<Item = usize> {
        let required = self
            .wires
            .iter()
            .filter(|wire| wire.mode != InjectionMode::Deferred);
        required.map(|wire| wire.to.component)
    }
}

/// The validated dependency graph: the active components and the dependencies between them.
///
/// Get one from [`ContainerBuilder::graph`](crate::ContainerBuilder::graph) without building
/// anything, or from a running [`Container`](crate::Container).
///
/// `Display` gives the text that `--graph` prints. [`to_mermaid`](Self::to_mermaid) and
/// [`to_dot`](Self::to_dot) give diagrams.
pub struct Graph {
    pub(crate) config: Config,
    pub(crate) definitions: Vec<Definition>,
    pub(crate) nodes: Vec<Node>,
    pub(crate) bindings: Bindings,
    /// All components, sorted so that each comes after its prerequisites.
    pub(crate) order: Vec<usize>,
    pub(crate) view_count: usize,
    pub(crate) shutdown: ShutdownSettings,
    pub(super) inactive: Vec<Inactive>,
    /// Views that were added to types which are not components. They help to explain errors.
    pub(super) orphan_views: Vec<AddedView>,
    /// The types whose providers stay, whatever the roots are.
    pub(super) kept_types: Vec<TypeKey>,
    pub(super) displaced_needs: DisplacedNeeds,
    pub(super) warnings: Vec<Warning>,
}

/// A dependency of one component on another, in a [`Graph`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Edge {
    from: usize,
    to: usize,
    label: &'static str,
    deferred: bool,
}

impl Edge {
    /// Returns the index in [`Graph::definitions`] of the component that has the dependency.
    pub fn dependent(&self) -> usize {
        self.from
    }

    /// Returns the index in [`Graph::definitions`] of the component that is depended on.
    pub fn dependency(&self) -> usize {
        self.to
    }

    /// Returns the name of the field or parameter, or `"after"` for `after(T)`.
    pub fn label(&self) -> &'static str {
        self.label
    }

    /// Returns whether the dependency is injected as a [`Provider`](crate::Provider).
    pub fn is_deferred(&self) -> bool {
        self.deferred
    }
}

impl Graph {
    pub(super) fn new(
        config: Config,
        definitions: Vec<Definition>,
        bindings: Bindings,
        inactive: Vec<Inactive>,
        orphan_views: Vec<AddedView>,
        kept_types: Vec<TypeKey>,
        shutdown: ShutdownSettings,
    ) -> Self {
        let mut view_count = 0;
        let node = |definition: &Definition| {
            let first_view = view_count;
            view_count += 1 + definition.views.len();
            Node {
                wires: Vec::new(),
                post_processor_count: 0,
                lifetime: definition.scope,
                eager: false,
                has_tasks: false,
                first_view,
            }
        };
        let nodes = definitions.iter().map(node).collect();
        Self {
            config,
            definitions,
            nodes,
            bindings,
            order: Vec::new(),
            view_count,
            shutdown,
            inactive,
            orphan_views,
            kept_types,
            displaced_needs: DisplacedNeeds::default(),
            warnings: Vec::new(),
        }
    }

    /// Returns the configuration that the graph was built from.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Returns the active components, sorted by `order` and then by name.
    pub fn definitions(&self) -> &[Definition] {
        &self.definitions
    }

    /// Returns what is legal and probably a mistake, except for what `container.warnings.allow`
    /// lists.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Returns an error that lists the warnings which fail a check, if there are any.
    pub(crate) fn pass_check(&self) -> Result<(), Error> {
        let failing = self.warnings.iter().filter(|warning| warning.fails_check());
        let faults = Vec::from_iter(failing.map(Warning::to_fault));
        if faults.is_empty() {
            Ok(())
        } else {
            Err(Error::failed_check(faults))
        }
    }

    /// Returns every declared dependency between the active components.
    pub fn edges(&self) -> impl Iterator<Item = Edge> {
        (0..self.nodes.len()).flat_map(|from| self.edges_from(from))
    }

    pub(super) fn edges_from(&self, from: usize) -> impl Iterator<Item = Edge> {
        self.nodes[from].wires.iter().filter_map(move |wire| {
            Some(Edge {
                from,
                to: wire.to.component,
                label: self.definitions[from].dependencies[wire.dependency?].label,
                deferred: wire.mode == InjectionMode::Deferred,
            })
        })
    }

    /// Returns, for each component, whether calling some `Provider` could cause it to be built.
    pub(crate) fn reachable_through_providers(&self) -> Vec<bool> {
        let wires = self.nodes.iter().flat_map(|node| &node.wires);
        let deferred = wires.filter(|wire| wire.mode == InjectionMode::Deferred);
        let mut pending = Vec::from_iter(deferred.map(|wire| wire.to.component));
        let mut reached = vec![false; self.nodes.len()];
        while let Some(component) = pending.pop() {
            if !reached[component] {
                reached[component] = true;
                pending.extend(self.nodes[component].prerequisites());
            }
        }
        reached
    }

    pub(crate) fn providers_of<T: ?Sized + 'static>(&self) -> &[Binding] {
        self.bindings.all(TypeId::of::<T>())
    }

    pub(crate) fn named(&self, id: TypeId, name: &str) -> Option<Binding> {
        self.bindings.named(id, name, &self.definitions)
    }
}

impl fmt::Debug for Graph {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
