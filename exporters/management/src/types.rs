//! What operators' tools need to know of a Rust type, from its schema.

use std::sync::OnceLock;

use schemars::generate::SchemaSettings;
use serde_json::Value;
use wirebean_remote::macro_support::SchemaFn;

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
        java_type(self.schema())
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

/// The primitive, its box, and its letter in the name of an array.
fn primitive(schema: &Value) -> Option<(&'static str, &'static str, char)> {
    Some(
        match (kind(schema)?, schema["format"].as_str().unwrap_or_default()) {
            ("boolean", _) => ("boolean", "Boolean", 'Z'),
            ("integer", "int8") => ("byte", "Byte", 'B'),
            ("integer", "uint8" | "int16") => ("short", "Short", 'S'),
            ("integer", "uint16" | "int32") => ("int", "Integer", 'I'),
            ("integer", _) => ("long", "Long", 'J'),
            ("number", "float") => ("float", "Float", 'F'),
            ("number", _) => ("double", "Double", 'D'),
            _ => return None,
        },
    )
}

fn java_type(schema: &Value) -> String {
    let (schema, is_optional) = without_null(schema);
    match (primitive(schema), kind(schema)) {
        (Some((_, boxed, _)), _) if is_optional => format!("java.lang.{boxed}"),
        (Some((name, ..)), _) => name.to_owned(),
        (_, Some("null")) => "void".to_owned(),
        (_, Some("string")) => "java.lang.String".to_owned(),
        (_, Some("array")) => match (java_type(&schema["items"]), primitive(&schema["items"])) {
            (item, Some((name, _, letter))) if item == name => format!("[{letter}"),
            (item, _) if item.starts_with('[') => format!("[{item}"),
            (item, _) => format!("[L{item};"),
        },
        (_, Some("object")) if schema.get("properties").is_some() => {
            "javax.management.openmbean.CompositeData".to_owned()
        }
        (_, Some("object")) => "javax.management.openmbean.TabularData".to_owned(),
        _ => "java.lang.Object".to_owned(),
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
