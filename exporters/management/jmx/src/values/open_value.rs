//! Works out the exact open type of a value, which has to be known before the value is written.

use serde_json::{Map, Value};
use wirebean_java::Scalar;
use wirebean_management::connector::{OpenItem, OpenType, Simple};

/// A value, with an open type that the value is known to fit. The type contains no `Any`.
#[derive(Debug)]
pub(crate) struct OpenValue {
    pub(super) open_type: OpenType,
    pub(super) value: Value,
}

impl OpenValue {
    /// Checks `value` against its `declared` type. The error says why the value does not fit.
    pub(crate) fn new(declared: &OpenType, value: Value) -> Result<Self, String> {
        let open_type = resolve_type(declared, &[&value])?;
        Ok(Self { open_type, value })
    }

    /// Infers the type from `value` alone.
    pub(crate) fn inferred(value: Value) -> Self {
        let open_type = resolve_type(&OpenType::Any, &[&value]).unwrap_or(OpenType::Text);
        Self { open_type, value }
    }
}

/// Checks `values` against `declared`, and replaces each `Any` in the type with an inferred type.
///
/// The values have to share one type. They are, for example, the elements of a list, or the same
/// field of each element.
fn resolve_type(declared: &OpenType, values: &[&Value]) -> Result<OpenType, String> {
    if !fits_outermost_type(declared, values) {
        let class = declared.class_name();
        return Err(format!("the value does not fit Java's `{class}`"));
    }

    match declared {
        OpenType::Any => {
            let present: Vec<&Value> = non_null(values).collect();
            resolve_type(&infer_outermost_type(&present), values)
        }
        OpenType::Void | OpenType::Text => Ok(OpenType::Text),
        OpenType::Primitive(_) | OpenType::Boxed(_) => Ok(declared.clone()),
        OpenType::Array(element_type) => {
            let arrays = non_null(values).filter_map(Value::as_array);
            let elements: Vec<&Value> = arrays.flatten().collect();
            Ok(OpenType::Array(Box::new(resolve_type(
                element_type,
                &elements,
            )?)))
        }
        OpenType::Table(cell_type) => {
            let maps = non_null(values).filter_map(Value::as_object);
            let cells: Vec<&Value> = maps.flat_map(Map::values).collect();
            Ok(OpenType::Table(Box::new(resolve_type(cell_type, &cells)?)))
        }
        // Java does not allow a composite without items.
        OpenType::Composite(items) if items.is_empty() => Ok(OpenType::Text),
        OpenType::Composite(items) => resolve_composite(items, values),
    }
}

fn resolve_composite(items: &[OpenItem], values: &[&Value]) -> Result<OpenType, String> {
    let mut resolved_items = Vec::with_capacity(items.len());
    for item in items {
        let fields: Vec<&Value> = non_null(values)
            .filter_map(|value| value.get(&item.name))
            .collect();
        let resolved = resolve_type(&item.open_type, &fields)
            .map_err(|reason| format!("in `{}`: {reason}", item.name))?;
        resolved_items.push(OpenItem {
            open_type: resolved,
            ..item.clone()
        });
    }
    Ok(OpenType::Composite(resolved_items))
}

/// Returns whether all `values` fit `declared`, without looking inside lists or maps.
fn fits_outermost_type(declared: &OpenType, values: &[&Value]) -> bool {
    match declared {
        // Any value can be written as text.
        OpenType::Any | OpenType::Void | OpenType::Text => true,
        OpenType::Composite(items) if items.is_empty() => true,
        OpenType::Primitive(simple) => values
            .iter()
            .all(|value| to_scalar(*simple, value).is_some()),
        OpenType::Boxed(simple) => {
            non_null(values).all(|value| to_scalar(*simple, value).is_some())
        }
        OpenType::Array(_) => non_null(values).all(Value::is_array),
        OpenType::Table(_) | OpenType::Composite(_) => non_null(values).all(Value::is_object),
    }
}

fn non_null<'v>(values: &[&'v Value]) -> impl Iterator<Item = &'v Value> {
    values.iter().copied().filter(|value| !value.is_null())
}

/// Infers the outermost type that all `values` share. The types inside it are left as `Any`.
///
/// Values of mixed kinds get the type `Text`, and are then written as JSON.
fn infer_outermost_type(values: &[&Value]) -> OpenType {
    let all = |is_of_kind: fn(&Value) -> bool| values.iter().copied().all(is_of_kind);
    match values.first() {
        Some(Value::Bool(_)) if all(Value::is_boolean) => OpenType::Boxed(Simple::Boolean),
        Some(Value::Number(_)) if all(Value::is_i64) => OpenType::Boxed(Simple::Long),
        Some(Value::Number(_)) if all(|number| number.is_i64() || number.is_f64()) => {
            OpenType::Boxed(Simple::Double)
        }
        Some(Value::Array(_)) if all(Value::is_array) => OpenType::Array(Box::new(OpenType::Any)),
        Some(Value::Object(first)) if all(Value::is_object) => infer_object_type(first, values),
        _ => OpenType::Text,
    }
}

/// Infers a composite if all `objects` have the same keys as `first`, and otherwise a table.
fn infer_object_type(first: &Map<String, Value>, objects: &[&Value]) -> OpenType {
    // A composite needs at least one item, and no item may have a blank name.
    let has_valid_names = !first.is_empty() && first.keys().all(|key| !key.trim().is_empty());
    let mut maps = objects.iter().filter_map(|object| object.as_object());
    if !has_valid_names || !maps.all(|map| map.keys().eq(first.keys())) {
        return OpenType::Table(Box::new(OpenType::Any));
    }

    let items = first.keys().map(|name| OpenItem {
        name: name.clone(),
        description: name.clone(),
        open_type: OpenType::Any,
    });
    OpenType::Composite(items.collect())
}

/// Converts `value` to a Java primitive. Returns `None` if it is of another kind, or out of range.
pub(super) fn to_scalar(simple: Simple, value: &Value) -> Option<Scalar> {
    // A number that is not finite becomes `null` in JSON.
    let float = || value.as_f64().or(value.is_null().then_some(f64::NAN));
    Some(match simple {
        Simple::Boolean => Scalar::Boolean(value.as_bool()?),
        Simple::Byte => Scalar::Byte(value.as_i64()?.try_into().ok()?),
        Simple::Short => Scalar::Short(value.as_i64()?.try_into().ok()?),
        Simple::Int => Scalar::Int(value.as_i64()?.try_into().ok()?),
        Simple::Long => Scalar::Long(value.as_i64()?),
        Simple::Float => Scalar::Float(float()? as f32),
        Simple::Double => Scalar::Double(float()?),
    })
}
