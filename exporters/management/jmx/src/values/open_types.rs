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

/// The items of the rows of a table, named as those of an MXBean's map are.
pub(super) fn row_of(cell: &OpenType) -> [OpenItem; 2] {
    [("key", OpenType::Text), ("value", cell.clone())].map(|(name, of)| OpenItem {
        name: name.to_owned(),
        description: name.to_owned(),
        of,
    })
}

/// Writes a `TreeMap` with an entry for each of the `items`.
pub(super) fn write_by_item(
    writer: &mut Writer,
    items: &[OpenItem],
    mut write: impl FnMut(&mut Writer, &OpenItem),
) {
    let mut sorted = Vec::from_iter(items);
    sorted.sort_by(|left, right| left.name.encode_utf16().cmp(right.name.encode_utf16()));
    writer.map(MapClass::TreeMap, items.len());
    for item in sorted {
        writer.text(&item.name);
        write(writer, item);
    }
    writer.end();
}

/// What is not settled is said to be text.
pub(crate) fn write_type(writer: &mut Writer, of: &OpenType) {
    match of {
        OpenType::Composite(items) if !items.is_empty() => write_composite_type(writer, items),
        OpenType::Table(cell) => {
            begin(writer, &TABULAR, &of.class_name(), "Map");
            writer.collection(Container::ArrayList, 1);
            writer.text("key");
            writer.end();
            write_composite_type(writer, &row_of(cell));
        }
        OpenType::Array(_) => write_array_type(writer, of),
        other => {
            let class = boxed_class(other);
            begin(writer, &SIMPLE, &class, &class);
        }
    }
}

pub(super) fn write_composite_type(writer: &mut Writer, items: &[OpenItem]) {
    begin(
        writer,
        &COMPOSITE,
        &OpenType::Composite(Vec::new()).class_name(),
        "Struct",
    );
    write_by_item(writer, items, |writer, item| writer.text(&item.description));
    write_by_item(writer, items, |writer, item| write_type(writer, &item.of));
}

fn write_array_type(writer: &mut Writer, mut element: &OpenType) {
    let mut dimensions = 0;
    while let OpenType::Array(inner) = element {
        (element, dimensions) = (inner, dimensions + 1);
    }
    // In a stream, the names are those of the boxes even for an array of primitives.
    let class = format!("{}L{};", "[".repeat(dimensions), boxed_class(element));
    begin(writer, &ARRAY, &class, &class);
    writer.field(Scalar::Int(dimensions as i32));
    writer.field(Scalar::Boolean(matches!(element, OpenType::Primitive(_))));
    write_type(writer, element);
}

fn boxed_class(of: &OpenType) -> String {
    match of {
        OpenType::Primitive(simple) => OpenType::Boxed(*simple).class_name(),
        OpenType::Any | OpenType::Void => OpenType::Text.class_name(),
        OpenType::Composite(items) if items.is_empty() => OpenType::Text.class_name(),
        other => other.class_name(),
    }
}

fn begin(writer: &mut Writer, kind: &'static Descriptor, class: &str, name: &str) {
    writer.object(kind);
    [class, name, name]
        .into_iter()
        .for_each(|text| writer.text(text));
}
