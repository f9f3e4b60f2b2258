//! Writes the `OpenType` objects that describe open data.

use wirebean_java::{Container, MapClass, Primitive, Scalar};
use wirebean_java_io::{Descriptor, Writer};
use wirebean_management::connector::{OpenItem, OpenType};

static OPEN_TYPE: Descriptor =
    Descriptor::new("javax.management.openmbean.OpenType", -9195195325186646468).objects(&[
        "className",
        "description",
        "typeName",
    ]);
static SIMPLE: Descriptor =
    Descriptor::new("javax.management.openmbean.SimpleType", 2215577471957694503)
        .extending(&OPEN_TYPE);
static ARRAY: Descriptor =
    Descriptor::new("javax.management.openmbean.ArrayType", 720504429830309770)
        .primitives(&[
            (Primitive::Int, "dimension"),
            (Primitive::Boolean, "primitiveArray"),
        ])
        .objects(&["elementType"])
        .extending(&OPEN_TYPE);
static COMPOSITE: Descriptor = Descriptor::new(
    "javax.management.openmbean.CompositeType",
    -5366242454346948798,
)
.objects(&["nameToDescription", "nameToType"])
.extending(&OPEN_TYPE);
static TABULAR: Descriptor = Descriptor::new(
    "javax.management.openmbean.TabularType",
    6554071860220659261,
)
.objects(&["indexNames", "rowType"])
.extending(&OPEN_TYPE);

/// Returns the items of a table's row. They have the names that an MXBean uses for a map's entry.
pub(super) fn row_items(cell_type: &OpenType) -> [OpenItem; 2] {
    let item = |name: &str, item_type| OpenItem {
        name: name.to_owned(),
        description: name.to_owned(),
        open_type: item_type,
    };
    [
        item("key", OpenType::Text),
        item("value", cell_type.clone()),
    ]
}

/// Writes a `TreeMap` from the name of each item to whatever `write_value` writes for that item.
pub(super) fn write_item_map(
    writer: &mut Writer,
    items: &[OpenItem],
    mut write_value: impl FnMut(&mut Writer, &OpenItem),
) {
    // Java expects the entries in its own order for strings, which compares UTF-16 code units.
    let mut sorted = Vec::from_iter(items);
    sorted.sort_by(|left, right| left.name.encode_utf16().cmp(right.name.encode_utf16()));

    writer.map(MapClass::TreeMap, items.len());
    for item in sorted {
        writer.text(&item.name);
        write_value(writer, item);
    }
    writer.end();
}

/// Writes `open_type` as a Java `OpenType`. A type that Java cannot describe, such as `Any`, is
/// written as the type of a string.
pub(crate) fn write_type(writer: &mut Writer, open_type: &OpenType) {
    match open_type {
        OpenType::Composite(items) if !items.is_empty() => write_composite_type(writer, items),
        OpenType::Table(cell_type) => {
            begin_type(writer, &TABULAR, &open_type.class_name(), "Map");
            // The names of the items that index the table.
            writer.collection(Container::ArrayList, 1);
            writer.text("key");
            writer.end();
            write_composite_type(writer, &row_items(cell_type));
        }
        OpenType::Array(_) => write_array_type(writer, open_type),
        other => {
            let class = boxed_class_name(other);
            begin_type(writer, &SIMPLE, &class, &class);
        }
    }
}

pub(super) fn write_composite_type(writer: &mut Writer, items: &[OpenItem]) {
    let class = OpenType::Composite(Vec::new()).class_name();
    begin_type(writer, &COMPOSITE, &class, "Struct");
    write_item_map(writer, items, |writer, item| writer.text(&item.description));
    write_item_map(writer, items, |writer, item| {
        write_type(writer, &item.open_type);
    });
}

fn write_array_type(writer: &mut Writer, array_type: &OpenType) {
    let mut element = array_type;
    let mut dimensions = 0;
    while let OpenType::Array(inner) = element {
        element = inner;
        dimensions += 1;
    }

    // The serialised form names the boxed class, even for an array of primitives.
    let class = format!("{}L{};", "[".repeat(dimensions), boxed_class_name(element));
    begin_type(writer, &ARRAY, &class, &class);
    writer.field(Scalar::Int(dimensions as i32));
    writer.field(Scalar::Boolean(matches!(element, OpenType::Primitive(_))));
    write_type(writer, element);
}

fn boxed_class_name(open_type: &OpenType) -> String {
    match open_type {
        OpenType::Primitive(simple) => OpenType::Boxed(*simple).class_name(),
        OpenType::Any | OpenType::Void => OpenType::Text.class_name(),
        OpenType::Composite(items) if items.is_empty() => OpenType::Text.class_name(),
        other => other.class_name(),
    }
}

/// Begins an object of `subclass`, and writes the fields that it inherits from `OpenType`.
fn begin_type(
    writer: &mut Writer,
    subclass: &'static Descriptor,
    class_name: &str,
    type_name: &str,
) {
    let description = type_name;
    writer.object(subclass);
    writer.text(class_name);
    writer.text(description);
    writer.text(type_name);
}
