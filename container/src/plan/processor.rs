//! Definition processors: the extension point that edits definitions before anything is built.

use std::any::Any;
use std::fmt;

use serde::de::DeserializeOwned;

use super::{ByType, EarlyFaults, Graph, Inactive, InactiveReason};
use crate::definition::AddedView;
use crate::type_key::TypeKey;
use crate::{Annotation, Config, Definition, Fault, Warning};

/// Adds or removes definitions, based on the configuration and on the other definitions.
///
/// A definition processor runs before any component is built, so it has no access to instances. To
/// see instances, write a [`PostProcessor`](crate::PostProcessor).
///
/// Register a processor for one container with
/// [`ContainerBuilder::definition_processor`](crate::ContainerBuilder::definition_processor), or
/// for every container in the binary with [`definition_processor!`](crate::definition_processor).
pub trait DefinitionProcessor: Send + 'static {
    /// Edits the definitions. Components that scanning or a condition has rejected are already left
    /// out.
    ///
    /// [Roots](crate::ContainerBuilder::root) are applied later, because they may hold what a
    /// processor adds. Report a fault of one component from [`validate`](Self::validate), which
    /// sees only the components that remain.
    fn process(&self, definitions: &mut Definitions);

    /// Checks the final graph, after replacements, precedence and roots have been applied.
    ///
    /// The returned faults are added to the container's report, and prevent it from starting. The
    /// default implementation finds none.
    fn validate(&self, graph: &Graph) -> Vec<Fault> {
        let _ = graph;
        Vec::new()
    }

    /// Returns the warnings about the final graph. The default implementation finds none.
    ///
    /// This is called after [`validate`](Self::validate), even if there are faults.
    fn warnings(&self, graph: &Graph) -> Vec<Warning> {
        let _ = graph;
        Vec::new()
    }

    /// Returns the position of this processor among all processors, lowest first. The default is 0.
    ///
    /// Among processors with the same value, those given to the builder run first, in the order
    /// given. Those from `definition_processor!` follow, sorted by the names of their types.
    fn order(&self) -> i32 {
        0
    }
}

/// The active definitions and the configuration of a container that has not started yet.
///
/// A [`DefinitionProcessor`] receives this to inspect and edit.
pub struct Definitions {
    pub(super) config: Config,
    profiles: Vec<String>,
    pub(super) active: Vec<Definition>,
    pub(super) inactive: Vec<Inactive>,
    pub(super) faults: EarlyFaults,
    pub(super) warnings: Vec<Warning>,
    pub(super) has_roots: bool,
    /// The types whose providers stay, whatever the roots are.
    pub(super) kept_types: Vec<TypeKey>,
    pub(super) added_views: ByType<AddedView>,
    annotations: Vec<Annotation>,
    /// Indexes into `annotations`.
    annotations_by_type: ByType<usize>,
    /// The keys of the tables that were read as settings.
    tables_read: Vec<String>,
}

impl Definitions {
    pub(super) fn new(config: Config, profiles: Vec<String>) -> Self {
        Self {
            config,
            profiles,
            active: Vec::new(),
            inactive: Vec::new(),
            faults: EarlyFaults::default(),
            warnings: Vec::new(),
            has_roots: false,
            kept_types: Vec::new(),
            added_views: ByType::default(),
            annotations: Vec::new(),
            annotations_by_type: ByType::default(),
            tables_read: Vec::new(),
        }
    }

    /// Returns the configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Reads the table at `key`, which no other code should have keys in.
    ///
    /// Unlike [`Config::get`], this method reports each key that `T` has no field for as a fault,
    /// so that a misspelt key prevents the container from starting. If the table cannot be read as
    /// a `T`, it reports that fault too and returns `None`.
    pub fn settings<T: DeserializeOwned>(&mut self, key: &str) -> Option<T> {
        shared_settings(self, key, &[])
    }

    /// Returns an iterator over the active definitions.
    pub fn iter(&self) -> impl Iterator<Item = &Definition> {
        self.active.iter()
    }

    /// Returns every annotation in the binary whose value is an `A`, together with that value.
    ///
    /// This includes annotations on types that are not components, and in modules that are not
    /// scanned.
    pub fn linked<A: Any>(&self) -> impl Iterator<Item = (&A, &Annotation)> {
        let annotations = self.annotations.iter();
        annotations.filter_map(|annotation| Some((annotation.value()?, annotation)))
    }

    /// Adds a definition.
    ///
    /// Its conditions still apply, but the scanned and excluded paths do not.
    pub fn add(&mut self, definition: impl Into<Definition>) {
        self.admit(None, definition.into());
    }

    /// Removes the definitions for which `remove` returns `true`.
    ///
    /// If another component needs a removed one, the error message shows `reason`.
    pub fn remove(&mut self, reason: &str, mut remove: impl FnMut(&Definition) -> bool) {
        let removed = self.active.extract_if(.., |definition| remove(definition));
        self.inactive.extend(removed.map(|definition| Inactive {
            definition,
            reason: InactiveReason::Removed(reason.to_owned()),
        }));
    }

    /// Adds a fault to the container's report. Any fault prevents the container from starting.
    pub fn report(&mut self, fault: impl Into<Fault>) {
        self.faults.push(fault.into());
    }

    /// Adds a warning, which does not prevent the container from starting.
    pub fn warn(&mut self, warning: Warning) {
        self.warnings.push(warning);
    }

    pub(super) fn was_read(&self, table: &str) -> bool {
        self.tables_read.iter().any(|read| read == table)
    }

    /// Indexes the linked annotations and views by their target type, for [`admit`](Self::admit).
    pub(super) fn index_linked(&mut self, annotations: Vec<Annotation>, views: Vec<AddedView>) {
        for (index, annotation) in annotations.iter().enumerate() {
            let of_type = self.annotations_by_type.entry(annotation.target.id);
            of_type.or_default().push(index);
        }
        self.annotations = annotations;
        for view in views {
            self.added_views
                .entry(view.target.id)
                .or_default()
                .push(view);
        }
    }

    /// Adds the linked views and annotations to `definition`, and stores it. It is inactive if
    /// there is a `rejection`, or if one of its conditions does not hold.
    pub(super) fn admit(&mut self, rejection: Option<InactiveReason>, mut definition: Definition) {
        // An annotation on a trait describes the trait, and not each factory that returns it.
        if !definition.key.is_trait() {
            let id = definition.key.id;
            for added in self.added_views.get(&id).into_iter().flatten() {
                definition.add_view(added.view.clone());
            }
            let attached = self.annotations_by_type.get(&id).into_iter().flatten();
            let attached = attached.map(|&index| self.annotations[index].clone());
            definition.annotations.extend(attached);
        }

        match rejection.or_else(|| self.unmet_condition(&mut definition)) {
            Some(reason) => self.inactive.push(Inactive { definition, reason }),
            None => self.active.push(definition),
        }
    }

    /// Returns the first condition of `definition` that does not hold. A condition that cannot be
    /// evaluated does not hold, and is also reported as a fault.
    fn unmet_condition(&mut self, definition: &mut Definition) -> Option<InactiveReason> {
        for &condition in &definition.conditions {
            let explanation = match condition.unmet_reason(&self.config, &self.profiles) {
                Ok(None) => continue,
                Ok(Some(explanation)) => explanation,
                Err(fault) => {
                    let note = format!("it is the condition of {definition}");
                    self.faults.push_for(definition, fault.note(note));
                    "its condition cannot be read".to_owned()
                }
            };
            return Some(InactiveReason::Condition {
                condition,
                explanation,
            });
        }
        None
    }
}

/// Reads a table like [`Definitions::settings`], where some of its keys belong to other readers.
///
/// `foreign_keys` lists those keys, so that they are not reported as unknown. Each is a full key,
/// such as `remote.exports.*.line_mode`. A `*` matches any member of a table or an array.
pub fn shared_settings<T: DeserializeOwned>(
    definitions: &mut Definitions,
    key: &str,
    foreign_keys: &[String],
) -> Option<T> {
    let (settings, faults) = definitions.config.get_strict(key, foreign_keys);
    definitions.faults.extend(faults);
    definitions.tables_read.push(key.to_owned());
    settings
}

impl fmt::Debug for Definitions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(&self.active).finish()
    }
}
