//! Writes a proxy's argument as the Java class that the remote bean declares for the parameter.

use serde_json::{Map, Value};
use wirebean_java::{Container, MapClass, Scalar};
use wirebean_java_io::Writer;
use wirebean_management::connector::OpenType;

use crate::values::{OpenValue, member_type, write_object_name};

/// Writes `value` as an instance of `class`. The error says why that is not possible.
///
/// `trait_type` is the type that the parameter has in the proxy's trait.
pub(super) fn write_argument(
    out: &mut Writer,
    class: &str,
    trait_type: &OpenType,
    value: &Value,
) -> Result<(), String> {
    let member_type = member_type(trait_type);
    match (class, value) {
        ("javax.management.ObjectName", Value::String(name)) => {
            write_object_name(out, name);
            Ok(())
        }
        ("char" | "java.lang.Character", Value::String(text)) => write_char(out, text),
        ("java.util.List" | "java.util.Collection", Value::Array(elements)) => {
            write_collection(out, Container::ArrayList, member_type, elements)
        }
        ("java.util.Set", Value::Array(elements)) => {
            write_collection(out, Container::LinkedHashSet, member_type, elements)
        }
        ("java.util.Map", Value::Object(entries)) => write_map(out, member_type, entries),
        ("java.lang.Object", _) => write_open_data(out, trait_type, value),
        _ => match OpenType::of_class(class) {
            OpenType::Any => write_unknown_class(out, class, value),
            declared if is_fully_described_by_class(&declared) => {
                write_open_data(out, &declared, value)
            }
            _ => write_open_data(out, trait_type, value),
        },
    }
}

fn write_open_data(out: &mut Writer, open_type: &OpenType, value: &Value) -> Result<(), String> {
    OpenValue::new(open_type, value.clone())?.write(out);
    Ok(())
}

fn write_char(out: &mut Writer, text: &str) -> Result<(), String> {
    let mut units = text.encode_utf16();
    let (Some(unit), None) = (units.next(), units.next()) else {
        return Err("the string does not hold exactly one Java `char`".to_owned());
    };
    out.boxed(Scalar::Char(unit));
    Ok(())
}

fn write_collection(
    out: &mut Writer,
    container: Container,
    element_type: &OpenType,
    elements: &[Value],
) -> Result<(), String> {
    out.collection(container, elements.len());
    for element in elements {
        write_open_data(out, element_type, element)?;
    }
    out.end();
    Ok(())
}

fn write_map(
    out: &mut Writer,
    value_type: &OpenType,
    entries: &Map<String, Value>,
) -> Result<(), String> {
    out.map(MapClass::LinkedHashMap, entries.len());
    for (key, value) in entries {
        out.text(key);
        write_open_data(out, value_type, value)?;
    }
    out.end();
    Ok(())
}

/// Writes `value` as a `class` that is not one of JMX's open types.
fn write_unknown_class(out: &mut Writer, class: &str, value: &Value) -> Result<(), String> {
    match value {
        Value::Null => out.null(),
        // Assume that the class is an enum, because no other class can be built from a string.
        Value::String(name) => out.constant(class.to_owned(), name),
        _ => {
            let class = class.escape_debug();
            return Err(format!(
                "a proxy cannot create an instance of the Java class `{class}`"
            ));
        }
    }
    Ok(())
}

/// Returns whether the class name alone determines the type. It does not for a composite or a
/// table, whose class name omits the items.
fn is_fully_described_by_class(open_type: &OpenType) -> bool {
    match open_type {
        OpenType::Array(element) => is_fully_described_by_class(element),
        other => other.simple().is_some() || *other == OpenType::Text,
    }
}
