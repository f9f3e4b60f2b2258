//! Converts between Rust values and Java values.

use serde::Serialize;
use serde::de::DeserializeOwned;
use wirebean_java::{Catalog, Encoder, Error, Excess, Item, Mapping, Reader, Tree};
use wirebean_remote::{Format, Value, ValueError, ValueType};

/// The mapping of values to Java's, which is the same for every Java protocol.
#[derive(Debug)]
pub struct JavaFormat;

/// The tree that a value is added to, and the value's mapping.
pub struct Destination<'a> {
    tree: &'a mut Tree<'static>,
    catalog: &'static Catalog,
    mapping: &'static Mapping,
}

/// One Java value, and the position of its mapping among those of the reader.
pub struct Source<'a> {
    reader: &'a Reader<'a>,
    position: usize,
    value: wirebean_java::Value,
}

impl Format for JavaFormat {
    type Writer<'a> = Destination<'a>;
    type Reader<'a> = Source<'a>;

    fn serialize<T: Serialize>(value: &T, to: &mut Destination<'_>) -> Result<(), ValueError> {
        value
            .serialize(Encoder::new(to.tree, to.catalog, to.mapping))
            .map_err(value_error)
    }

    fn deserialize<T: DeserializeOwned>(from: &mut Source<'_>) -> Result<T, ValueError> {
        T::deserialize(from.reader.decoder(from.position, from.value)).map_err(value_error)
    }
}

/// Adds `value` to `tree`.
pub(crate) fn write_value(
    value: &Value,
    tree: &mut Tree<'static>,
    catalog: &'static Catalog,
    mapping: &'static Mapping,
) -> Result<Item<'static>, ValueError> {
    JavaFormat::write(
        value,
        &mut Destination {
            tree,
            catalog,
            mapping,
        },
    )?;
    Ok(tree.take())
}

/// Reads `value` as the type `of`, by the reader's mapping at `position`.
pub(crate) fn read_value(
    of: &'static ValueType,
    reader: &Reader<'_>,
    position: usize,
    value: wirebean_java::Value,
) -> Result<Value, ValueError> {
    JavaFormat::read(
        of,
        &mut Source {
            reader,
            position,
            value,
        },
    )
}

pub(crate) fn value_error(error: Error) -> ValueError {
    match error.excess() {
        Some(Excess::Depth) => ValueError::too_deep(),
        Some(Excess::Size) => ValueError::too_large(),
        None => ValueError::invalid(error),
    }
}
