//! Computes the order of construction, and reports dependency cycles and components that would
//! outlive their dependencies.

use std::any::TypeId;
use std::collections::VecDeque;

use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Graph, Wire, suggest_roots};
use crate::definition::InjectionMode;
use crate::wording::abridge;
use crate::{Definition, Fault, Listener, Scope};

/// The deepest nesting of prototypes. Each level takes stack space when the prototypes are built,
/// and again when they are dropped.
const MAX_PROTOTYPE_DEPTH: usize = 64;

/// Fills in the graph's order, each component's lifetime, and which components are built at start.
pub(super) fn arrange(graph: &mut Graph, post_processor: TypeId, faults: &mut Vec<Fault>) {
    require_eager_singletons(graph, post_processor, "a post-processor", faults);
    require_eager_singletons(graph, TypeId::of::<dyn Listener>(), "a listener", faults);
    wire_post_processors(graph, post_processor);

    graph.order = dependencies_first(graph);
    if graph.order.len() < graph.nodes.len() {
        faults.extend(cycle_faults(graph));
        // Append the components that were left out, so that the later checks still cover them.
        let ordered: FxHashSet<usize> = graph.order.iter().copied().collect();
        graph
            .order
            .extend((0..graph.nodes.len()).filter(|component| !ordered.contains(component)));
    }

    check_scopes(graph, faults);
    mark_eager(graph);
}

/// Marks every provider of the trait as needed at start, and reports each that is not a singleton.
fn require_eager_singletons(
    graph: &mut Graph,
    trait_id: TypeId,
    role: &str,
    faults: &mut Vec<Fault>,
) {
    for binding in graph.bindings.all(trait_id).to_vec() {
        let definition = &graph.definitions[binding.component];
        graph.nodes[binding.component].eager = true;
        if definition.scope != Scope::Singleton {
            let headline = format!(
                "{definition} is {role}, but has the scope \"{}\"",
                definition.scope
            );
            let fault = Fault::new(headline).help("make it a singleton");
            faults.push(suggest_roots(graph, binding.component, fault));
        }
    }
}

/// Makes each component depend on the post-processors that will process it.
///
/// Most components are processed by all of them. A post-processor and its prerequisites are
/// processed only by the post-processors that come before it.
fn wire_post_processors(graph: &mut Graph, post_processor: TypeId) {
    let processors = graph.bindings.all(post_processor).to_vec();
    if processors.is_empty() {
        return;
    }

    // For each component, the number of post-processors that process it.
    let mut stages = vec![processors.len(); graph.nodes.len()];
    for (stage, processor) in processors.iter().enumerate() {
        let mut pending = vec![processor.component];
        while let Some(component) = pending.pop() {
            if stages[component] > stage {
                stages[component] = stage;
                pending.extend(graph.nodes[component].prerequisites());
            }
        }
    }

    for (node, stage) in graph.nodes.iter_mut().zip(stages) {
        node.post_processor_count = stage;
        let wire = |&to| Wire {
            dependency: None,
            to,
            mode: InjectionMode::After,
        };
        node.wires.extend(processors[..stage].iter().map(wire));
    }
}

/// Sorts the components topologically. A component is left out if it is on a cycle, or depends on a
/// component that is.
fn dependencies_first(graph: &Graph) -> Vec<usize> {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        /// On the path that is being followed, or known to depend on a cycle.
        Open,
        Placed,
    }

    let mut marks = vec![Mark::New; graph.nodes.len()];
    let mut order = Vec::with_capacity(graph.nodes.len());
    let mut path = Vec::new();

    for root in 0..graph.nodes.len() {
        if marks[root] == Mark::New {
            marks[root] = Mark::Open;
            path.push((root, graph.nodes[root].prerequisites()));
        }
        while let Some((component, prerequisites)) = path.last_mut() {
            match prerequisites.next().map(|next| (next, marks[next])) {
                Some((_, Mark::Placed)) => {}
                Some((_, Mark::Open)) => path.clear(),
                Some((next, Mark::New)) => {
                    marks[next] = Mark::Open;
                    path.push((next, graph.nodes[next].prerequisites()));
                }
                None => {
                    marks[*component] = Mark::Placed;
                    order.push(*component);
                    path.pop();
                }
            }
        }
    }
    order
}

impl Graph {
    /// Returns, for each component, the id of its group. Two components are in the same group if
    /// each can reach the other through wires that `follow` accepts.
    pub(crate) fn strongly_connected_components(
        &self,
        follow: impl Fn(&Wire) -> bool,
    ) -> Vec<usize> {
        let mut digraph = DiGraph::<(), (), usize>::default();
        for _ in &self.nodes {
            digraph.add_node(());
        }
        for (from, node) in self.nodes.iter().enumerate() {
            for wire in node.wires.iter().filter(|wire| follow(wire)) {
                digraph.add_edge(NodeIndex::new(from), NodeIndex::new(wire.to.component), ());
            }
        }

        let mut group_of = vec![0; self.nodes.len()];
        for (group, members) in petgraph::algo::kosaraju_scc(&digraph)
            .into_iter()
            .enumerate()
        {
            for member in members {
                group_of[member.index()] = group;
            }
        }
        group_of
    }

    /// Describes where `wire` is declared: "`Signup`, field `mailer` (src/signup.rs:14)".
    fn injection_point(&self, component: usize, wire: &Wire) -> String {
        let definition = &self.definitions[component];
        match wire.dependency {
            Some(position) => definition.injection_point(&definition.dependencies[position]),
            None => definition.to_string(),
        }
    }
}

/// Reports one cycle for each group of components that depend on each other.
fn cycle_faults(graph: &Graph) -> Vec<Fault> {
    let group_of = graph.strongly_connected_components(|wire| wire.mode != InjectionMode::Deferred);
    let mut seen_groups = FxHashSet::default();
    let mut faults = Vec::new();
    for component in 0..graph.nodes.len() {
        if seen_groups.insert(group_of[component])
            && let Some(cycle) = shortest_cycle(graph, &group_of, component)
        {
            faults.push(cycle_fault(graph, &cycle));
        }
    }
    faults
}

fn cycle_fault(graph: &Graph, cycle: &[(usize, Wire)]) -> Fault {
    let title = |component: usize| format!("`{}`", graph.definitions[component].title());
    let names = cycle
        .iter()
        .chain(cycle.first())
        .map(|(component, _)| title(*component));
    let path = abridge(names.collect()).join(" -> ");
    let steps = cycle.iter().map(|(component, wire)| {
        let dependent = graph.injection_point(*component, wire);
        format!("{dependent} needs {}", title(wire.to.component))
    });

    let components = Vec::from_iter(cycle.iter().map(|(component, _)| *component));
    Fault::new(format!("dependency cycle: {path}"))
        .notes(abridge(steps.collect()))
        .notes(graph.roots_remedy(&components))
        .help(
            "hold one of them as `Provider<T>` and get it after start, \
             or move what they share into a new component",
        )
}

/// Finds the shortest cycle through `start` by breadth-first search. Returns each component on the
/// cycle with its wire to the next.
fn shortest_cycle(graph: &Graph, group_of: &[usize], start: usize) -> Option<Vec<(usize, Wire)>> {
    let mut reached_by: FxHashMap<usize, (usize, Wire)> = FxHashMap::default();
    let mut frontier = VecDeque::from([start]);
    while !reached_by.contains_key(&start) {
        let from = frontier.pop_front()?;
        for wire in &graph.nodes[from].wires {
            let to = wire.to.component;
            if wire.mode != InjectionMode::Deferred
                && group_of[to] == group_of[start]
                && !reached_by.contains_key(&to)
            {
                reached_by.insert(to, (from, *wire));
                frontier.push_back(to);
            }
        }
    }

    let predecessor = |(from, _): &(usize, Wire)| (*from != start).then(|| reached_by[from]);
    let mut cycle: Vec<_> = std::iter::successors(Some(reached_by[&start]), predecessor).collect();
    cycle.reverse();
    Some(cycle)
}

/// Ranks a scope by how long its instances live. A higher rank lives longer.
fn lifetime_rank(scope: Scope) -> u8 {
    match scope {
        Scope::Request => 0,
        Scope::Session => 1,
        Scope::Singleton | Scope::Prototype => 2,
    }
}

/// Computes the lifetime of each prototype. Reports each component that would outlive one of its
/// dependencies, and prototypes that nest too deeply.
fn check_scopes(graph: &mut Graph, faults: &mut Vec<Fault>) {
    let is_singleton = |definition: &Definition| definition.scope == Scope::Singleton;
    if graph.definitions.iter().all(is_singleton) {
        return;
    }

    let mut depths = vec![0; graph.nodes.len()];
    for &component in &graph.order {
        let definition = &graph.definitions[component];
        if definition.scope != Scope::Prototype {
            check_dependency_lifetimes(graph, component, faults);
            continue;
        }

        let prerequisites = graph.nodes[component].prerequisites();
        let deepest = prerequisites.map(|prerequisite| depths[prerequisite]).max();
        depths[component] = 1 + deepest.unwrap_or(0);
        // Only the first level past the limit is reported, and not every level above it.
        if depths[component] == MAX_PROTOTYPE_DEPTH + 1 {
            let headline = format!(
                "{definition} holds prototypes nested more than {MAX_PROTOTYPE_DEPTH} deep"
            );
            let help = "make one of them a singleton, or hold it as `Provider<T>`";
            let fault = Fault::new(headline).help(help);
            faults.push(suggest_roots(graph, component, fault));
        }

        graph.nodes[component].lifetime = prototype_lifetime(graph, component);
    }
}

/// Reports each declared prerequisite that `component` would outlive.
fn check_dependency_lifetimes(graph: &Graph, component: usize, faults: &mut Vec<Fault>) {
    let own_rank = lifetime_rank(graph.definitions[component].scope);
    for wire in &graph.nodes[component].wires {
        let lifetime = graph.nodes[wire.to.component].lifetime;
        if wire.mode != InjectionMode::Deferred
            && wire.dependency.is_some()
            && lifetime_rank(lifetime) < own_rank
        {
            let fault = scope_violation(graph, component, wire);
            faults.push(suggest_roots(graph, component, fault));
        }
    }
}

/// Returns the shortest lifetime among a prototype's prerequisites, or else `Singleton`.
fn prototype_lifetime(graph: &Graph, prototype: usize) -> Scope {
    graph.nodes[prototype]
        .prerequisites()
        .map(|prerequisite| graph.nodes[prerequisite].lifetime)
        .filter(|&scope| lifetime_rank(scope) < lifetime_rank(Scope::Singleton))
        .min_by_key(|&scope| lifetime_rank(scope))
        .unwrap_or(Scope::Singleton)
}

fn scope_violation(graph: &Graph, component: usize, wire: &Wire) -> Fault {
    let holder = &graph.definitions[component];
    let held = &graph.definitions[wire.to.component];
    let lifetime = graph.nodes[wire.to.component].lifetime;
    let mut fault = Fault::new(format!(
        "`{}` has the scope \"{}\", and would outlive `{}`, which lasts one {lifetime}",
        holder.title(),
        holder.scope,
        held.title(),
    ))
    .note(format!(
        "needed by {}",
        graph.injection_point(component, wire)
    ));

    let mut prerequisites = graph.nodes[wire.to.component].prerequisites();
    fault = match prerequisites.find(|&inner| graph.nodes[inner].lifetime == lifetime) {
        Some(inner) if held.scope == Scope::Prototype => fault.note(format!(
            "{held} is a prototype that holds {}",
            graph.definitions[inner]
        )),
        _ => fault.note(format!("{held} has the scope \"{lifetime}\"")),
    };

    let key = held.view_types().nth(wire.to.view).unwrap_or(held.key);
    fault.help(format!(
        "hold it as `Provider<{key}>`, and call `.get().await?` when it is needed"
    ))
}

/// Marks the singletons that are not lazy, and their prerequisites, as needed at start.
fn mark_eager(graph: &mut Graph) {
    // Dependents come first, so one pass reaches indirect prerequisites too.
    for &component in graph.order.iter().rev() {
        let definition = &graph.definitions[component];
        graph.nodes[component].eager |= definition.scope == Scope::Singleton && !definition.lazy;
        if !graph.nodes[component].eager {
            continue;
        }

        for position in 0..graph.nodes[component].wires.len() {
            let wire = graph.nodes[component].wires[position];
            graph.nodes[wire.to.component].eager |= wire.mode != InjectionMode::Deferred;
        }
    }
}
