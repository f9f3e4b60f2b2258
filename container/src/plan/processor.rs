//! The seam that sees definitions.

use std::any::Any;
use std::fmt;

use serde::de::DeserializeOwned;

use super::{ByType, Graph, Inactive, Reason};
use crate::definition::AddedView;
use crate::{Annotation, Config, Definition, Fault};

/// Adds or removes definitions, by what the configuration and the other definitions say.
///
/// It runs before anything is built, and can reach no instance. Register one for a single
/// container with [`ContainerBuilder::definition_processor`](crate::ContainerBuilder::definition_processor),
/// or for all with [`definition_processor!`](crate::definition_processor).
pub trait DefinitionProcessor: Send + 'static {
    /// Edits the definitions that are left after scanning and conditions.
    fn process(&self, definitions: &mut Definitions);

    /// Finds faults in the final graph, after replacements and fallbacks. They join the report.
    fn validate(&self, graph: &Graph) -> Vec<Fault> {
        let _ = graph;
        Vec::new()
    }

    /// Its place among the processors, lowest first. Among equals, the builder's come first, in the
    /// order given, and then the linked ones, by the names of their types.
    fn order(&self) -> i32 {
        0
    }
}

/// The active definitions of a container that has not started, and its configuration.
pub struct Definitions {
    pub(super) config: Config,
    profiles: Vec<String>,
    pub(super) active: Vec<Definition>,
    pub(super) inactive: Vec<Inactive>,
    pub(super) faults: Vec<Fault>,
    pub(super) added_views: ByType<AddedView>,
    annotations: Vec<Annotation>,
    annotations_by_type: ByType<usize>,
    tables_read: Vec<String>,
}

impl Definitions {
    pub(super) fn new(config: Config, profiles: Vec<String>) -> Self {
        Self {
            config,
            profiles,
            active: Vec::new(),
            inactive: Vec::new(),
            faults: Vec::new(),
            added_views: ByType::default(),
            annotations: Vec::new(),
            annotations_by_type: ByType::default(),
            tables_read: Vec::new(),
        }
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Reads a table that is yours alone. A bad value, and each key that `T` has no field for,
    /// joins the report; `None` means that there was a bad value.
    pub fn settings<T: DeserializeOwned>(&mut self, key: &str) -> Option<T> {
        shared_settings(self, key, &[])
    }

    /// The active definitions.
    pub fn iter(&self) -> impl Iterator<Item = &Definition> {
        self.active.iter()
    }

    /// Every annotation in the binary whose value is an `A`, whether or not its type is a component
    /// and whatever is scanned.
    pub fn linked<A: Any>(&self) -> impl Iterator<Item = (&A, &Annotation)> {
        let annotations = self.annotations.iter();
        annotations.filter_map(|annotation| Some((annotation.value()?, annotation)))
    }

    /// Adds a definition. Its conditions apply, and scanning does not.
    pub fn add(&mut self, definition: impl Into<Definition>) {
        self.admit(None, definition.into());
    }

    /// Removes the definitions that `remove` picks. Whoever then misses one is told `reason`.
    pub fn remove(&mut self, reason: &str, mut remove: impl FnMut(&Definition) -> bool) {
        let removed = self.active.extract_if(.., |definition| remove(definition));
        self.inactive.extend(removed.map(|definition| Inactive {
            definition,
            reason: Reason::Removed(reason.to_owned()),
        }));
    }

    /// Adds a fault to the report, which keeps the container from starting.
    pub fn report(&mut self, fault: impl Into<Fault>) {
        self.faults.push(fault.into());
    }

    pub(super) fn was_read(&self, table: &str) -> bool {
        self.tables_read.iter().any(|read| read == table)
    }

    /// Takes in what `impl` blocks and annotations add to types.
    pub(super) fn link(&mut self, annotations: Vec<Annotation>, views: Vec<AddedView>) {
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

    pub(super) fn admit(&mut self, objection: Option<Reason>, mut definition: Definition) {
        // What is attached to a trait describes the trait, not each factory that returns it.
        if !definition.key.is_trait() {
            let id = definition.key.id;
            for added in self.added_views.get(&id).into_iter().flatten() {
                definition.add_view(added.view.clone());
            }
            let attached = self.annotations_by_type.get(&id).into_iter().flatten();
            let attached = attached.map(|&index| self.annotations[index].clone());
            definition.annotations.extend(attached);
        }
        match objection.or_else(|| self.unmet_condition(&definition)) {
            Some(reason) => self.inactive.push(Inactive { definition, reason }),
            None => self.active.push(definition),
        }
    }

    fn unmet_condition(&mut self, definition: &Definition) -> Option<Reason> {
        definition.conditions.iter().find_map(|&condition| {
            let objection = condition.objection(&self.config, &self.profiles);
            let objection = objection.unwrap_or_else(|fault| {
                self.faults
                    .push(fault.note(format!("it is the condition of {definition}")));
                Some("its condition cannot be read".to_owned())
            })?;
            Some(Reason::Condition {
                condition,
                objection,
            })
        })
    }
}

/// Like [`Definitions::settings`], for a table in which other readers have keys too.
///
/// Each of `foreign_keys` is a whole key, such as `remote.exports.*.line_mode`. A `*` stands for any
/// member of a table or an array.
pub fn shared_settings<T: DeserializeOwned>(
    definitions: &mut Definitions,
    key: &str,
    foreign_keys: &[String],
) -> Option<T> {
    let (settings, faults) = definitions.config.get_strictly(key, foreign_keys);
    definitions.faults.extend(faults);
    definitions.tables_read.push(key.to_owned());
    settings
}

impl fmt::Debug for Definitions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(&self.active).finish()
    }
}
