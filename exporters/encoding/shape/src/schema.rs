//! The shape of a foreign type, such as a URL or an address, as far as its schema tells it.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::Value;

use crate::{Number, Shape, Time};

impl Shape {
    /// The shape that the schema of `T` gives. A struct or an enum has none, for want of a class.
    pub fn from_schema<T: JsonSchema>() -> Self {
        let settings = SchemaSettings::default().with(|it| it.inline_subschemas = true);
        let schema = settings.into_generator().subschema_for::<T>();
        read(schema.as_value()).unwrap_or(Self::Unknown(std::any::type_name::<T>()))
    }
}

fn read(schema: &Value) -> Option<Shape> {
    if schema.get("enum").is_some() || schema.get("properties").is_some() {
        return None;
    }
    match &schema["type"] {
        Value::String(kind) => read_as(kind, schema),
        Value::Array(kinds) if kinds.len() == 2 && kinds[1] == "null" => {
            let inner = read_as(kinds[0].as_str()?, schema)?;
            Some(Shape::Optional(inner.into()))
        }
        _ => None,
    }
}

fn read_as(kind: &str, schema: &Value) -> Option<Shape> {
    Some(
        match (kind, schema["format"].as_str().unwrap_or_default()) {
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
                Shape::Set(read(&schema["items"])?.into())
            }
            ("array", _) => Shape::List(read(&schema["items"])?.into()),
            ("object", _) => {
                let value = read(&schema["additionalProperties"])?;
                Shape::Map(Shape::Text.into(), value.into())
            }
            _ => return None,
        },
    )
}

#[cfg(test)]
mod tests {
    use std::net::IpAddr;
    use std::num::NonZeroI32;

    use super::*;

    #[test]
    fn plain_schemas_give_shapes_and_structs_do_not() {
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
