//! Derives the shape of a foreign type, such as a URL or an address, from its JSON schema.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::Value;

use crate::{Number, Shape, Time};

impl Shape {
    /// Derives a shape from the JSON schema of `T`.
    ///
    /// Returns [`Shape::Unknown`] for a struct or an enum, because a schema names no Java class.
    pub fn from_schema<T: JsonSchema>() -> Self {
        let settings = SchemaSettings::default().with(|settings| settings.inline_subschemas = true);
        let schema = settings.into_generator().subschema_for::<T>();
        shape_of(schema.as_value()).unwrap_or(Self::Unknown(std::any::type_name::<T>()))
    }
}

fn shape_of(schema: &Value) -> Option<Shape> {
    if schema.get("enum").is_some() || schema.get("properties").is_some() {
        return None;
    }
    match &schema["type"] {
        Value::String(kind) => shape_of_kind(kind, schema),
        Value::Array(kinds) if kinds.len() == 2 && kinds[1] == "null" => {
            let inner = shape_of_kind(kinds[0].as_str()?, schema)?;
            Some(Shape::Optional(inner.into()))
        }
        _ => None,
    }
}

/// Returns the shape of `schema`, given that its JSON type is `kind`.
fn shape_of_kind(kind: &str, schema: &Value) -> Option<Shape> {
    let format = schema["format"].as_str().unwrap_or_default();
    let shape = match (kind, format) {
        ("boolean", _) => Shape::Bool,
        ("integer", "int8") => Shape::Number(Number::I8),
        ("integer", "uint8") => Shape::Number(Number::U8),
        ("integer", "int16") => Shape::Number(Number::I16),
        ("integer", "uint16" | "int32") => Shape::Number(Number::I32),
        ("integer", _) => Shape::Number(Number::I64),
        ("number", "float") => Shape::Number(Number::F32),
        ("number", _) => Shape::Number(Number::F64),
        ("string", "date-time") => Shape::Time(Time::Instant),
        ("string", "date") => Shape::Time(Time::Date),
        ("string", "partial-time") => Shape::Time(Time::Clock),
        ("string", "partial-date-time") => Shape::Time(Time::Local),
        ("string", "uuid") => Shape::Uuid,
        ("string", _) => Shape::Text,
        ("array", _) if schema["uniqueItems"] == true => {
            Shape::Set(shape_of(&schema["items"])?.into())
        }
        ("array", _) => Shape::List(shape_of(&schema["items"])?.into()),
        ("object", _) => {
            let value = shape_of(&schema["additionalProperties"])?;
            Shape::Map(Shape::Text.into(), value.into())
        }
        _ => return None,
    };
    Some(shape)
}

#[cfg(test)]
mod tests {
    use std::net::IpAddr;
    use std::num::NonZeroI32;

    use super::*;

    #[test]
    fn a_shape_is_derived_from_a_simple_schema_but_not_from_a_struct() {
        let shapes = [
            Shape::from_schema::<Vec<Option<IpAddr>>>(),
            Shape::from_schema::<NonZeroI32>(),
            Shape::from_schema::<std::ops::Range<u8>>(),
        ];
        assert_eq!(
            format!("{shapes:?}"),
            r#"[List(Optional(Text)), Number(I32), Unknown("core::ops::range::Range<u8>")]"#
        );
    }
}
