//! Adjusts a JavaScript value with the help of the shape of its Rust type.
//!
//! The shape provides what serde cannot: which values are dates or files, and which fields a page
//! has left out.

use std::collections::HashMap;
use std::rc::Rc;

use chrono::{DateTime, SecondsFormat, Utc};
use wirebean_shape::{Body, Definition, Field, Fields, Number, Shape, Tagging, Time, Variant};

use super::{Budget, Error, Js, VALUE_COST};
use crate::FileTransfer;

/// The maximum depth of recursion. The limit on a value's nesting is not enough, because newtypes
/// and options add levels to a shape without adding any to the value.
const MAX_DEPTH: usize = 1024;

/// Walks a value and its shape together, and converts the value in place.
pub(crate) struct Converter<'a> {
    /// This is `None` when the value is on its way to a page.
    incoming: Option<Incoming<'a>>,
    /// A cache of the definitions of named types, by their full names.
    definitions: HashMap<&'static str, Rc<Definition>>,
    depth: usize,
}

/// The state that only the conversion of arguments needs.
struct Incoming<'a> {
    /// The files that were uploaded with the batch.
    files: &'a [FileTransfer],
    /// Everything that the conversion adds to the value counts against this budget.
    budget: &'a mut Budget,
}

impl<'a> Converter<'a> {
    /// Returns a converter that prepares a value from a page for deserialisation.
    pub(crate) fn incoming(files: &'a [FileTransfer], budget: &'a mut Budget) -> Self {
        Self {
            incoming: Some(Incoming { files, budget }),
            ..Self::outgoing()
        }
    }

    /// Returns a converter that prepares a serialised value for a page.
    pub(crate) fn outgoing() -> Self {
        Self {
            incoming: None,
            definitions: HashMap::new(),
            depth: 0,
        }
    }

    pub(crate) fn convert(&mut self, value: &mut Js, shape: &Shape) -> Result<(), Error> {
        if self.depth == MAX_DEPTH {
            return Err(Error::TooDeep);
        }
        self.depth += 1;
        let result = self.convert_by_shape(value, shape);
        self.depth -= 1;
        result
    }

    fn is_incoming(&self) -> bool {
        self.incoming.is_some()
    }

    fn convert_by_shape(&mut self, value: &mut Js, shape: &Shape) -> Result<(), Error> {
        match (shape, &mut *value) {
            (_, Js::Null) => {}
            // An empty form field means `None`, unless empty text is a valid value of the type.
            (Shape::Optional(inner), Js::Text(text))
                if self.is_incoming() && text.is_empty() && !self.may_be_text(inner) =>
            {
                *value = Js::Null;
            }
            (Shape::Optional(inner), _) => self.convert(value, inner)?,
            (Shape::Named(name, define), _) => match &self.definition(name, *define).body {
                Body::Struct(fields) => self.convert_fields(value, fields)?,
                Body::Enum(tagging, variants) => self.convert_enum(value, *tagging, variants)?,
            },
            (_, Js::Array(elements)) if is_bytes(shape) && elements.is_empty() => {
                *value = Js::Bytes(Vec::new());
            }
            (Shape::List(inner) | Shape::Set(inner), Js::Array(elements)) => {
                for element in elements {
                    self.convert(element, inner)?;
                }
            }
            (Shape::Tuple(shapes), Js::Array(elements)) => {
                for (element, shape) in elements.iter_mut().zip(shapes) {
                    self.convert(element, shape)?;
                }
            }
            (Shape::Map(_, inner), Js::Object(members)) => {
                for (_, member) in members {
                    self.convert(member, inner)?;
                }
            }
            _ => *value = self.convert_leaf(std::mem::take(value), shape)?,
        }
        Ok(())
    }

    fn definition(&mut self, name: &'static str, define: fn() -> Definition) -> Rc<Definition> {
        self.definitions
            .entry(name)
            .or_insert_with(|| Rc::new(define()))
            .clone()
    }

    /// Returns whether a value of `shape` might be arbitrary text.
    fn may_be_text(&mut self, shape: &Shape) -> bool {
        match shape {
            Shape::Named(name, define) => matches!(
                self.definition(name, *define).body,
                Body::Struct(Fields::Newtype(_)) | Body::Enum(Tagging::Untagged, _)
            ),
            Shape::Text | Shape::Any | Shape::Custom | Shape::Unknown(_) => true,
            _ => false,
        }
    }

    fn convert_leaf(&mut self, value: Js, shape: &Shape) -> Result<Js, Error> {
        match &mut self.incoming {
            Some(incoming) => incoming.convert_leaf(value, shape),
            None => Ok(convert_outgoing_leaf(value, shape)),
        }
    }

    fn convert_fields(&mut self, value: &mut Js, fields: &Fields) -> Result<(), Error> {
        match (fields, value) {
            (Fields::Newtype(field), value) => self.convert(value, &field.shape)?,
            (Fields::Tuple(fields), Js::Array(elements)) => {
                for (element, field) in elements.iter_mut().zip(fields) {
                    self.convert(element, &field.shape)?;
                }
            }
            (Fields::Named(fields), object @ Js::Object(_)) => {
                for field in fields {
                    self.convert_field(object, field)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Converts one field of `object`. If a page has left the field out, adds its zero value.
    fn convert_field(&mut self, object: &mut Js, field: &Field) -> Result<(), Error> {
        if field.flattened.is_some() {
            return match field.shape {
                Shape::Named(..) => self.convert(object, &field.shape),
                // The entries of a flattened map cannot be told apart from the other fields.
                _ => Ok(()),
            };
        }
        let Js::Object(members) = object else {
            return Ok(());
        };

        let names = if self.is_incoming() {
            field.read_as
        } else {
            &[field.name]
        };
        let member = members
            .iter_mut()
            .find(|(name, _)| names.contains(&name.as_str()));
        if let Some((_, value)) = member {
            return self.convert(value, &field.shape);
        }

        if let Some(incoming) = &mut self.incoming
            && !field.has_default
            && let Some(&name) = names.first()
            && let Some(zero) = zero_value(&field.shape)
        {
            incoming.budget.spend(VALUE_COST + name.len())?;
            members.push((name.to_owned(), zero));
        }
        Ok(())
    }

    /// Converts the fields of an enum's variant. A value whose variant cannot be identified is left
    /// unchanged.
    fn convert_enum(
        &mut self,
        value: &mut Js,
        tagging: Tagging,
        variants: &[Variant],
    ) -> Result<(), Error> {
        let Js::Object(members) = value else {
            return Ok(());
        };
        let Some(variant) = self.find_variant(members, tagging, variants) else {
            return Ok(());
        };

        let content = match tagging {
            Tagging::Internal(_) => return self.convert_fields(value, &variant.fields),
            Tagging::Adjacent(_, key) => members.iter_mut().find(|(name, _)| name == key),
            Tagging::External | Tagging::Untagged => members.first_mut(),
        };
        match content {
            Some((_, content)) => self.convert_fields(content, &variant.fields),
            None => Ok(()),
        }
    }

    /// Returns the variant that the tag among `members` names.
    fn find_variant<'v>(
        &self,
        members: &[(String, Js)],
        tagging: Tagging,
        variants: &'v [Variant],
    ) -> Option<&'v Variant> {
        let name = match tagging {
            Tagging::External => {
                let (name, _) = members.first()?;
                name.into()
            }
            Tagging::Internal(tag) | Tagging::Adjacent(tag, _) => {
                let (_, name) = members.iter().find(|(key, _)| key == tag)?;
                name.text()?
            }
            Tagging::Untagged => return None,
        };

        variants.iter().find(|variant| {
            if self.is_incoming() {
                name == variant.read_as
            } else {
                name == variant.name
            }
        })
    }
}

impl Incoming<'_> {
    /// Coerces a value from a page to the form in which serde expects a value of `shape`.
    fn convert_leaf(&mut self, value: Js, shape: &Shape) -> Result<Js, Error> {
        Ok(match (shape, value) {
            (_, Js::File(position))
                if is_bytes(shape)
                    && let Some(file) = self.files.get(position) =>
            {
                Js::Bytes(self.read_file(file)?)
            }
            (Shape::Bool, value) => value.into_bool(),
            (Shape::Number(number), value) if number.is_float() => value.into_number(),
            (Shape::Number(_), value) => value.into_integer(),
            (Shape::Text | Shape::Char | Shape::Decimal(_), value) => value.into_text(),
            (Shape::Time(time), Js::Date(millis)) => date_to_serde_form(millis, *time)?,
            (
                Shape::Time(time @ (Time::Instant | Time::Zoned | Time::System)),
                Js::Integer(millis),
            ) => date_to_serde_form(millis.try_into().unwrap_or(i64::MAX), *time)?,
            (_, value) => value,
        })
    }

    /// Reads an uploaded file into memory, if the budget allows for its size.
    fn read_file(&mut self, file: &FileTransfer) -> Result<Vec<u8>, Error> {
        let size = file.size().try_into().unwrap_or(usize::MAX);
        self.budget.spend(size)?;
        file.read_blocking()
            .map_err(|error| Error::Invalid(error.to_string()))
    }
}

/// Returns whether `shape` corresponds to Java's `byte[]`, which a page treats as a file.
pub(crate) fn is_bytes(shape: &Shape) -> bool {
    match shape {
        Shape::List(element) => matches!(**element, Shape::Number(Number::U8)),
        other => matches!(other, Shape::Bytes),
    }
}

/// Returns the value for a field that a page has left out. DWR leaves such a property of a Java
/// bean at its initial value, so pages expect to be able to omit it.
fn zero_value(shape: &Shape) -> Option<Js> {
    Some(match shape {
        Shape::Bool => Js::Bool(false),
        Shape::Number(_) => Js::Integer(0),
        Shape::Text => Js::Text(String::new()),
        Shape::Bytes | Shape::List(_) | Shape::Set(_) => Js::Array(Vec::new()),
        Shape::Map(..) => Js::Object(Vec::new()),
        _ => return None,
    })
}

/// Converts a JavaScript `Date` to the serialised form of a Rust type of the kind `time`.
///
/// A type without a time zone gets the date or the time of day in UTC.
fn date_to_serde_form(millis: i64, time: Time) -> Result<Js, Error> {
    let instant = DateTime::<Utc>::from_timestamp_millis(millis)
        .ok_or_else(|| Error::Invalid("the date is out of range".to_owned()))?;
    let rfc3339 = instant.to_rfc3339_opts(SecondsFormat::Millis, true);

    Ok(match time {
        Time::Instant | Time::Duration => Js::Text(rfc3339),
        Time::Zoned => Js::Text(format!("{rfc3339}[UTC]")),
        Time::Date => Js::Text(instant.date_naive().to_string()),
        Time::Clock => Js::Text(instant.time().to_string()),
        Time::Local => Js::Text(rfc3339.trim_end_matches('Z').to_owned()),
        Time::System => {
            let seconds = instant.timestamp().into();
            let nanos = instant.timestamp_subsec_nanos().into();
            Js::object([
                ("secs_since_epoch", Js::Integer(seconds)),
                ("nanos_since_epoch", Js::Integer(nanos)),
            ])
        }
    })
}

/// Converts a serialised value to what a page expects: a point in time to a `Date`, a decimal to a
/// number, and bytes that do not represent a file to an array.
fn convert_outgoing_leaf(value: Js, shape: &Shape) -> Js {
    let converted = match (shape, &value) {
        (Shape::Time(Time::Instant | Time::Zoned), Js::Text(text)) => {
            let without_zone_name = text.split('[').next().unwrap_or_default();
            let instant = without_zone_name.parse::<DateTime<Utc>>().ok();
            instant.map(|instant| Js::Date(instant.timestamp_millis()))
        }
        (Shape::Time(Time::System), Js::Object(members))
            if let [(_, Js::Integer(seconds)), (_, Js::Integer(nanos))] = members[..] =>
        {
            let millis = seconds * 1000 + nanos / 1_000_000;
            millis.try_into().ok().map(Js::Date)
        }
        (Shape::Decimal(_), Js::Text(digits)) => Js::parse_number(digits),
        (Shape::Set(_) | Shape::List(_), Js::Bytes(bytes)) if !is_bytes(shape) => {
            Some(Js::Array(bytes.iter().copied().map(Js::Byte).collect()))
        }
        _ => None,
    };
    converted.unwrap_or(value)
}
