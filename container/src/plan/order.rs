//! The order of construction, and what can be wrong with it: cycles, and scopes that do not nest.

use std::any::TypeId;
use std::collections::VecDeque;

use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Graph, Wire};
use crate::definition::Link;
use crate::wording::abridged;
use crate::{Fault, Listener, Scope};

/// Each level is a frame on the stack, when they are built and again when they are dropped.
const DEEPEST_PROTOTYPES: usize = 64;

pub(super) fn arrange(graph: &mut Graph, post_processor: TypeId, faults: &mut Vec<Fault>) {
    check_singleton_seam(graph, post_processor, "a post-processor", faults);
    check_singleton_seam(graph, TypeId::of::<dyn Listener>(), "a listener", faults);
    tie_post_processors(graph, post_processor);
    graph.order = dependencies_first(graph);
    if graph.order.len() < graph.nodes.len() {
        faults.extend(cycles(graph));
        let ordered: FxHashSet<usize> = graph.order.iter().copied().collect();
        graph
            .order
            .extend((0..graph.nodes.len()).filter(|component| !ordered.contains(component)));
    }
    check_scopes(graph, faults);
    mark_eager(graph);
}

fn check_singleton_seam(graph: &mut Graph, seam: TypeId, role: &str, faults: &mut Vec<Fault>) {
    for binding in graph.bindings.all(seam).to_vec() {
        let definition = &graph.definitions[binding.component];
        graph.nodes[binding.component].eager = true;
        if definition.scope != Scope::Singleton {
            let headline = format!(
                "{definition} is {role}, but has the scope \"{}\"",
                definition.scope
            );
            faults.push(Fault::new(headline).help("make it a singleton"));
        }
    }
}

/// Makes each component wait for the post-processors that will see it: all of them, except for a
/// post-processor and what it holds, which only the earlier ones see.
fn tie_post_processors(graph: &mut Graph, post_processor: TypeId) {
    let processors = graph.bindings.all(post_processor).to_vec();
    if processors.is_empty() {
        return;
    }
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
        node.processed_by = stage;
        let wire = |&to| Wire {
            dependency: None,
            to,
            link: Link::After,
        };
        node.wires.extend(processors[..stage].iter().map(wire));
    }
}

/// Leaves out the components on a cycle, and those that wait for one.
fn dependencies_first(graph: &Graph) -> Vec<usize> {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        /// On the path that is being followed, or known to wait for a cycle.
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
    /// For each component, the number of its group: those that reach each other by `follow`ed wires.
    pub(crate) fn knots(&self, follow: impl Fn(&Wire) -> bool) -> Vec<usize> {
        let mut ties = DiGraph::<(), (), usize>::default();
        self.nodes.iter().for_each(|_| _ = ties.add_node(()));
        for (from, node) in self.nodes.iter().enumerate() {
            for wire in node.wires.iter().filter(|wire| follow(wire)) {
                ties.add_edge(NodeIndex::new(from), NodeIndex::new(wire.to.component), ());
            }
        }
        let mut knots = vec![0; self.nodes.len()];
        for (knot, members) in petgraph::algo::kosaraju_scc(&ties).into_iter().enumerate() {
            members
                .into_iter()
                .for_each(|member| knots[member.index()] = knot);
        }
        knots
    }

    /// "`Signup`, field `mailer` (src/signup.rs:14)".
    fn holder(&self, component: usize, wire: &Wire) -> String {
        let definition = &self.definitions[component];
        match wire.dependency {
            Some(position) => definition.asker(&definition.dependencies[position]),
            None => definition.to_string(),
        }
    }
}

fn cycles(graph: &Graph) -> Vec<Fault> {
    let knots = graph.knots(|wire| wire.link != Link::Deferred);
    let mut seen = FxHashSet::default();
    let firsts = (0..graph.nodes.len()).filter(|&component| seen.insert(knots[component]));
    let fault = |cycle: Vec<(usize, Wire)>| {
        let title = |component: usize| format!("`{}`", graph.definitions[component].title());
        let names = cycle
            .iter()
            .chain(cycle.first())
            .map(|(component, _)| title(*component));
        let steps = cycle.iter().map(|(component, wire)| {
            format!(
                "{} needs {}",
                graph.holder(*component, wire),
                title(wire.to.component)
            )
        });
        Fault::new(format!("dependency cycle: {}", abridged(names.collect()).join(" -> ")))
            .notes(abridged(steps.collect()))
            .help("hold one of them as `Provider<T>` and get it after start, or move what they share into a new component")
    };
    firsts
        .filter_map(|first| shortest_cycle(graph, &knots, first))
        .map(fault)
        .collect()
}

/// Each component on the shortest way from `start` back to it, with the wire that leads on.
fn shortest_cycle(graph: &Graph, knots: &[usize], start: usize) -> Option<Vec<(usize, Wire)>> {
    let mut reached_by: FxHashMap<usize, (usize, Wire)> = FxHashMap::default();
    let mut frontier = VecDeque::from([start]);
    while !reached_by.contains_key(&start) {
        let from = frontier.pop_front()?;
        for wire in &graph.nodes[from].wires {
            let to = wire.to.component;
            if wire.link != Link::Deferred
                && knots[to] == knots[start]
                && !reached_by.contains_key(&to)
            {
                reached_by.insert(to, (from, *wire));
                frontier.push_back(to);
            }
        }
    }
    let earlier = |(from, _): &(usize, Wire)| (*from != start).then(|| reached_by[from]);
    let mut cycle: Vec<_> = std::iter::successors(Some(reached_by[&start]), earlier).collect();
    cycle.reverse();
    Some(cycle)
}

fn span(scope: Scope) -> u8 {
    match scope {
        Scope::Request => 0,
        Scope::Session => 1,
        Scope::Singleton | Scope::Prototype => 2,
    }
}

fn check_scopes(graph: &mut Graph, faults: &mut Vec<Fault>) {
    if graph
        .definitions
        .iter()
        .all(|definition| definition.scope == Scope::Singleton)
    {
        return;
    }
    let mut depths = vec![0; graph.nodes.len()];
    for position in 0..graph.order.len() {
        let component = graph.order[position];
        let (definition, node) = (&graph.definitions[component], &graph.nodes[component]);
        if definition.scope != Scope::Prototype {
            let outlives = |wire: &&Wire| {
                let held = graph.nodes[wire.to.component].lifetime;
                wire.link != Link::Deferred
                    && wire.dependency.is_some()
                    && span(held) < span(definition.scope)
            };
            let wires = node.wires.iter().filter(outlives);
            faults.extend(wires.map(|wire| scope_violation(graph, component, wire)));
            continue;
        }
        depths[component] = 1 + node
            .prerequisites()
            .map(|held| depths[held])
            .max()
            .unwrap_or(0);
        if depths[component] == DEEPEST_PROTOTYPES + 1 {
            let headline =
                format!("{definition} holds prototypes nested more than {DEEPEST_PROTOTYPES} deep");
            faults.push(
                Fault::new(headline)
                    .help("make one of them a singleton, or hold it as `Provider<T>`"),
            );
        }
        let held = node.prerequisites().map(|held| graph.nodes[held].lifetime);
        let shortest = held
            .filter(|&scope| span(scope) < span(Scope::Singleton))
            .min_by_key(|&scope| span(scope));
        graph.nodes[component].lifetime = shortest.unwrap_or(Scope::Singleton);
    }
}

fn scope_violation(graph: &Graph, component: usize, wire: &Wire) -> Fault {
    let (holder, held) = (
        &graph.definitions[component],
        &graph.definitions[wire.to.component],
    );
    let lifetime = graph.nodes[wire.to.component].lifetime;
    let mut fault = Fault::new(format!(
        "`{}` has the scope \"{}\", and would outlive `{}`, which lasts one {lifetime}",
        holder.title(),
        holder.scope,
        held.title(),
    ))
    .note(format!("needed by {}", graph.holder(component, wire)));
    let mut prerequisites = graph.nodes[wire.to.component].prerequisites();
    fault = match prerequisites.find(|&inner| graph.nodes[inner].lifetime == lifetime) {
        Some(inner) if held.scope == Scope::Prototype => fault.note(format!(
            "{held} is a prototype that holds {}",
            graph.definitions[inner]
        )),
        _ => fault.note(format!("{held} has the scope \"{lifetime}\"")),
    };
    let key = held.keys().nth(wire.to.view).unwrap_or(held.key);
    fault.help(format!(
        "hold it as `Provider<{key}>`, and call `.get().await?` when it is needed"
    ))
}

fn mark_eager(graph: &mut Graph) {
    for &component in graph.order.iter().rev() {
        let definition = &graph.definitions[component];
        graph.nodes[component].eager |= definition.scope == Scope::Singleton && !definition.lazy;
        if !graph.nodes[component].eager {
            continue;
        }
        for position in 0..graph.nodes[component].wires.len() {
            let wire = graph.nodes[component].wires[position];
            graph.nodes[wire.to.component].eager |= wire.link != Link::Deferred;
        }
    }
}
