//! Single values, and where they came from.

use std::fmt;
use std::sync::Arc;

use crate::wording::excerpt;

/// What a value looked like where it was written. Only a target with no preference looks at it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Text,
    Integer,
    Float,
    Bool,
}

/// A value that is neither an array nor a table. It is kept as text, because the type that asks
/// for it decides the conversion.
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

    /// The value as a message may show it.
    pub(super) fn shown(&self, secret: bool) -> String {
        if secret {
            return super::secrets::MASK.to_owned();
        }
        // Masked before it is cut short: half a URL is no longer recognised as one.
        let text = excerpt(&super::secrets::mask_urls(&self.text));
        match self.kind {
            Kind::Text => format!("\"{text}\""),
            _ => text,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Origin {
    File { name: Arc<str>, line: usize },
    Variable(Arc<str>),
    Source(Arc<str>),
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

/// "`db.url` (app.toml:7)": how every message opens.
pub(super) fn subject(key: &impl fmt::Display, origin: Option<&Origin>) -> String {
    let key = excerpt(&key.to_string());
    match origin {
        Some(origin) => format!("`{key}` ({origin})"),
        None => format!("`{key}`"),
    }
}
