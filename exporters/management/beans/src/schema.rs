//! What operators' tools need to know of a Rust type, from its schema.

use std::sync::OnceLock;

use schemars::generate::SchemaSettings;
use serde_json::Value;
use wirebean_remote::macro_support::SchemaFn;

use crate::open_type::{OpenItem, OpenType, Simple};

/// A type's schema, which is made only when an operator first asks.
#[derive(Debug)]
pub(crate) struct Shape {
    make: Option<SchemaFn>,
    made: OnceLock<Value>,
}

impl Shape {
    pub(crate) fn of(make: Option<SchemaFn>) -> Self {
        Self {
            make,
            made: OnceLock::new(),
        }
    }

    /// With its parts written in place. It is null if the type has no schema.
    fn schema(&self) -> &Value {
        self.made.get_or_init(|| {
            let settings =
                SchemaSettings::default().with(|settings| settings.inline_subschemas = true);
            self.make
                .map(|make| make(&mut settings.into_generator()).to_value())
                .unwrap_or_default()
        })
    }

    /// The name of the class that JMX would give it.
    pub(crate) fn java_type(&self) -> String {
        self.open_type().class_name()
    }

    pub(crate) fn open_type(&self) -> OpenType {
        open_type(self.schema())
    }

    pub(crate) fn may_hold_numbers(&self) -> bool {
        !matches!(
            kind(without_null(self.schema()).0),
            Some("string" | "array" | "null")
        )
    }

    /// Whether its keys are the fixed ones of a struct, rather than those of a map.
    pub(crate) fn is_struct(&self) -> bool {
        without_null(self.schema()).0.get("properties").is_some()
    }
}

/// The schema of what an `Option` holds, and whether it is one.
fn without_null(schema: &Value) -> (&Value, bool) {
    match (
        schema["anyOf"].as_array().map(Vec::as_slice),
        &schema["type"],
    ) {
        (Some([inner, null]), _) if null["type"] == "null" => (inner, true),
        (_, kinds) => (schema, kinds.is_array()),
    }
}

fn kind(schema: &Value) -> Option<&str> {
    let is_enum = schema["oneOf"]
        .as_array()
        .is_some_and(|variants| variants.iter().all(|variant| variant["type"] == "string"));
    schema["type"]
        .as_str()
        .or(schema["type"][0].as_str())
        .or(is_enum.then_some("string"))
}

fn simple(schema: &Value) -> Option<Simple> {
    Some(
        match (kind(schema)?, schema["format"].as_str().unwrap_or_default()) {
            ("boolean", _) => Simple::Boolean,
            ("integer", "int8") => Simple::Byte,
            ("integer", "uint8" | "int16") => Simple::Short,
            ("integer", "uint16" | "int32") => Simple::Int,
            ("integer", _) => Simple::Long,
            ("number", "float") => Simple::Float,
            ("number", _) => Simple::Double,
            _ => return None,
        },
    )
}

fn open_type(schema: &Value) -> OpenType {
    let (schema, is_optional) = without_null(schema);
    match (simple(schema), kind(schema)) {
        (Some(simple), _) if is_optional => OpenType::Boxed(simple),
        (Some(simple), _) => OpenType::Primitive(simple),
        (_, Some("null")) => OpenType::Void,
        (_, Some("string")) => OpenType::Text,
        (_, Some("array")) => OpenType::Array(Box::new(open_type(&schema["items"]))),
        (_, Some("object")) if let Some(fields) = schema["properties"].as_object() => {
            let items = fields.iter().map(|(name, field)| OpenItem {
                name: name.clone(),
                description: field["description"].as_str().unwrap_or(name).to_owned(),
                of: open_type(field),
            });
            OpenType::Composite(items.collect())
        }
        (_, Some("object")) => {
            // A map whose keys are numbers says so with a pattern.
            let patterns = schema["patternProperties"].as_object();
            let values = patterns.and_then(|patterns| patterns.values().next());
            OpenType::Table(Box::new(open_type(
                values.unwrap_or(&schema["additionalProperties"]),
            )))
        }
        _ => OpenType::Any,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name<T: schemars::JsonSchema>() -> String {
        Shape::of(Some(|generator| generator.subschema_for::<T>())).java_type()
    }

    #[test]
    fn types_have_their_jmx_names() {
        assert_eq!(
            [
                name::<i32>(),
                name::<u32>(),
                name::<Option<bool>>(),
                name::<()>()
            ],
            ["int", "long", "java.lang.Boolean", "void"]
        );
        assert_eq!(
            [name::<Vec<Vec<f64>>>(), name::<Vec<Option<String>>>()],
            ["[[D", "[Ljava.lang.String;"]
        );
        assert_eq!(
            name::<Option<std::time::Duration>>(),
            "javax.management.openmbean.CompositeData"
        );
        assert_eq!(Shape::of(None).java_type(), "java.lang.Object");
    }
}
