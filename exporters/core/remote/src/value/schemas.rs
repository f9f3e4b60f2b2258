//! The JSON schemas of types, for a protocol that describes its services.

use schemars::SchemaGenerator;
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value as Json};

use super::ValueType;

/// Makes the JSON schemas for one document, such as OpenRPC or OpenAPI.
///
/// A `#[data]` type is defined once, and each schema that uses it refers to that definition.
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
    /// For JSON Schema draft 7. `definitions_path` is the JSON pointer at which the document will
    /// hold the [definitions](Self::into_definitions).
    pub fn draft_07(definitions_path: &str) -> Self {
        Self::new(SchemaSettings::draft07(), definitions_path)
    }

    /// Like [`draft_07`](Self::draft_07), for JSON Schema 2020-12.
    pub fn draft_2020_12(definitions_path: &str) -> Self {
        Self::new(SchemaSettings::draft2020_12(), definitions_path)
    }

    fn new(mut settings: SchemaSettings, definitions_path: &str) -> Self {
        settings.definitions_path = definitions_path.to_owned().into();
        Self {
            generator: settings.into_generator(),
        }
    }

    /// The schema of a type, as a `serde_json::Value`. `None` if the type, or a part of it,
    /// has only serde's derives and so has no schema.
    pub fn of(&mut self, value_type: &ValueType) -> Option<Json> {
        let mut schema = value_type.schema?(&mut self.generator);
        for transform in self.generator.transforms_mut() {
            transform.transform(&mut schema);
        }
        Some(schema.to_value())
    }

    /// The definitions that the schemas refer to, by name.
    pub fn into_definitions(mut self) -> Map<String, Json> {
        self.generator.take_definitions(true)
    }
}
