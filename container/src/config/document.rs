//! One layer of configuration, parsed from TOML with the line of every value.

use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::limits::Limits;
use super::value::{Kind, Origin, Scalar};
use super::{encoding, syntax};
use crate::Fault;

/// A parsed value and the place where it was written. The root of a file is a table.
pub(super) struct Document {
    pub(super) content: Content,
    pub(super) origin: Origin,
}

pub(super) enum Content {
    /// Text that may contain placeholders.
    Template(Arc<str>),
    Scalar(Scalar),
    Array(Vec<Document>),
    Table(Vec<(Arc<str>, Document)>),
}

impl Content {
    /// Returns a template if `text` could contain a placeholder, and a plain scalar otherwise.
    pub(super) fn template(text: &str) -> Self {
        if text.contains('$') {
            Self::Template(text.into())
        } else {
            Self::Scalar(Scalar::text(text))
        }
    }
}

impl Document {
    /// Parses TOML. `name` is the file name that messages show.
    pub(super) fn parse(text: &str, name: &str, limits: &Limits) -> Result<Self, Fault> {
        let text = encoding::normalize(text);
        let reader = Reader {
            text: &text,
            name: name.into(),
            line_ends: text.match_indices('\n').map(|(end, _)| end).collect(),
            limits,
        };

        if let Some(offset) = syntax::find_excessive_nesting(&text) {
            return Err(limits.nested_too_deep(&reader.origin(offset).to_string()));
        }

        let table =
            DeTable::parse(&text).map_err(|error| syntax::diagnose(&error, &text, name, limits))?;

        Ok(Self {
            content: reader.table(table.get_ref(), 1)?,
            origin: reader.origin(0),
        })
    }
}

/// Converts the TOML parser's output into [`Document`]s, and adds a line number to each value.
struct Reader<'a> {
    text: &'a str,
    name: Arc<str>,
    /// The byte offset of each newline in `text`.
    line_ends: Vec<usize>,
    limits: &'a Limits,
}

impl Reader<'_> {
    fn origin(&self, offset: usize) -> Origin {
        Origin::File {
            name: self.name.clone(),
            line: self.line_ends.partition_point(|&end| end < offset) + 1,
        }
    }

    fn table(&self, table: &DeTable<'_>, depth: usize) -> Result<Content, Fault> {
        let mut entries = Vec::with_capacity(table.len());
        for (key, value) in table {
            entries.push((key.get_ref().as_ref().into(), self.value(value, depth)?));
        }
        Ok(Content::Table(entries))
    }

    fn value(&self, value: &Spanned<DeValue<'_>>, depth: usize) -> Result<Document, Fault> {
        let origin = self.origin(value.span().start);
        if depth > self.limits.nesting() {
            return Err(self.limits.nested_too_deep(&origin.to_string()));
        }

        let scalar = |text: &str, kind| Content::Scalar(Scalar::new(text, kind));
        let content = match value.get_ref() {
            DeValue::String(text) => {
                let written = self.text.get(value.span()).unwrap_or_default();
                if syntax::is_windows_path(written) {
                    let offset = value.span().start;
                    return Err(syntax::windows_path_fault(self.text, offset, &self.name));
                }
                Content::template(text)
            }
            DeValue::Integer(integer) => {
                let decimal = i128::from_str_radix(integer.as_str(), integer.radix())
                    .map_or_else(|_| integer.to_string(), |number| number.to_string());
                scalar(&decimal, Kind::Integer)
            }
            DeValue::Float(float) => scalar(float.as_str(), Kind::Float),
            DeValue::Boolean(flag) => scalar(&flag.to_string(), Kind::Bool),
            DeValue::Datetime(datetime) => scalar(&datetime.to_string(), Kind::Text),
            DeValue::Array(items) => {
                let items = items.iter().map(|item| self.value(item, depth + 1));
                Content::Array(items.collect::<Result<_, _>>()?)
            }
            DeValue::Table(table) => self.table(table, depth + 1)?,
        };

        Ok(Document { content, origin })
    }
}
