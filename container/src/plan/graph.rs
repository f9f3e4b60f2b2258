//! The validated plan.

use std::any::TypeId;
use std::fmt;

use super::{Binding, Bindings, Inactive, ShutdownSettings};
use crate::definition::{AddedView, Link};
use crate::{Config, Definition, Scope};

/// One component's tie to another.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Wire {
    /// Its position among the dependencies, unless it is the tie to a post-processor.
    pub(crate) dependency: Option<usize>,
    pub(crate) to: Binding,
    pub(crate) link: Link,
}

pub(crate) struct Node {
    pub(crate) wires: Vec<Wire>,
    /// How many of the post-processors, from the first, see its instances.
    pub(crate) processed_by: usize,
    /// Its scope; for a prototype, the shortest scope among all that it holds.
    pub(crate) lifetime: Scope,
    /// It is needed at start.
    pub(crate) eager: bool,
    pub(crate) has_tasks: bool,
    /// The number of its first view, among the views of all components.
    pub(crate) first_view: usize,
}

impl Node {
    /// The components that have to be there before it is built.
    pub(crate) fn prerequisites(&self) -> impl Iterator<Item = usize> {
        let strong = self.wires.iter().filter(|wire| wire.link != Link::Deferred);
        strong.map(|wire| wire.to.component)
    }
}

/// The active components, and which of them each one gets.
///
/// `Display` gives the text that `--graph` prints.
pub struct Graph {
    pub(crate) config: Config,
    pub(crate) definitions: Vec<Definition>,
    pub(crate) nodes: Vec<Node>,
    pub(crate) bindings: Bindings,
    /// Every component after its prerequisites.
    pub(crate) order: Vec<usize>,
    pub(crate) view_count: usize,
    pub(crate) shutdown: ShutdownSettings,
    pub(super) inactive: Vec<Inactive>,
    pub(super) strays: Vec<AddedView>,
}

/// A component's dependency on another, in a [`Graph`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Edge {
    from: usize,
    to: usize,
    label: &'static str,
    deferred: bool,
}

impl Edge {
    /// The position of the dependent in [`Graph::definitions`].
    pub fn dependent(&self) -> usize {
        self.from
    }

    /// The position of the dependency.
    pub fn dependency(&self) -> usize {
        self.to
    }

    /// The field or parameter, or `after`.
    pub fn label(&self) -> &'static str {
        self.label
    }

    /// Whether it goes through a `Provider`.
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
        strays: Vec<AddedView>,
        shutdown: ShutdownSettings,
    ) -> Self {
        let mut view_count = 0;
        let node = |definition: &Definition| {
            let first_view = view_count;
            view_count += 1 + definition.views.len();
            Node {
                wires: Vec::new(),
                processed_by: 0,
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
            strays,
        }
    }

    /// The configuration that the graph was made from.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The active components, by `order` and then by name.
    pub fn definitions(&self) -> &[Definition] {
        &self.definitions
    }

    /// Every declared dependency between two of them.
    pub fn edges(&self) -> impl Iterator<Item = Edge> {
        (0..self.nodes.len()).flat_map(|from| self.edges_from(from))
    }

    pub(super) fn edges_from(&self, from: usize) -> impl Iterator<Item = Edge> {
        self.nodes[from].wires.iter().filter_map(move |wire| {
            Some(Edge {
                from,
                to: wire.to.component,
                label: self.definitions[from].dependencies[wire.dependency?].label,
                deferred: wire.link == Link::Deferred,
            })
        })
    }

    /// For each component, whether asking some `Provider` can lead to building it.
    pub(crate) fn behind_providers(&self) -> Vec<bool> {
        let wires = self.nodes.iter().flat_map(|node| &node.wires);
        let deferred = wires.filter(|wire| wire.link == Link::Deferred);
        let mut pending = Vec::from_iter(deferred.map(|wire| wire.to.component));
        let mut reached = vec![false; self.nodes.len()];
        while let Some(component) = pending.pop() {
            if !std::mem::replace(&mut reached[component], true) {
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
