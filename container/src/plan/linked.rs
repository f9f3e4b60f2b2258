//! The input of a plan that comes from the binary rather than from the builder.

use std::any::TypeId;

use super::DefinitionProcessor;
use crate::definition::AddedView;
use crate::{Annotation, Definition};

/// What the link-time table holds.
pub(crate) struct Linked {
    pub(crate) definitions: Vec<Definition>,
    pub(crate) views: Vec<AddedView>,
    pub(crate) annotations: Vec<Annotation>,
    pub(crate) processors: Vec<Box<dyn DefinitionProcessor>>,
    /// The type `dyn PostProcessor`. The plan puts its providers first, and needs no more of the
    /// trait, which works with running instances.
    pub(crate) post_processor: TypeId,
}
