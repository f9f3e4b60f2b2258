//! The inputs of planning that come from the binary rather than from the builder.

use super::{DefinitionProcessor, Graph};
use crate::definition::AddedView;
use crate::type_key::TypeKey;
use crate::{Annotation, Definition, Fault, Warning};

/// The remedy for components that a C linker has dropped. No code refers to an entry of the table,
/// so the linker takes it from an archive only by chance.
pub(super) const WHOLE_ARCHIVE: &str =
    "a `staticlib` keeps its components only if it is linked with `--whole-archive`";

/// The contents of the link-time table.
pub(crate) struct Linked {
    pub(crate) definitions: Vec<Definition>,
    pub(crate) views: Vec<AddedView>,
    pub(crate) annotations: Vec<Annotation>,
    pub(crate) processors: Vec<Box<dyn DefinitionProcessor>>,
    /// The type `dyn PostProcessor`, so that the plan can put post-processors first without
    /// depending on the trait.
    pub(crate) post_processor: TypeKey,
}

impl Graph {
    /// Warns if the application has no component at all, whether active or not.
    pub(super) fn no_components_warning(&self) -> Option<Warning> {
        if !self.all_definitions().all(Definition::is_internal) {
            return None;
        }
        let fault = Fault::new("no component is linked into this program").help(format!(
            "a crate that the binary never names is not linked: add `use that_crate as _;`. \
             Also, {WHOLE_ARCHIVE}"
        ));
        Some(Warning::new("no-components", "program", fault))
    }

    /// Returns whether the linker may have dropped the crate that declares `key`, because no
    /// component comes from that crate.
    pub(super) fn may_lack_crate_of(&self, key: TypeKey) -> bool {
        let Some((home, _)) = key.path().split_once("::") else {
            return false;
        };
        let is_from_home =
            |definition: &Definition| definition.module.split("::").next() == Some(home);
        let is_library = ["std", "core", "alloc"].contains(&home) || home.starts_with("wirebean_");
        !is_library && !self.all_definitions().any(is_from_home)
    }

    pub(super) fn all_definitions(&self) -> impl Iterator<Item = &Definition> {
        let inactive = self.inactive.iter().map(|inactive| &inactive.definition);
        self.definitions.iter().chain(inactive)
    }
}
