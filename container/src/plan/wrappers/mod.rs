//! Finds components whose type is a wrapper such as `Option<Redis>`, where another component asks
//! for the type inside it. The container matches whole types, so that component gets nothing.

mod layers;

use std::any::TypeId;

use rustc_hash::{FxHashMap, FxHashSet};

use self::layers::{Wrapping, without_thread_bounds, wrapped_types};
use super::Graph;
use crate::definition::{Cardinality, ComponentQuery, Dependency, DependencyKind, InjectionMode};
use crate::type_key::TypeKey;
use crate::{Definition, Fault, Listener, Warning};

const WRAPPED_COMPONENT: &str = "wrapped-component";

/// A dependency of one of the application's components.
struct Request<'a> {
    holder: &'a Definition,
    dependency: &'a Dependency,
    query: ComponentQuery,
}

/// Who asks for which type.
#[derive(Default)]
struct Demand<'a> {
    /// The requests that can be satisfied, by the full name of their type.
    requests: FxHashMap<&'static str, Vec<Request<'a>>>,
    /// The types that the library collects, by their full names. Each says whether its providers
    /// stay whatever the roots are.
    collected: FxHashMap<&'static str, (TypeKey, bool)>,
    /// The types that any component injects, even one that the roots have left out.
    injected: FxHashSet<TypeId>,
}

/// Returns a warning for each wrapper whose content something asks for.
pub(super) fn warnings(graph: &Graph) -> Vec<Warning> {
    // Roots leave such a component out, because nothing holds the wrapper.
    let active = graph
        .definitions
        .iter()
        .map(|definition| (definition, true));
    let left_out = graph.left_out().map(|definition| (definition, false));

    let mut demand = None;
    let mut warnings = Vec::new();
    for (wrapper, is_active) in active.chain(left_out) {
        for (inner, wrapping) in wrapped_types(wrapper.key.full_name) {
            let demand = demand.get_or_insert_with(|| Demand::of(graph));
            let missed = demand
                .missed_by_application(graph, wrapper, inner, wrapping)
                .or_else(|| demand.missed_by_library(wrapper, inner, is_active));
            if let Some((key, note)) = missed {
                let headline = format!("{wrapper} provides `{}`, not `{key}`", wrapper.key);
                let fault = Fault::new(headline)
                    .note(note)
                    .help(remedy(wrapper, key, wrapping));
                warnings.push(Warning::new(WRAPPED_COMPONENT, wrapper.name(), fault));
                break;
            }
        }
    }
    warnings
}

impl<'a> Demand<'a> {
    fn of(graph: &'a Graph) -> Self {
        let mut demand = Self::default();
        demand.add_collected(TypeKey::of::<dyn Listener>(), false);
        for request in graph.definitions.iter().flat_map(requests_of) {
            let key = request.query.key;
            if request.holder.internal {
                demand.add_collected(key, false);
            } else if !request.is_missing(graph) {
                let name = without_thread_bounds(key.full_name);
                demand.requests.entry(name).or_default().push(request);
            }
        }
        for &key in &graph.kept_types {
            demand.add_collected(key, true);
        }

        let all = graph.definitions.iter().chain(graph.left_out());
        let requests = all.flat_map(requests_of);
        demand.injected = requests.map(|request| request.query.key.id).collect();
        demand
    }

    fn add_collected(&mut self, key: TypeKey, always_stays: bool) {
        self.collected.insert(key.full_name, (key, always_stays));
    }

    /// Finds a dependency that seems meant for what `wrapper` holds. Returns its type and a note.
    fn missed_by_application(
        &self,
        graph: &Graph,
        wrapper: &Definition,
        inner: &str,
        wrapping: Wrapping,
    ) -> Option<(TypeKey, String)> {
        let is_injected = self.injected.contains(&wrapper.key.id);
        let is_meant = |request: &&Request<'_>| {
            // A factory may well make a list or a map of the providers of a type.
            if std::ptr::eq(request.holder, wrapper) {
                return false;
            }
            if let Some(name) = &request.dependency.selector {
                return name == wrapper.name() && !request.has_provider(graph);
            }
            // Where other components provide the type, a wrapper can have a purpose of its own.
            let could_take_content =
                wrapping != Wrapping::Collection || request.query.is_collection();
            !request.has_provider(graph) || (could_take_content && !is_injected)
        };

        let request = self.requests.get(inner)?.iter().find(is_meant)?;
        let key = request.query.key;
        let place = request.holder.injection_point(request.dependency);
        Some((
            key,
            format!("{place} asks for `{key}`, and gets nothing from it"),
        ))
    }

    /// Like [`missed_by_application`](Self::missed_by_application), for what the library collects.
    fn missed_by_library(
        &self,
        wrapper: &Definition,
        inner: &str,
        is_active: bool,
    ) -> Option<(TypeKey, String)> {
        let &(key, always_stays) = self.collected.get(inner)?;
        let is_derived_from_providers = requests_of(wrapper).any(|own| own.query.key == key);
        let is_meant = (is_active || always_stays)
            && !is_derived_from_providers
            && !self.injected.contains(&wrapper.key.id);
        let note = format!("the library looks for `{key}`, and gets nothing from it");
        is_meant.then_some((key, note))
    }
}

impl Request<'_> {
    fn has_provider(&self, graph: &Graph) -> bool {
        let id = self.query.key.id;
        match &self.dependency.selector {
            Some(name) => graph.named(id, name).is_some(),
            None => !graph.bindings.all(id).is_empty(),
        }
    }

    /// Returns whether the request is a fault already, which then names the wrapper.
    fn is_missing(&self, graph: &Graph) -> bool {
        self.query.cardinality == Cardinality::One && !self.has_provider(graph)
    }
}

fn requests_of(holder: &Definition) -> impl Iterator<Item = Request<'_>> {
    let dependencies = holder.dependencies.iter();
    dependencies.filter_map(move |dependency| match dependency.kind {
        DependencyKind::Component(query) if query.mode != InjectionMode::After => Some(Request {
            holder,
            dependency,
            query,
        }),
        _ => None,
    })
}

/// Explains that `key` has no provider because a component provides it inside a wrapper. Returns a
/// note and the remedy. If there is a `name`, the wrapper has to have it.
pub(super) fn explain_missing(
    graph: &Graph,
    key: TypeKey,
    name: Option<&str>,
) -> Option<(String, String)> {
    let wanted = without_thread_bounds(key.full_name);
    let all = graph.definitions.iter().chain(graph.left_out());
    all.filter(|wrapper| name.is_none_or(|name| wrapper.name() == name))
        .find_map(|wrapper| {
            let mut layers = wrapped_types(wrapper.key.full_name).into_iter();
            let (_, wrapping) = layers.find(|(inner, _)| *inner == wanted)?;
            let note = format!("{wrapper} provides `{}`", wrapper.key);
            Some((note, remedy(wrapper, key, wrapping)))
        })
}

fn remedy(wrapper: &Definition, inner: TypeKey, wrapping: Wrapping) -> String {
    let returned = if inner.is_trait() {
        format!("Arc<{inner}>")
    } else {
        inner.to_string()
    };
    let change = match wrapping {
        Wrapping::Pointer => return format!("let it return `Arc<{inner}>` instead"),
        Wrapping::Optional => format!(
            "let it return `{returned}` itself, with a condition such as `when_set = \"{}.url\"`",
            wrapper.name()
        ),
        Wrapping::Collection => format!("write one factory for each item, returning `{returned}`"),
    };
    format!("{change}, or inject `Arc<{}>`", wrapper.key)
}
