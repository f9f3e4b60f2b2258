//! The link-time table, in which the macros register components.
//!
//! The table is built by `linkme`, or by `inventory` if that feature is on. No other module knows
//! which. The two order the entries differently, so nothing may depend on their order.

use std::any::Any;
use std::panic::Location;
use std::sync::Arc;

use crate::definition::{AddedView, ViewSpec};
use crate::plan::Linked;
use crate::type_key::TypeKey;
use crate::{Annotation, Definition, DefinitionBuilder, DefinitionProcessor, Fault, PostProcessor};

/// One entry of the link-time table: a function that registers something.
#[derive(Debug)]
pub struct Entry(pub fn(&mut Registry));

/// The link-time table.
///
/// Its name has to stay. Under another name, a binary that also links the first release would get
/// two tables, and each container would silently miss the other's components.
#[cfg(not(feature = "inventory"))]
#[linkme::distributed_slice]
pub static WIREBEAN_ENTRIES: [Entry];

#[cfg(feature = "inventory")]
inventory::collect!(Entry);

#[cfg(feature = "inventory")]
pub use inventory as back_end;
#[cfg(not(feature = "inventory"))]
pub use linkme as back_end;

/// Puts a `fn(&mut Registry)` into the table.
#[cfg(not(feature = "inventory"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __register {
    ($register:expr) => {
        const _: () = {
            #[$crate::macro_support::back_end::distributed_slice(
                $crate::macro_support::WIREBEAN_ENTRIES
            )]
            #[linkme(crate = $crate::macro_support::back_end)]
            static ENTRY: $crate::macro_support::Entry = $crate::macro_support::Entry($register);
        };
    };
}

/// Puts a `fn(&mut Registry)` into the table.
#[cfg(feature = "inventory")]
#[doc(hidden)]
#[macro_export]
macro_rules! __register {
    ($register:expr) => {
        $crate::macro_support::back_end::submit! { $crate::macro_support::Entry($register) }
    };
}

/// Attaches a value to a type, as an [`Annotation`](crate::Annotation).
///
/// Write `annotate!(Warehouse, Audited { level: 2 });` wherever an item is allowed. Every component
/// of that type gets the annotation, and a processor can read it with
/// [`Definition::annotations`](crate::Definition::annotations).
#[macro_export]
macro_rules! annotate {
    ($target:ty, $value:expr $(,)?) => {
        $crate::__register!(|registry| {
            registry.annotate::<$target>(::core::module_path!(), $value)
        });
    };
}

/// Registers a [`DefinitionProcessor`](crate::DefinitionProcessor) for every container in the
/// binary.
///
/// Write `definition_processor!(MyProcessor);` wherever an item is allowed. The processor runs
/// regardless of which paths are scanned. This is how a library extends the container.
#[macro_export]
macro_rules! definition_processor {
    ($processor:expr $(,)?) => {
        $crate::__register!(|registry| registry.add_processor($processor));
    };
}

/// Returns the table, unless another release of wirebean has declared it too.
///
/// Cargo refuses two releases that have the `links` key, but the first release lacks it. linkme has
/// no way to report the second declaration other than by a panic.
#[cfg(not(feature = "inventory"))]
fn linked_entries() -> Result<&'static [Entry], Fault> {
    std::panic::catch_unwind(|| WIREBEAN_ENTRIES.static_slice()).map_err(|_| {
        let version = env!("CARGO_PKG_VERSION");
        Fault::new(format!(
            "two versions of wirebean are linked into this program: {version} and another"
        ))
        .note("they cannot share components, which is why linkme panicked about WIREBEAN_ENTRIES")
        .help(
            "find who uses each with `cargo tree --duplicates`, \
             and make every crate use one version",
        )
    })
}

/// Collects what the entries of the link-time table register. Each container fills its own.
#[derive(Default)]
pub struct Registry {
    definitions: Vec<Definition>,
    views: Vec<AddedView>,
    annotations: Vec<Annotation>,
    /// Each processor with the name of its type, which is used to sort them.
    processors: Vec<(&'static str, Box<dyn DefinitionProcessor>)>,
}

impl Registry {
    /// Runs every entry of the table. Sorts the views, annotations and processors, so that their
    /// order does not depend on the linker. The plan sorts the definitions.
    pub(crate) fn collect() -> Result<Linked, Fault> {
        #[cfg(feature = "inventory")]
        let entries = inventory::iter::<Entry>.into_iter();
        #[cfg(not(feature = "inventory"))]
        let entries = linked_entries()?.iter();

        let mut registry = Self::default();
        registry.definitions.reserve(entries.size_hint().0);
        for entry in entries {
            (entry.0)(&mut registry);
        }

        registry.views.sort_by_key(|added| added.view.key.full_name);
        let place = |annotation: &Annotation| (annotation.module(), annotation.location().line());
        registry.annotations.sort_by_key(place);
        registry.processors.sort_by_key(|(name, _)| *name);

        let processors = registry.processors.into_iter();
        Ok(Linked {
            definitions: registry.definitions,
            views: registry.views,
            annotations: registry.annotations,
            processors: processors.map(|(_, processor)| processor).collect(),
            post_processor: TypeKey::of::<dyn PostProcessor>(),
        })
    }

    /// Registers a component that `module` declares as the type or function `item`.
    pub fn add<T: ?Sized>(
        &mut self,
        module: &'static str,
        item: &'static str,
        builder: DefinitionBuilder<T>,
    ) {
        self.add_definition(module, item, builder.definition);
    }

    #[inline(never)]
    fn add_definition(
        &mut self,
        module: &'static str,
        item: &'static str,
        mut definition: Box<Definition>,
    ) {
        definition.module = module;
        definition.item = item;
        self.definitions.push(*definition);
    }

    /// Makes every component of the type `T` injectable as `V` too.
    #[track_caller]
    pub fn add_view<T, V>(&mut self, module: &'static str, cast: fn(Arc<T>) -> Arc<V>)
    where
        T: ?Sized + 'static,
        V: ?Sized + Send + Sync + 'static,
    {
        self.views.push(AddedView {
            target: TypeKey::of::<T>(),
            view: ViewSpec::new(cast),
            module,
            location: Location::caller(),
        });
    }

    /// Attaches `value` to the type `T`.
    #[track_caller]
    pub fn annotate<T: ?Sized + 'static>(
        &mut self,
        module: &'static str,
        value: impl Any + Send + Sync,
    ) {
        self.annotations
            .push(Annotation::new(TypeKey::of::<T>(), module, value));
    }

    /// Registers a definition processor.
    pub fn add_processor<Processor: DefinitionProcessor>(&mut self, processor: Processor) {
        let name = std::any::type_name::<Processor>();
        self.processors.push((name, Box::new(processor)));
    }
}
