//! Single values, and where they came from.

use std::fmt;
use std::sync::Arc;

use crate::wording::excerpt;

/// The TOML type that a value was written with. It matters only when the target type accepts any
/// kind of value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Text,
    Integer,
    Float,
    Bool,
    /// The value of a variable that is not UTF-8. Its text is empty, and reading it is an error.
    NotUnicode,
}

/// A value that is neither an array nor a table. It is stored as text, because the type that reads
/// it decides the conversion.
#[derive(Debug, Clone)]
pub(super) struct Scalar {
    pub(super) text: Arc<str>,
    pub(super) kind: Kind,
}

impl Scalar {
    pub(super) fn new(text: &str, kind: Kind) -> Self {
        Self {
            text: text.into(),
            kind,
        }
    }

    pub(super) fn text(text: &str) -> Self {
        Self::new(text, Kind::Text)
    }

    /// Formats the value for a message. A `secret` is masked whole.
    pub(super) fn display(&self, secret: bool) -> String {
        if secret {
            return super::secrets::MASK.to_owned();
        }
        // Mask before truncating, because a truncated URL might not be recognised as a URL.
        let text = excerpt(&super::mask_urls(&self.text));
        match self.kind {
            Kind::Text => format!("\"{text}\""),
            Kind::NotUnicode => "text that is not UTF-8".to_owned(),
            _ => text,
        }
    }
}

/// The place where a value was set.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Origin {
    File {
        name: Arc<str>,
        line: usize,
    },
    Variable(Arc<str>),
    /// A `ConfigSource`, by its name, or a method of the builder.
    Source(Arc<str>),
    /// `--set`, or the builder's `set`.
    Set,
}

impl fmt::Display for Origin {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File { name, line } => write!(formatter, "{name}:{line}"),
            Self::Variable(name) => write!(formatter, "environment variable {name}"),
            Self::Source(name) => formatter.write_str(name),
            Self::Set => formatter.write_str("--set or .set()"),
        }
    }
}

/// Formats a key and its origin, which most messages begin with: "`db.url` (app.toml:7)".
pub(super) fn subject(key: &impl fmt::Display, origin: Option<&Origin>) -> String {
    let key = excerpt(&key.to_string());
    match origin {
        Some(origin) => format!("`{key}` ({origin})"),
        None => format!("`{key}`"),
    }
}
