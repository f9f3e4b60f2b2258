//! What serde cannot tell, and the shape of a type can: dates, files, and fields that are left out.

use std::collections::HashMap;
use std::rc::Rc;

use chrono::{DateTime, SecondsFormat, Utc};
use wirebean_shape::{Body, Definition, Field, Fields, Number, Shape, Tagging, Time, Variant};

use super::{Budget, Error, Js, VALUE_WEIGHT};
use crate::FileTransfer;

/// Newtypes and options are levels of a shape, but not of a value.
const MOST_LEVELS: usize = 1024;

/// Goes through a value and its shape together.
pub(crate) struct Shaping<'a> {
    /// For arguments: their files, and the limit that whatever is added counts against.
    incoming: Option<(&'a [FileTransfer], &'a mut Budget)>,
    definitions: HashMap<&'static str, Rc<Definition>>,
    depth: usize,
}

impl<'a> Shaping<'a> {
    /// Makes what a page sent ready for serde.
    pub(crate) fn incoming(files: &'a [FileTransfer], budget: &'a mut Budget) -> Self {
        Self {
            incoming: Some((files, budget)),
            ..Self::outgoing()
        }
    }

    /// Makes what serde wrote ready for a page.
    pub(crate) fn outgoing() -> Self {
        Self {
            incoming: None,
            definitions: HashMap::new(),
            depth: 0,
        }
    }

    pub(crate) fn apply(&mut self, value: &mut Js, shape: &Shape) -> Result<(), Error> {
        if self.depth == MOST_LEVELS {
            return Err(Error::TooDeep);
        }
        self.depth += 1;
        let applied = self.apply_within(value, shape);
        self.depth -= 1;
        applied
    }

    fn apply_within(&mut self, value: &mut Js, shape: &Shape) -> Result<(), Error> {
        match (shape, &mut *value) {
            (_, Js::Null) => {}
            (Shape::Optional(inner), Js::Text(text))
                if self.incoming.is_some() && text.is_empty() && !self.holds_text(inner) =>
            {
                *value = Js::Null
            }
            (Shape::Optional(inner), _) => self.apply(value, inner)?,
            (Shape::Named(name, define), _) => match &self.definition(name, *define).body {
                Body::Struct(fields) => self.fields(value, fields)?,
                Body::Enum(tagging, variants) => self.variant(value, *tagging, variants)?,
            },
            (_, Js::Array(elements)) if is_bytes(shape) && elements.is_empty() => {
                *value = Js::Bytes(Vec::new())
            }
            (Shape::List(inner) | Shape::Set(inner), Js::Array(elements)) => {
                elements
                    .iter_mut()
                    .try_for_each(|element| self.apply(element, inner))?;
            }
            (Shape::Tuple(shapes), Js::Array(elements)) => {
                elements
                    .iter_mut()
                    .zip(shapes)
                    .try_for_each(|(element, shape)| self.apply(element, shape))?;
            }
            (Shape::Map(_, inner), Js::Object(members)) => {
                members
                    .iter_mut()
                    .try_for_each(|(_, member)| self.apply(member, inner))?;
            }
            _ => *value = self.leaf(std::mem::take(value), shape)?,
        }
        Ok(())
    }

    fn definition(&mut self, name: &'static str, define: fn() -> Definition) -> Rc<Definition> {
        self.definitions
            .entry(name)
            .or_insert_with(|| Rc::new(define()))
            .clone()
    }

    /// Where it does not, an empty field of a form means `None`.
    fn holds_text(&mut self, shape: &Shape) -> bool {
        match shape {
            Shape::Named(name, define) => matches!(
                self.definition(name, *define).body,
                Body::Struct(Fields::Newtype(_)) | Body::Enum(Tagging::Untagged, _)
            ),
            other => matches!(
                other,
                Shape::Text | Shape::Any | Shape::Custom | Shape::Unknown(_)
            ),
        }
    }

    fn leaf(&mut self, value: Js, shape: &Shape) -> Result<Js, Error> {
        let Some((files, budget)) = &mut self.incoming else {
            return Ok(for_page(value, shape));
        };
        Ok(match (shape, value) {
            (_, Js::File(position))
                if is_bytes(shape)
                    && let Some(file) = files.get(position) =>
            {
                budget.spend(file.size().try_into().unwrap_or(usize::MAX))?;
                Js::Bytes(
                    file.read_blocking()
                        .map_err(|error| Error::Invalid(error.to_string()))?,
                )
            }
            (Shape::Bool, value) => value.into_bool(),
            (Shape::Number(number), value) if number.is_float() => value.into_number(),
            (Shape::Number(_), value) => value.into_integer(),
            (Shape::Text | Shape::Char | Shape::Decimal(_), value) => value.into_text(),
            (Shape::Time(time), Js::Date(millis)) => of_date(millis, *time)?,
            (
                Shape::Time(time @ (Time::Instant | Time::Zoned | Time::System)),
                Js::Integer(millis),
            ) => of_date(millis.try_into().unwrap_or(i64::MAX), *time)?,
            (_, value) => value,
        })
    }

    fn fields(&mut self, value: &mut Js, fields: &Fields) -> Result<(), Error> {
        match (fields, value) {
            (Fields::Newtype(field), value) => self.apply(value, &field.shape),
            (Fields::Tuple(fields), Js::Array(elements)) => elements
                .iter_mut()
                .zip(fields)
                .try_for_each(|(element, field)| self.apply(element, &field.shape)),
            (Fields::Named(fields), value @ Js::Object(_)) => {
                fields.iter().try_for_each(|field| self.field(value, field))
            }
            _ => Ok(()),
        }
    }

    fn field(&mut self, object: &mut Js, field: &Field) -> Result<(), Error> {
        if field.flattened.is_some() {
            // The values of a flattened map cannot be told from the fields beside it.
            return match field.shape {
                Shape::Named(..) => self.apply(object, &field.shape),
                _ => Ok(()),
            };
        }
        let Js::Object(members) = object else {
            return Ok(());
        };
        let names = if self.incoming.is_some() {
            field.read_as
        } else {
            &[field.name]
        };
        if let Some((_, member)) = members
            .iter_mut()
            .find(|(name, _)| names.contains(&name.as_str()))
        {
            return self.apply(member, &field.shape);
        }
        if let (Some((_, budget)), Some(name), Some(zero), false) = (
            &mut self.incoming,
            names.first(),
            zero(&field.shape),
            field.has_default,
        ) {
            budget.spend(VALUE_WEIGHT + name.len())?;
            members.push(((*name).to_owned(), zero));
        }
        Ok(())
    }

    fn variant(
        &mut self,
        value: &mut Js,
        tagging: Tagging,
        variants: &[Variant],
    ) -> Result<(), Error> {
        let Js::Object(members) = value else {
            return Ok(());
        };
        let name = match tagging {
            Tagging::External => members.first().map(|(name, _)| name.into()),
            Tagging::Internal(tag) | Tagging::Adjacent(tag, _) => members
                .iter()
                .find(|(name, _)| name == tag)
                .and_then(|(_, name)| name.text()),
            Tagging::Untagged => None,
        };
        let is_it = |variant: &&Variant| {
            name.as_deref()
                == Some(if self.incoming.is_some() {
                    variant.read_as
                } else {
                    variant.name
                })
        };
        let Some(variant) = variants.iter().find(is_it) else {
            return Ok(());
        };
        let content = match tagging {
            Tagging::Internal(_) => return self.fields(value, &variant.fields),
            Tagging::Adjacent(_, content) => members.iter_mut().find(|(name, _)| name == content),
            _ => members.first_mut(),
        };
        content.map_or(Ok(()), |(_, content)| self.fields(content, &variant.fields))
    }
}

/// Whether it is Java's `byte[]`, which is a file to a page.
pub(crate) fn is_bytes(shape: &Shape) -> bool {
    match shape {
        Shape::List(element) => matches!(**element, Shape::Number(Number::U8)),
        other => matches!(other, Shape::Bytes),
    }
}

/// What a bean's property has when a page leaves it out.
fn zero(shape: &Shape) -> Option<Js> {
    Some(match shape {
        Shape::Bool => Js::Bool(false),
        Shape::Number(_) => Js::Integer(0),
        Shape::Text => Js::Text(String::new()),
        Shape::Bytes | Shape::List(_) | Shape::Set(_) => Js::Array(Vec::new()),
        Shape::Map(..) => Js::Object(Vec::new()),
        _ => return None,
    })
}

/// A date or a time without a zone is taken from the date's time in UTC.
fn of_date(millis: i64, time: Time) -> Result<Js, Error> {
    let at = DateTime::<Utc>::from_timestamp_millis(millis)
        .ok_or_else(|| Error::Invalid("the date is out of range".to_owned()))?;
    let instant = at.to_rfc3339_opts(SecondsFormat::Millis, true);
    Ok(Js::Text(match time {
        Time::Instant | Time::Duration => instant,
        Time::Zoned => format!("{instant}[UTC]"),
        Time::Date => at.date_naive().to_string(),
        Time::Clock => at.time().to_string(),
        Time::Local => instant.trim_end_matches('Z').to_owned(),
        Time::System => {
            let (seconds, nanos) = (at.timestamp().into(), at.timestamp_subsec_nanos().into());
            return Ok(Js::object([
                ("secs_since_epoch", Js::Integer(seconds)),
                ("nanos_since_epoch", Js::Integer(nanos)),
            ]));
        }
    }))
}

fn for_page(value: Js, shape: &Shape) -> Js {
    let converted = match (shape, &value) {
        (Shape::Time(Time::Instant | Time::Zoned), Js::Text(text)) => {
            let without_zone = text.split('[').next().unwrap_or_default();
            without_zone
                .parse()
                .ok()
                .map(|at: DateTime<Utc>| Js::Date(at.timestamp_millis()))
        }
        (Shape::Time(Time::System), Js::Object(members))
            if let [(_, Js::Integer(seconds)), (_, Js::Integer(nanos))] = members[..] =>
        {
            (seconds * 1000 + nanos / 1_000_000)
                .try_into()
                .ok()
                .map(Js::Date)
        }
        (Shape::Decimal(_), Js::Text(digits)) => Js::of_number(digits),
        (Shape::Set(_) | Shape::List(_), Js::Bytes(bytes)) if !is_bytes(shape) => {
            Some(Js::Array(bytes.iter().copied().map(Js::Byte).collect()))
        }
        _ => None,
    };
    converted.unwrap_or(value)
}
