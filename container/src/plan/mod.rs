//! Turns the linked components and the configuration into a validated [`Graph`]. No constructor
//! runs here.

mod bindings;
mod faults;
mod graph;
mod inactive;
mod linked;
mod order;
mod outline;
mod processor;
mod reach;
mod render;
mod replace;
mod roots;
mod scan;
mod settings;
mod unresolved;
mod warnings;
mod wiring;
mod wrappers;

use std::any::TypeId;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::bindings::Binding;
use self::bindings::Bindings;
use self::faults::EarlyFaults;
pub use self::faults::add_with_faults;
pub(crate) use self::graph::Wire;
pub use self::graph::{Edge, Graph};
use self::inactive::{Inactive, InactiveReason};
pub(crate) use self::linked::Linked;
pub use self::outline::{Unread, whole_settings};
pub use self::processor::{DefinitionProcessor, Definitions, shared_settings};
pub(crate) use self::replace::Replacement;
pub(crate) use self::roots::RootType;
use self::roots::{DisplacedNeeds, Roots};
pub use self::roots::{has_roots, keep_despite_roots, suggest_roots};
use self::scan::ScanFilter;
pub use self::scan::{empty_package_help, is_under};
use self::settings::Settings;
pub(crate) use self::settings::ShutdownSettings;
use crate::config::Sources;
use crate::definition::AddedView;
use crate::{Config, Definition, Error, Fault, Warning};

/// The settings that the builder has collected.
#[derive(Default)]
pub(crate) struct Blueprint {
    pub(crate) sources: Sources,
    pub(crate) scans: Vec<String>,
    pub(crate) excludes: Vec<String>,
    pub(crate) roots: Vec<RootType>,
    pub(crate) definitions: Vec<Definition>,
    pub(crate) replacements: Vec<Replacement>,
    pub(crate) processors: Vec<Box<dyn DefinitionProcessor>>,
}

impl Blueprint {
    /// Loads the configuration, selects the components and validates their wiring.
    ///
    /// `collect` reads the link-time table. It is not called if the configuration cannot be loaded.
    pub(crate) fn plan(self, collect: fn() -> Result<Linked, Fault>) -> Result<Graph, Error> {
        let (config, profiles) = self.sources.load().map_err(Error::invalid)?;
        let linked = collect().map_err(|fault| Error::invalid(vec![fault]))?;
        let mut definitions = Definitions::new(config, profiles);
        let settings: Settings = definitions.settings("container").unwrap_or_default();
        settings.validate(&mut definitions);
        let roots = Roots::new(self.roots, &settings.roots);
        definitions.has_roots = !roots.is_empty();
        definitions.kept_types.push(linked.post_processor);

        let filter = ScanFilter::new(self.scans, self.excludes, &settings);
        filter.validate(&linked, &mut definitions);
        definitions.index_linked(linked.annotations, linked.views);
        definitions.active.reserve(linked.definitions.len());
        for definition in linked.definitions {
            definitions.admit(filter.rejection(&definition), definition);
        }
        for definition in self.definitions {
            definitions.add(definition);
        }
        definitions.sort();

        let mut processors = self.processors;
        processors.extend(linked.processors);
        processors.sort_by_key(|processor| processor.order());
        for processor in &processors {
            processor.process(&mut definitions);
        }
        settings::check_features(&mut definitions);
        for replacement in self.replacements {
            replacement.apply(&mut definitions);
        }

        let raised = std::mem::take(&mut definitions.warnings);
        let (graph, faults) =
            definitions.into_graph(settings.shutdown, &filter, roots, linked.post_processor.id);
        let findings = Findings { faults, raised };
        findings.conclude(graph, &processors, &settings.warnings.allow)
    }
}

/// The faults and the warnings that were found up to the wiring of the graph.
struct Findings {
    faults: Vec<Fault>,
    raised: Vec<Warning>,
}

impl Findings {
    /// Lets the processors check `graph`. Returns it with its warnings, or else every fault.
    fn conclude(
        mut self,
        mut graph: Graph,
        processors: &[Box<dyn DefinitionProcessor>],
        allowed: &[String],
    ) -> Result<Graph, Error> {
        for processor in processors {
            self.faults.extend(processor.validate(&graph));
            self.raised.extend(processor.warnings(&graph));
        }

        let warnings = warnings::gather(&graph, self.raised, allowed);
        if self.faults.is_empty() {
            graph.warnings = warnings;
            Ok(graph)
        } else {
            Err(validation_error(self.faults, &graph.config).with_warnings(warnings))
        }
    }
}

/// Builds the report of `faults`, without duplicates and with secrets masked.
fn validation_error(mut faults: Vec<Fault>, config: &Config) -> Error {
    // One bad key gives the same fault for everything that reads it.
    let mut seen = FxHashSet::default();
    faults.retain(|fault| seen.insert(fault.to_string()));

    let mask = |fault: Fault| fault.map_text(|line| config.mask_message(line));
    Error::invalid(faults.into_iter().map(mask).collect())
}

impl Definitions {
    fn into_graph(
        mut self,
        shutdown: ShutdownSettings,
        filter: &ScanFilter,
        mut roots: Roots,
        post_processor: TypeId,
    ) -> (Graph, Vec<Fault>) {
        self.sort();
        let orphan_views = self.take_orphan_views(filter);
        let bindings = if roots.is_empty() {
            bindings::select_providers(&mut self.active, &mut self.inactive)
        } else {
            roots.select(&mut self)
        };
        self.inactive
            .sort_by_key(|inactive| sort_key(&inactive.definition));

        let mut graph = Graph::new(
            self.config,
            self.active,
            bindings,
            self.inactive,
            orphan_views,
            self.kept_types,
            shutdown,
        );
        if roots.is_empty() {
            graph.displaced_needs = DisplacedNeeds::find(&graph, &mut self.faults);
        }

        let mut faults = self.faults.into_relevant();
        faults.extend(roots.faults(&graph));
        wiring::wire(&mut graph, &mut faults);
        order::arrange(&mut graph, post_processor, &mut faults);
        (graph, faults)
    }

    /// Returns the views that `#[remote]` added to types which are not components.
    fn take_orphan_views(&mut self, filter: &ScanFilter) -> Vec<AddedView> {
        if self.added_views.is_empty() {
            return Vec::new();
        }

        let inactive = self.inactive.iter().map(|inactive| &inactive.definition);
        for definition in self.active.iter().chain(inactive) {
            self.added_views.remove(&definition.key.id);
        }

        let mut orphan_views: Vec<_> = std::mem::take(&mut self.added_views)
            .into_values()
            .flatten()
            .collect();
        orphan_views.retain(|orphan| filter.covers(orphan.module, ""));
        orphan_views.sort_by_key(|orphan| (orphan.module, orphan.location.line()));
        orphan_views
    }

    /// Sorts the definitions by `order` and then by name, which is their order in injected
    /// collections. The result does not depend on the order in which they were linked.
    fn sort(&mut self) {
        let compare = |left: &Definition, right: &Definition| {
            let by_order = (left.order, left.name()).cmp(&(right.order, right.name()));
            by_order.then_with(|| sort_key(left).cmp(&sort_key(right)))
        };
        if self
            .active
            .is_sorted_by(|left, right| compare(left, right).is_le())
        {
            return;
        }

        // A definition is large, so sort the indexes and then move each definition into place.
        let mut positions = Vec::from_iter(0..self.active.len());
        positions.sort_by(|&left, &right| compare(&self.active[left], &self.active[right]));
        let mut unsorted = Vec::from_iter(self.active.drain(..).map(Some));
        let sorted = positions
            .into_iter()
            .filter_map(|position| unsorted[position].take());
        self.active.extend(sorted);
    }
}

/// Returns the key that orders definitions which are otherwise equal.
fn sort_key(definition: &Definition) -> (&'static str, u32, &'static str) {
    (
        definition.module,
        definition.location.line(),
        definition.key.full_name,
    )
}

type ByType<T> = FxHashMap<TypeId, Vec<T>>;
