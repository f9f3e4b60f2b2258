//! The inputs of planning that come from the binary rather than from the builder.

use std::any::TypeId;

use super::DefinitionProcessor;
use crate::definition::AddedView;
use crate::{Annotation, Definition};

/// The contents of the link-time table.
pub(crate) struct Linked {
    pub(crate) definitions: Vec<Definition>,
    pub(crate) views: Vec<AddedView>,
    pub(crate) annotations: Vec<Annotation>,
    pub(crate) processors: Vec<Box<dyn DefinitionProcessor>>,
    /// The `TypeId` of `dyn PostProcessor`, so that the plan can put post-processors first without
    /// depending on the trait.
    pub(crate) post_processor: TypeId,
}
