//! The JSON schemas of types, for a protocol that describes its services.

use schemars::SchemaGenerator;
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value as Json};

use super::ValueType;

/// A generator of the JSON schemas for one document, such as an OpenRPC or OpenAPI description.
///
/// Each `#[data]` type is defined once, and every schema that uses the type refers to that
/// definition. Call [`of`](Self::of) for each type, and then put the
/// [definitions](Self::into_definitions) into the document.
///
/// # Examples
///
/// ```
/// use wirebean::remote::{JsonSchemas, Method};
///
/// fn describe(method: &Method) {
///     let mut schemas = JsonSchemas::draft_2020_12("/components/schemas");
///     if let Some(schema) = schemas.of(method.output()) {
///         println!("the result is {schema}");
///     }
///     for (name, definition) in schemas.into_definitions() {
///         println!("#/components/schemas/{name} is {definition}");
///     }
/// }
/// ```
#[derive(Debug)]
pub struct JsonSchemas {
    generator: SchemaGenerator,
}

impl JsonSchemas {
    /// Creates a generator for JSON Schema draft 7.
    ///
    /// `definitions_path` is the JSON pointer at which the document will hold the
    /// [definitions](Self::into_definitions).
    pub fn draft_07(definitions_path: &str) -> Self {
        Self::new(SchemaSettings::draft07(), definitions_path)
    }

    /// Creates a generator for JSON Schema 2020-12.
    ///
    /// `definitions_path` has the same meaning as for [`draft_07`](Self::draft_07).
    pub fn draft_2020_12(definitions_path: &str) -> Self {
        Self::new(SchemaSettings::draft2020_12(), definitions_path)
    }

    fn new(mut settings: SchemaSettings, definitions_path: &str) -> Self {
        settings.definitions_path = definitions_path.to_owned().into();
        Self {
            generator: settings.into_generator(),
        }
    }

    /// Returns the schema of `value_type`, as a `serde_json::Value`.
    ///
    /// Returns `None` if the type or a part of it has no schema, because it has only serde's
    /// derives.
    pub fn of(&mut self, value_type: &ValueType) -> Option<Json> {
        let mut schema = value_type.schema?(&mut self.generator);
        for transform in self.generator.transforms_mut() {
            transform.transform(&mut schema);
        }
        Some(schema.to_value())
    }

    /// Returns the definitions that the generated schemas refer to, by name.
    pub fn into_definitions(mut self) -> Map<String, Json> {
        self.generator.take_definitions(true)
    }
}
