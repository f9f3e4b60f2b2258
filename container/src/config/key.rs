//! Keys such as `servers[0].host` and `labels."app.name"`.

use std::fmt::{self, Write};
use std::sync::Arc;

use super::LIBRARY_TABLES;

/// One step of a key: a name in a table, or an index into an array.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Segment {
    Name(Arc<str>),
    Index(usize),
}

impl Segment {
    pub(super) fn name(name: &str) -> Self {
        Self::Name(name.into())
    }
}

/// The path from the root table to a value. The empty path is the root itself.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct KeyPath(Vec<Segment>);

impl KeyPath {
    /// Parses a key. Returns `None` if `text` is malformed.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let mut segments = Vec::new();
        let mut rest = text;
        while !rest.is_empty() {
            let (segment, after) = match rest.strip_prefix('[') {
                Some(index) if !segments.is_empty() => split_index(index)?,
                _ if segments.is_empty() => split_name(rest)?,
                _ => split_name(rest.strip_prefix('.')?)?,
            };
            segments.push(segment);
            rest = after;
        }
        Some(Self(segments))
    }

    /// Like [`parse`](Self::parse), but empty text is malformed too, and does not mean the root.
    pub(super) fn parse_nonempty(text: &str) -> Option<Self> {
        Self::parse(text).filter(|key| !key.segments().is_empty())
    }

    pub(super) fn segments(&self) -> &[Segment] {
        &self.0
    }

    pub(super) fn child(&self, segment: Segment) -> Self {
        self.0.iter().cloned().chain([segment]).collect()
    }

    pub(super) fn parent(&self) -> Option<Self> {
        let (_, above) = self.0.split_last()?;
        Some(Self(above.to_vec()))
    }

    /// Returns the key's last segment, if that is a name.
    pub(super) fn last_name(&self) -> Option<&Arc<str>> {
        match self.0.last()? {
            Segment::Name(name) => Some(name),
            Segment::Index(_) => None,
        }
    }

    /// Returns whether the key is one of wirebean's own tables, or lies under one.
    pub(super) fn is_in_library(&self) -> bool {
        matches!(self.0.first(), Some(Segment::Name(name)) if LIBRARY_TABLES.contains(&&**name))
    }

    /// Returns whether the key is one of wirebean's tables whose entries are named after services.
    /// An entry that names no service is a fault there, so a misspelt variable must not add one.
    pub(super) fn is_table_of_services(&self) -> bool {
        let name = self.last_name().map_or("", |name| name);
        self.is_in_library() && ["clients", "exports"].contains(&name)
    }

    /// Returns whether a placeholder with this key names a variable, as by convention one without
    /// any lower-case letter does.
    pub(super) fn looks_like_a_variable(&self) -> bool {
        !self.to_string().contains(char::is_lowercase)
    }

    pub(super) fn starts_with(&self, ancestor: &Self) -> bool {
        self.0.starts_with(&ancestor.0)
    }
}

/// Splits the index off `text`, which starts just after a `[`.
fn split_index(text: &str) -> Option<(Segment, &str)> {
    let (digits, rest) = text.split_once(']')?;
    Some((Segment::Index(digits.parse().ok()?), rest))
}

/// Splits a bare or quoted name off the start of `text`.
fn split_name(text: &str) -> Option<(Segment, &str)> {
    if let Some(quoted) = text.strip_prefix('"') {
        let (name, rest) = quoted.split_once('"')?;
        return Some((Segment::name(name), rest));
    }
    let (name, rest) = text.split_at(text.find(['.', '[']).unwrap_or(text.len()));
    (!name.is_empty()).then(|| (Segment::name(name), rest))
}

impl FromIterator<Segment> for KeyPath {
    fn from_iter<Segments: IntoIterator<Item = Segment>>(segments: Segments) -> Self {
        Self(segments.into_iter().collect())
    }
}

impl fmt::Display for KeyPath {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, segment) in self.0.iter().enumerate() {
            let name = match segment {
                Segment::Name(name) => name,
                Segment::Index(index) => {
                    write!(formatter, "[{index}]")?;
                    continue;
                }
            };
            if position > 0 {
                formatter.write_char('.')?;
            }
            if name.is_empty() || name.contains(['.', '[']) {
                write!(formatter, "\"{name}\"")?;
            } else {
                formatter.write_str(name)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_displayed_key_parses_to_the_same_key(
            first in "[a-zA-Z_.\\[ é-]{0,6}",
            rest in prop::collection::vec(
                prop_oneof![
                    "[a-z.\\[\\]]{0,4}".prop_map(|name| Segment::name(&name)),
                    (0..1000usize).prop_map(Segment::Index),
                ],
                0..5,
            ),
        ) {
            let key: KeyPath = [Segment::name(&first)].into_iter().chain(rest).collect();
            prop_assert_eq!(KeyPath::parse(&key.to_string()), Some(key));
        }

        #[test]
        fn any_text_is_rejected_or_has_no_more_segments_than_bytes(
            text in "[a1.\"\\[\\]é]{0,12}",
        ) {
            let segments = KeyPath::parse(&text).map_or(0, |key| key.segments().len());
            prop_assert!(segments <= text.len());
        }
    }

    #[test]
    fn malformed_keys_are_rejected() {
        for text in ["a..b", "a.", ".a", "a[x]", "a[1", "[0]", "\"a", "a[0]b"] {
            assert_eq!(KeyPath::parse(text), None, "{text}");
        }
    }
}
