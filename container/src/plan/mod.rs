//! From what is linked and configured to a validated [`Graph`]. No constructor runs here.

mod bindings;
mod graph;
mod inactive;
mod linked;
mod order;
mod processor;
mod render;
mod replace;
mod scan;
mod settings;
mod unresolved;
mod wiring;

use std::any::TypeId;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::bindings::Binding;
use self::bindings::Bindings;
pub(crate) use self::graph::Wire;
pub use self::graph::{Edge, Graph};
use self::inactive::{Inactive, Reason};
pub(crate) use self::linked::Linked;
pub use self::processor::{DefinitionProcessor, Definitions, shared_settings};
pub(crate) use self::replace::Replacement;
use self::scan::Filter;
pub use self::scan::{empty_package_help, is_under};
use self::settings::Settings;
pub(crate) use self::settings::ShutdownSettings;
use crate::config::Sources;
use crate::definition::{AddedView, Place};
use crate::{Definition, Error, Fault};

/// Everything that the builder was told.
#[derive(Default)]
pub(crate) struct Blueprint {
    pub(crate) sources: Sources,
    pub(crate) scans: Vec<String>,
    pub(crate) excludes: Vec<String>,
    pub(crate) definitions: Vec<Definition>,
    pub(crate) replacements: Vec<Replacement>,
    pub(crate) processors: Vec<Box<dyn DefinitionProcessor>>,
}

impl Blueprint {
    /// `collect` reads the link-time table. It is not called if the configuration cannot be loaded.
    pub(crate) fn plan(self, collect: fn() -> Linked) -> Result<Graph, Error> {
        let (config, profiles) = self.sources.load().map_err(Error::invalid)?;
        let linked = collect();
        let mut definitions = Definitions::new(config, profiles);
        let settings: Settings = definitions.settings("container").unwrap_or_default();
        settings.validate(&mut definitions);

        let filter = Filter::new(self.scans, self.excludes, &settings);
        filter.validate(&linked, &mut definitions);
        definitions.link(linked.annotations, linked.views);
        definitions.active.reserve(linked.definitions.len());
        for definition in linked.definitions {
            definitions.admit(filter.objection(&definition), definition);
        }
        self.definitions
            .into_iter()
            .for_each(|definition| definitions.add(definition));
        definitions.sort();

        let mut processors: Vec<_> = self
            .processors
            .into_iter()
            .chain(linked.processors)
            .collect();
        processors.sort_by_key(|processor| processor.order());
        for processor in &processors {
            processor.process(&mut definitions);
        }
        settings::check_features(&mut definitions);
        for replacement in self.replacements {
            replacement.apply(&mut definitions);
        }

        let (graph, mut faults) =
            definitions.into_graph(settings.shutdown, &filter, linked.post_processor);
        for processor in &processors {
            faults.extend(processor.validate(&graph));
        }
        // One bad key is met by everything that it configures.
        let mut seen = FxHashSet::default();
        faults.retain(|fault| seen.insert(fault.to_string()));
        if faults.is_empty() {
            return Ok(graph);
        }
        let masked = |fault: Fault| fault.map_text(|line| graph.config.mask(line));
        Err(Error::invalid(faults.into_iter().map(masked).collect()))
    }
}

impl Definitions {
    fn into_graph(
        mut self,
        shutdown: ShutdownSettings,
        filter: &Filter,
        post_processor: TypeId,
    ) -> (Graph, Vec<Fault>) {
        self.sort();
        let strays = self.stray_views(filter);
        let bindings = bindings::settle(&mut self.active, &mut self.inactive);
        self.inactive
            .sort_by_key(|inactive| sort_key(&inactive.definition));
        let mut graph = Graph::new(
            self.config,
            self.active,
            bindings,
            self.inactive,
            strays,
            shutdown,
        );
        let mut faults = self.faults;
        wiring::wire(&mut graph, &mut faults);
        order::arrange(&mut graph, post_processor, &mut faults);
        (graph, faults)
    }

    /// `#[remote]` on types that are not components, which is most likely a forgotten derive.
    fn stray_views(&mut self, filter: &Filter) -> Vec<AddedView> {
        if self.added_views.is_empty() {
            return Vec::new();
        }
        let inactive = self.inactive.iter().map(|inactive| &inactive.definition);
        for definition in self.active.iter().chain(inactive) {
            self.added_views.remove(&definition.key.id);
        }
        let mut strays: Vec<_> = std::mem::take(&mut self.added_views)
            .into_values()
            .flatten()
            .collect();
        strays.retain(|stray| filter.covers(stray.module, ""));
        strays.sort_by_key(|stray| (stray.module, stray.location.line()));
        for AddedView {
            target,
            view,
            location,
            ..
        } in &strays
        {
            tracing::warn!(
                "`{target}` is marked as `{}` ({}) but is not a component; \
                 add `#[derive(Component)]`, or a `#[factory]` that returns `{target}` itself",
                view.key,
                Place(location),
            );
        }
        strays
    }

    /// Puts the definitions in the order of collections, which owes nothing to the linker.
    fn sort(&mut self) {
        let rank = |left: &Definition, right: &Definition| {
            let by_order = (left.order, left.name()).cmp(&(right.order, right.name()));
            by_order.then_with(|| sort_key(left).cmp(&sort_key(right)))
        };
        if self
            .active
            .is_sorted_by(|left, right| rank(left, right).is_le())
        {
            return;
        }
        // Definitions are large, so their positions are sorted and each is moved once.
        let mut positions = Vec::from_iter(0..self.active.len());
        positions.sort_by(|&left, &right| rank(&self.active[left], &self.active[right]));
        let mut unsorted = Vec::from_iter(self.active.drain(..).map(Some));
        let sorted = positions
            .into_iter()
            .filter_map(|position| unsorted[position].take());
        self.active.extend(sorted);
    }
}

fn sort_key(definition: &Definition) -> (&'static str, u32, &'static str) {
    (
        definition.module,
        definition.location.line(),
        definition.key.full_name,
    )
}

type ByType<T> = FxHashMap<TypeId, Vec<T>>;
