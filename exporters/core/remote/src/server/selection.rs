//! Decides which components are exported: the `#[remote]` ones, and the replacements that are asked
//! to take their places.

use wirebean_container::{Definition, Graph, StandIn};

use super::{ExportAnnotation, ServerPlan};
use crate::ProtocolSettings;

/// One component, and one service as which it is exported.
#[derive(Clone, Copy)]
pub(super) struct Selected {
    /// The index of the component in [`Graph::definitions`].
    pub(super) component: usize,
    pub(super) annotation: ExportAnnotation,
}

#[derive(Default)]
pub(super) struct Selection {
    /// The exports, sorted by component. Their tables may still disable them.
    pub(super) exports: Vec<Selected>,
    /// The exports that a replacement could take over, but is not asked to.
    pub(super) unasked: Vec<Selected>,
}

impl Selection {
    /// Returns the annotations whose tables this process has a use for.
    pub(super) fn annotations(&self) -> impl Iterator<Item = &ExportAnnotation> {
        self.exports.iter().map(|export| &export.annotation)
    }
}

impl ServerPlan {
    pub(super) fn select(&self, graph: &Graph) -> Selection {
        let mut selection = Selection::default();
        for (component, definition) in graph.definitions().iter().enumerate() {
            if let Some(stand_in) = StandIn::of(definition) {
                self.select_stand_in(component, definition, stand_in, &mut selection);
            }
        }

        // An original that is held by its own type is still active, and gives up its export.
        let taken_over = Vec::from_iter(selection.annotations().copied());
        for (component, definition) in graph.definitions().iter().enumerate() {
            for &annotation in definition.annotations::<ExportAnnotation>() {
                if !taken_over
                    .iter()
                    .any(|taken| taken.is_same_export(&annotation))
                {
                    selection.exports.push(Selected {
                        component,
                        annotation,
                    });
                }
            }
        }
        selection.exports.sort_by_key(|export| export.component);
        selection
    }

    /// Adds the exports of the replacement `definition`. Replacing a service does not by itself
    /// open the replacement to the network: a root or `enabled = true` has to ask for that.
    fn select_stand_in(
        &self,
        component: usize,
        definition: &Definition,
        stand_in: &StandIn,
        selection: &mut Selection,
    ) {
        let mut annotations = inherited_exports(definition, stand_in);
        let mut is_root = stand_in.is_root();
        if annotations.is_empty() && stand_in.replaces_every_provider() {
            // A test of a client may link the contract alone, with no `#[remote]` impl of it.
            annotations.extend(self.plain_export(definition));
            is_root = stand_in.is_root_by_its_type();
        }

        for annotation in annotations {
            let selected = Selected {
                component,
                annotation,
            };
            match self.written_enabled(&annotation) {
                Some(true) => selection.exports.push(selected),
                None if is_root => selection.exports.push(selected),
                None => selection.unasked.push(selected),
                Some(false) => {}
            }
        }
    }

    /// Returns the export that a bare `#[remote]` would give a provider of a service's trait.
    fn plain_export(&self, definition: &Definition) -> Option<ExportAnnotation> {
        let mut services = self.services.iter();
        let service = services.find(|service| (service.is_provided_by)(definition))?;
        Some(ExportAnnotation {
            service: service.service,
            name: None,
            protocols: None,
            is_provided_by: service.is_provided_by,
            handler: service.handler,
        })
    }

    /// Returns the key `enabled` of the export's table, or `None` if the table leaves it out.
    fn written_enabled(&self, annotation: &ExportAnnotation) -> Option<bool> {
        let (table, _) = self.export_table(annotation.name())?;
        let written = ProtocolSettings::for_export(&self.config, table).get("enabled");
        // A value that cannot be read counts as true, so that the table's fault is reported.
        written.unwrap_or(Some(true))
    }
}

/// Returns the distinct exports that the originals have for the trait which `definition` replaces.
fn inherited_exports(definition: &Definition, stand_in: &StandIn) -> Vec<ExportAnnotation> {
    let is_for_trait = |annotation: &ExportAnnotation| (annotation.is_provided_by)(definition);
    let mut distinct: Vec<ExportAnnotation> = Vec::new();
    for annotation in stand_in.original_annotations(is_for_trait) {
        if !distinct
            .iter()
            .any(|known| known.is_same_export(annotation))
        {
            distinct.push(*annotation);
        }
    }
    distinct
}
