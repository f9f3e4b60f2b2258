//! Writes open data.

use serde_json::{Map, Value};
use wirebean_java::{Container, MapClass};
use wirebean_java_io::{Descriptor, Writer};
use wirebean_management::connector::{OpenItem, OpenType};

use super::open_types::{row_of, write_by_item, write_composite_type, write_type};
use super::open_value::{Open, scalar};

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

impl Open {
    pub(crate) fn write(&self, writer: &mut Writer) {
        write(writer, &self.of, &self.value);
    }
}

fn write(writer: &mut Writer, of: &OpenType, value: &Value) {
    match (of, value) {
        (OpenType::Primitive(simple), _) if let Some(scalar) = scalar(*simple, value) => {
            writer.boxed(scalar)
        }
        (_, Value::Null) => writer.null(),
        (OpenType::Boxed(simple), _) if let Some(scalar) = scalar(*simple, value) => {
            writer.boxed(scalar)
        }
        (OpenType::Array(element), Value::Array(elements)) => {
            writer.array(of.class_name(), elements.len());
            for value in elements {
                match &**element {
                    OpenType::Primitive(simple) if let Some(scalar) = scalar(*simple, value) => {
                        writer.field(scalar)
                    }
                    other => write(writer, other, value),
                }
            }
        }
        (OpenType::Composite(items), _) => write_composite(writer, items, |name| value.get(name)),
        (OpenType::Table(cell), Value::Object(entries)) => {
            write_rows(writer, &row_of(cell), entries);
            write_type(writer, of);
        }
        (_, Value::String(text)) => writer.text(text),
        (_, other) => writer.text(&other.to_string()),
    }
}

fn write_composite<'a>(
    writer: &mut Writer,
    items: &[OpenItem],
    field: impl Fn(&str) -> Option<&'a Value>,
) {
    writer.object(&COMPOSITE);
    write_composite_type(writer, items);
    write_by_item(writer, items, |writer, item| match field(&item.name) {
        Some(value) => write(writer, &item.of, value),
        None => writer.null(),
    });
}

fn write_rows(writer: &mut Writer, row: &[OpenItem], entries: &Map<String, Value>) {
    writer.object(&TABULAR);
    writer.map(MapClass::LinkedHashMap, entries.len());
    for (key, value) in entries {
        writer.collection(Container::ArrayList, 1);
        writer.text(key);
        writer.end();
        let key = Value::from(key.as_str());
        write_composite(writer, row, |name| {
            Some(if name == "key" { &key } else { value })
        });
    }
    writer.end();
}
