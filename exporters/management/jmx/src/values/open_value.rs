//! Settles which open type a value has.

use serde_json::Value;
use wirebean_java::Scalar;
use wirebean_management::connector::{OpenItem, OpenType, Simple};

/// A value with a type that it is known to fit, and that has no `Any` in it.
#[derive(Debug)]
pub(crate) struct Open {
    pub(super) of: OpenType,
    pub(super) value: Value,
}

impl Open {
    /// The error says why `value` is not of the `declared` type.
    pub(crate) fn new(declared: &OpenType, value: Value) -> Result<Self, String> {
        let of = settle(declared, &[&value])?;
        Ok(Self { of, value })
    }

    /// With whatever type the value shows.
    pub(crate) fn untyped(value: Value) -> Self {
        let of = settle(&OpenType::Any, &[&value]).unwrap_or(OpenType::Text);
        Self { of, value }
    }
}

/// The one type for all `values`, which stand in the same place of a list or a table.
fn settle(declared: &OpenType, values: &[&Value]) -> Result<OpenType, String> {
    let present = || values.iter().copied().filter(|value| !value.is_null());
    let misfit = || format!("the value does not fit Java's `{}`", declared.class_name());
    let holds =
        |is_right: fn(&Value) -> bool| present().all(is_right).then_some(()).ok_or_else(misfit);
    Ok(match declared {
        OpenType::Any => settle(&shown_by(&Vec::from_iter(present())), values)?,
        OpenType::Void | OpenType::Text => OpenType::Text,
        OpenType::Primitive(simple) if values.iter().all(|it| scalar(*simple, it).is_some()) => {
            declared.clone()
        }
        OpenType::Boxed(simple) if present().all(|it| scalar(*simple, it).is_some()) => {
            declared.clone()
        }
        OpenType::Primitive(_) | OpenType::Boxed(_) => return Err(misfit()),
        OpenType::Array(element) => {
            holds(Value::is_array)?;
            let elements = present().filter_map(Value::as_array).flatten();
            OpenType::Array(Box::new(settle(element, &Vec::from_iter(elements))?))
        }
        OpenType::Table(cell) => {
            holds(Value::is_object)?;
            let cells = present()
                .filter_map(Value::as_object)
                .flat_map(|map| map.values());
            OpenType::Table(Box::new(settle(cell, &Vec::from_iter(cells))?))
        }
        // Java has no composite without items.
        OpenType::Composite(items) if items.is_empty() => OpenType::Text,
        OpenType::Composite(items) => {
            holds(Value::is_object)?;
            let settled = items.iter().map(|item| {
                let fields = present().filter_map(|value| value.get(&item.name));
                let of = settle(&item.of, &Vec::from_iter(fields));
                let of = of.map_err(|reason| format!("in `{}`: {reason}", item.name))?;
                Ok(OpenItem { of, ..item.clone() })
            });
            OpenType::Composite(settled.collect::<Result<_, String>>()?)
        }
    })
}

/// The outermost type that all of `values` have. Values of mixed kinds are shown as their JSON.
fn shown_by(values: &[&Value]) -> OpenType {
    let all = |is_right: fn(&Value) -> bool| values.iter().copied().all(is_right);
    match values.first() {
        Some(Value::Bool(_)) if all(Value::is_boolean) => OpenType::Boxed(Simple::Boolean),
        Some(Value::Number(_)) if all(Value::is_i64) => OpenType::Boxed(Simple::Long),
        Some(Value::Number(_)) if all(|it| it.is_i64() || it.is_f64()) => {
            OpenType::Boxed(Simple::Double)
        }
        Some(Value::Array(_)) if all(Value::is_array) => OpenType::Array(Box::new(OpenType::Any)),
        Some(Value::Object(first)) if all(Value::is_object) => {
            let mut maps = values.iter().filter_map(|value| value.as_object());
            if first.is_empty()
                || first.keys().any(|key| key.trim().is_empty())
                || !maps.all(|map| map.keys().eq(first.keys()))
            {
                return OpenType::Table(Box::new(OpenType::Any));
            }
            let item = |name: &String| OpenItem {
                name: name.clone(),
                description: name.clone(),
                of: OpenType::Any,
            };
            OpenType::Composite(first.keys().map(item).collect())
        }
        _ => OpenType::Text,
    }
}

/// None if it is of another kind, or out of range.
pub(super) fn scalar(of: Simple, value: &Value) -> Option<Scalar> {
    // JSON has `null` for a number that is not finite.
    let float = || value.as_f64().or(value.is_null().then_some(f64::NAN));
    Some(match of {
        Simple::Boolean => Scalar::Boolean(value.as_bool()?),
        Simple::Byte => Scalar::Byte(value.as_i64()?.try_into().ok()?),
        Simple::Short => Scalar::Short(value.as_i64()?.try_into().ok()?),
        Simple::Int => Scalar::Int(value.as_i64()?.try_into().ok()?),
        Simple::Long => Scalar::Long(value.as_i64()?),
        Simple::Float => Scalar::Float(float()? as f32),
        Simple::Double => Scalar::Double(float()?),
    })
}
