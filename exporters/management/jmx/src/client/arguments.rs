//! Writes a proxy's argument as the class that the bean declares.

use serde_json::Value;
use wirebean_java::{Container, MapClass, Scalar};
use wirebean_java_io::Writer;
use wirebean_management::connector::OpenType;

use crate::values::{Open, write_name};

/// `own` is its type in the trait. The error says why it cannot be a `class`.
pub(super) fn write_argument(
    out: &mut Writer,
    class: &str,
    own: &OpenType,
    value: &Value,
) -> Result<(), String> {
    let write = |out: &mut Writer, of: &OpenType, value: &Value| {
        Open::new(of, value.clone()).map(|open| open.write(out))
    };
    let member = match own {
        OpenType::Array(member) | OpenType::Table(member) => member,
        _ => &OpenType::Any,
    };
    match (class, value) {
        ("javax.management.ObjectName", Value::String(name)) => write_name(out, name),
        ("char" | "java.lang.Character", Value::String(text)) => {
            match Vec::from_iter(text.encode_utf16().take(2))[..] {
                [unit] => out.boxed(Scalar::Char(unit)),
                _ => return Err("the text is not one `char`".to_owned()),
            }
        }
        ("java.util.List" | "java.util.Collection" | "java.util.Set", Value::Array(elements)) => {
            let container = if class == "java.util.Set" {
                Container::LinkedHashSet
            } else {
                Container::ArrayList
            };
            out.collection(container, elements.len());
            elements
                .iter()
                .try_for_each(|element| write(out, member, element))?;
            out.end();
        }
        ("java.util.Map", Value::Object(entries)) => {
            out.map(MapClass::LinkedHashMap, entries.len());
            for (key, value) in entries {
                out.text(key);
                write(out, member, value)?;
            }
            out.end();
        }
        ("java.lang.Object", _) => write(out, own, value)?,
        _ => match (OpenType::of_class(class), value) {
            (OpenType::Any, Value::Null) => out.null(),
            // Of the other classes, only an enum can be made from a text.
            (OpenType::Any, Value::String(name)) => out.constant(class.to_owned(), name),
            (OpenType::Any, _) => {
                return Err(format!(
                    "a proxy cannot make Java's `{}`",
                    class.escape_debug()
                ));
            }
            (declared, _) if is_plain(&declared) => write(out, &declared, value)?,
            _ => write(out, own, value)?,
        },
    }
    Ok(())
}

/// Whether the name of its class says all about it.
fn is_plain(of: &OpenType) -> bool {
    match of {
        OpenType::Array(element) => is_plain(element),
        other => other.simple().is_some() || *other == OpenType::Text,
    }
}
