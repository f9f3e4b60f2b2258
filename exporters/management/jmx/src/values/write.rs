//! Writes a value as JMX's open data.

use serde_json::{Map, Value};
use wirebean_java::{Container, MapClass};
use wirebean_java_io::{Descriptor, Writer};
use wirebean_management::connector::{OpenItem, OpenType};

use super::open_types::{row_items, write_composite_type, write_item_map, write_type};
use super::open_value::{OpenValue, to_scalar};

pub(super) static COMPOSITE: Descriptor = Descriptor::new(
    "javax.management.openmbean.CompositeDataSupport",
    8003518976613702244,
)
.objects(&["compositeType", "contents"]);
pub(super) static TABULAR: Descriptor = Descriptor::new(
    "javax.management.openmbean.TabularDataSupport",
    5720150593236309827,
)
.objects(&["dataMap", "tabularType"]);

impl OpenValue {
    pub(crate) fn write(&self, writer: &mut Writer) {
        write_value(writer, &self.open_type, &self.value);
    }
}

fn write_value(writer: &mut Writer, open_type: &OpenType, value: &Value) {
    match (open_type, value) {
        // This comes before the arm for null, because a null `float` or `double` is written as NaN.
        (OpenType::Primitive(simple), _) if let Some(scalar) = to_scalar(*simple, value) => {
            writer.boxed(scalar);
        }
        (_, Value::Null) => writer.null(),
        (OpenType::Boxed(simple), _) if let Some(scalar) = to_scalar(*simple, value) => {
            writer.boxed(scalar);
        }
        (OpenType::Array(element_type), Value::Array(elements)) => {
            writer.array(open_type.class_name(), elements.len());
            for element in elements {
                write_element(writer, element_type, element);
            }
        }
        (OpenType::Composite(items), _) => write_composite(writer, items, |name| value.get(name)),
        (OpenType::Table(cell_type), Value::Object(entries)) => {
            begin_table(writer, &row_items(cell_type), entries);
            write_type(writer, open_type);
        }
        (_, Value::String(text)) => writer.text(text),
        (_, other) => writer.text(&other.to_string()),
    }
}

/// Writes one element of an array. The elements of a primitive array are not boxed.
fn write_element(writer: &mut Writer, element_type: &OpenType, element: &Value) {
    if let OpenType::Primitive(simple) = element_type
        && let Some(scalar) = to_scalar(*simple, element)
    {
        writer.field(scalar);
    } else {
        write_value(writer, element_type, element);
    }
}

fn write_composite<'a>(
    writer: &mut Writer,
    items: &[OpenItem],
    value_of_item: impl Fn(&str) -> Option<&'a Value>,
) {
    writer.object(&COMPOSITE);
    write_composite_type(writer, items);
    write_item_map(writer, items, |writer, item| {
        match value_of_item(&item.name) {
            Some(value) => write_value(writer, &item.open_type, value),
            None => writer.null(),
        }
    });
}

/// Begins a `TabularDataSupport`, and writes its rows. The caller then writes the table's type.
fn begin_table(writer: &mut Writer, row_items: &[OpenItem], entries: &Map<String, Value>) {
    writer.object(&TABULAR);
    writer.map(MapClass::LinkedHashMap, entries.len());
    for (key, value) in entries {
        // A row is stored under the list of its index values, which here is only the key.
        writer.collection(Container::ArrayList, 1);
        writer.text(key);
        writer.end();

        let key = Value::from(key.as_str());
        write_composite(writer, row_items, |name| {
            Some(if name == "key" { &key } else { value })
        });
    }
    writer.end();
}
