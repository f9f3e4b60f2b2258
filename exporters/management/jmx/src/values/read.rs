//! Reads what Java sends as the plain values that beans take and proxies give.

use serde_json::{Map, Value};
use wirebean_java::{Heap, Node, Scalar, View};
use wirebean_java_io::Parser;
use wirebean_java_rpc as java;
use wirebean_management::connector::{OpenType, Simple};
use wirebean_remote::{ErrorKind, Limits, RemoteError};

use super::name_in;
use super::write::{COMPOSITE, TABULAR};

/// What one value counts for against the limit of size.
const VALUE_WEIGHT: usize = 16;

/// Reads the values of one message. References can make it far larger than its bytes, so all that
/// is read is counted.
pub(crate) struct Reading<'a> {
    limits: &'a Limits,
    size_left: usize,
    depth: usize,
}

impl<'a> Reading<'a> {
    pub(crate) fn new(limits: &'a Limits) -> Self {
        Self {
            limits,
            size_left: limits.message_size(),
            depth: 0,
        }
    }

    fn count(&mut self, size: usize) -> Result<(), RemoteError> {
        let left = self.size_left.checked_sub(size);
        self.size_left = left.ok_or_else(|| self.limits.too_large("the value"))?;
        Ok(())
    }

    /// What a `MarshalledObject` holds.
    pub(crate) fn unmarshal(
        &mut self,
        view: View<'_>,
    ) -> Result<(Heap, wirebean_java::Value), RemoteError> {
        let heap = java::heap(self.limits);
        let Some(stream) = view.field("objBytes").and_then(View::bytes) else {
            return Ok((heap, wirebean_java::Value::Null));
        };
        self.count(stream.len())?;
        Parser::whole(heap, stream).map_err(|error| java::unreadable_call(error, self.limits))
    }

    /// `wanted` only decides what the value itself leaves open.
    pub(crate) fn value(
        &mut self,
        view: View<'_>,
        wanted: &OpenType,
    ) -> Result<Value, RemoteError> {
        self.count(VALUE_WEIGHT)?;
        if let Some(text) = text_in(view) {
            self.count(text.len())?;
            let number = view.decimal().filter(|_| wanted.simple().is_some());
            return Ok(number
                .and_then(|digits| digits.parse().ok())
                .unwrap_or_else(|| text.into()));
        }
        if let Some(bytes) = view.bytes() {
            self.count(bytes.len().saturating_mul(VALUE_WEIGHT))?;
            return Ok(match inner(wanted).simple() {
                Some(Simple::Byte) => bytes.iter().map(|byte| byte.cast_signed()).collect(),
                _ => bytes.into(),
            });
        }
        match (view.scalar(), view.time().and_then(|time| time.millis())) {
            _ if view.is_null() => Ok(Value::Null),
            (Some(scalar), _) => Ok(of_scalar(scalar)),
            (_, Some(millis)) => Ok(millis.into()),
            _ if self.depth >= self.limits.nesting() => Err(self.limits.too_deep("the value")),
            _ => {
                self.depth += 1;
                let members = self.members(view, wanted);
                self.depth -= 1;
                members
            }
        }
    }

    fn members(&mut self, view: View<'_>, wanted: &OpenType) -> Result<Value, RemoteError> {
        if let Some(elements) = view.elements() {
            return elements
                .map(|element| self.value(element, inner(wanted)))
                .collect();
        }
        if view.is_a(TABULAR.name()) {
            return self.table(view, wanted);
        }
        let view = view
            .field("contents")
            .filter(|_| view.is_a(COMPOSITE.name()))
            .unwrap_or(view);
        if let Some(entries) = view.entries() {
            return self.entries(entries, wanted);
        }
        let Some(Node::Object(layout, slots)) = view.node() else {
            let message = format!("{} cannot be read as a bean's value", view.kind());
            return Err(RemoteError::new(ErrorKind::InvalidArgument, message));
        };
        let heap = view.heap();
        let names = heap
            .layout(layout)
            .fields
            .iter()
            .map(|name| heap.view(wirebean_java::Value::Text(*name)));
        self.entries(
            names.zip(heap.slots(slots).iter().map(|value| heap.view(*value))),
            wanted,
        )
    }

    fn entries<'h>(
        &mut self,
        entries: impl Iterator<Item = (View<'h>, View<'h>)>,
        wanted: &OpenType,
    ) -> Result<Value, RemoteError> {
        let mut map = Map::new();
        for (key, value) in entries {
            let key = match self.value(key, &OpenType::Any)? {
                Value::String(text) => text,
                Value::Array(_) | Value::Object(_) => {
                    let message = "a map's key has to be a text, a number or a boolean";
                    return Err(RemoteError::new(ErrorKind::InvalidArgument, message));
                }
                other => other.to_string(),
            };
            let wanted = match wanted {
                OpenType::Composite(items)
                    if let Some(item) = items.iter().find(|it| it.name == key) =>
                {
                    &item.of
                }
                other => inner(other),
            };
            map.insert(key, self.value(value, wanted)?);
        }
        Ok(map.into())
    }

    /// A map if its rows are an MXBean's keys and values, and else a list of its rows.
    fn table(&mut self, table: View<'_>, wanted: &OpenType) -> Result<Value, RemoteError> {
        let rows = table.field("dataMap").and_then(View::entries);
        let rows = Vec::from_iter(rows.into_iter().flatten().map(|(_, row)| row));
        self.count(rows.len())?;
        let pairs = rows.iter().map(|row| {
            let contents = row
                .field("contents")
                .filter(|it| it.entries().is_some_and(|mut all| all.nth(2).is_none()))?;
            contents.field("key").zip(contents.field("value"))
        });
        match pairs.collect::<Option<Vec<_>>>() {
            Some(pairs) if !matches!(wanted, OpenType::Array(_)) => {
                self.entries(pairs.into_iter(), wanted)
            }
            _ => rows
                .into_iter()
                .map(|row| self.value(row, inner(wanted)))
                .collect(),
        }
    }
}

fn inner(of: &OpenType) -> &OpenType {
    match of {
        OpenType::Array(inner) | OpenType::Table(inner) => inner,
        _ => &OpenType::Any,
    }
}

fn text_in(view: View<'_>) -> Option<&str> {
    let constant = || view.is_a("java.lang.Enum").then(|| view.constant())?;
    view.text()
        .or_else(|| view.decimal())
        .or_else(|| name_in(view))
        .or_else(constant)
}

fn of_scalar(scalar: Scalar) -> Value {
    match scalar {
        Scalar::Boolean(value) => value.into(),
        Scalar::Char(unit) => String::from_utf16_lossy(&[unit]).into(),
        Scalar::Float(value) => value.into(),
        Scalar::Double(value) => value.into(),
        integer => integer.integer().into(),
    }
}
