//! One place in the configuration, and how an error there is worded.

use serde::de::DeserializeSeed;

use super::Reading;
use super::error::DeError;
use super::text::A_SIZE;
use crate::Fault;
use crate::config::expand::{Expanded, Found, Resolved};
use crate::config::key::{KeyPath, Segment};
use crate::config::problem::{circular, key_not_set, shown_template};
use crate::config::template::{self, Part};
use crate::config::tree::{NodeId, Value};
use crate::config::value::{Origin, Scalar, subject};
use crate::config::{ConfigError, Layers, MASK, secrets};
use crate::wording::{excerpt_of, quoted_list, suggest};

/// What one value costs against the limit on expansion, beside its text.
const VALUE_OVERHEAD: u64 = 16;

#[derive(Clone)]
pub(super) enum Content {
    /// Not expanded yet: a member that the type ignores may hold any placeholder.
    Written(NodeId),
    Ready(Expanded),
    /// Nothing is written here, though variables may set keys under it.
    Absent,
    /// A template whose key is not set, which only an `Option` can take.
    Unset(ConfigError),
}

#[derive(Clone)]
pub(super) struct Cursor<'a> {
    pub(super) reading: &'a Reading<'a>,
    pub(super) key: KeyPath,
    pub(super) content: Content,
    /// Its name was made out from the name of a variable.
    pub(super) guessed: bool,
    origin: Option<Origin>,
    /// Stands in for the key in messages, when a template is read.
    template: Option<&'a str>,
    /// The collections that enclose it.
    trail: Vec<NodeId>,
    /// It was reached through a placeholder.
    pub(super) aliased: bool,
    secret: bool,
}

impl<'a> Cursor<'a> {
    fn new(reading: &'a Reading<'a>, key: KeyPath, content: Content) -> Self {
        let origin = match &content {
            Content::Written(id) => Some(reading.config.layers().tree.node(*id).origin.clone()),
            Content::Ready(value) => value.origin.clone(),
            Content::Absent | Content::Unset(_) => None,
        };
        Self {
            reading,
            key,
            content,
            guessed: false,
            origin,
            template: None,
            trail: Vec::new(),
            aliased: false,
            secret: false,
        }
    }

    pub(super) fn at_key(reading: &'a Reading<'a>, key: &KeyPath) -> Result<Self, ConfigError> {
        let content = match reading.config.find(key)? {
            Some(Found::Node(id)) => Content::Written(id),
            Some(Found::Variable(value)) => Content::Ready(value),
            None => Content::Absent,
        };
        Ok(Self::new(reading, key.clone(), content))
    }

    pub(super) fn at_template(
        reading: &'a Reading<'a>,
        text: &'a str,
    ) -> Result<Self, ConfigError> {
        if let Some(key) = sole_key(text)
            && reading.config.find(&key)?.is_some()
        {
            return Self::at_key(reading, &key);
        }
        let content = match reading.config.expander(|expander| expander.template(text)) {
            Ok(expansion) => Content::Ready(expansion.value),
            Err(error) if error.is_missing() => Content::Unset(error),
            Err(error) => return Err(error),
        };
        // No variable is named after this key, so none fills anything under it.
        let key = KeyPath::default().child(Segment::name("\0"));
        let mut cursor = Self::new(reading, key, content);
        cursor.template = Some(text);
        Ok(cursor)
    }

    pub(super) fn layers(&self) -> &'a Layers {
        self.reading.config.layers()
    }

    /// The member at `segment` of this cursor, which has been [opened](Self::open).
    pub(super) fn child(&self, segment: Segment, content: Content) -> Self {
        let mut child = Self::new(self.reading, self.key.child(segment), content);
        child.trail.clone_from(&self.trail);
        child.aliased = self.aliased;
        child.secret = self.secret;
        child
    }

    /// One item of a list that was written as text.
    pub(super) fn item(&self, index: usize, text: &str) -> Self {
        let value = Expanded {
            content: Resolved::Scalar(Scalar::text(text)),
            secret: self.secret,
            origin: self.origin.clone(),
        };
        let mut item = self.child(Segment::Index(index), Content::Ready(value));
        item.template = self.template;
        item
    }

    /// This cursor with its own placeholders filled in, so that it is no longer `Written`.
    fn open(&self) -> Result<Self, ConfigError> {
        let layers = self.layers();
        let mut open = self.clone();
        let value = match &self.content {
            Content::Written(id) => {
                open.aliased |= matches!(layers.tree.node(*id).value, Value::Template(_));
                self.reading.config.expand_node(*id)?.value
            }
            Content::Ready(value) => value.clone(),
            Content::Absent | Content::Unset(_) => return Ok(open),
        };
        open.secret |= value.secret;
        let mut cost = VALUE_OVERHEAD;
        match &value.content {
            Resolved::Scalar(scalar) => {
                cost += scalar.text.len() as u64;
                open.secret |= secrets::is_secret_key(&self.key);
            }
            Resolved::Collection(id) if self.trail.contains(id) => {
                return Err(ConfigError::invalid(circular(&self.subject())));
            }
            Resolved::Collection(id) => open.trail.push(*id),
        }
        open.charge(cost)?;
        open.content = Content::Ready(value);
        Ok(open)
    }

    fn charge(&self, cost: u64) -> Result<(), ConfigError> {
        let limits = &self.layers().limits;
        if self.trail.len() > limits.nesting() + 1 {
            return Err(ConfigError::invalid(
                limits.nested_too_deep(&self.subject()),
            ));
        }
        let expanded = self.reading.expanded.get() + if self.aliased { cost } else { 0 };
        self.reading.expanded.set(expanded);
        if expanded > limits.expanded_size() + VALUE_OVERHEAD {
            return Err(ConfigError::invalid(
                limits.expands_too_far(&self.subject()),
            ));
        }
        Ok(())
    }

    /// Opens the cursor, does `work` on it, and words any error as one about this place.
    pub(super) fn with_open<T>(
        &self,
        work: impl FnOnce(&Self) -> Result<T, DeError>,
    ) -> Result<T, DeError> {
        let open = self.open()?;
        work(&open).map_err(|error| open.locate(error))
    }

    pub(super) fn read<'de, Seed: DeserializeSeed<'de>>(
        &self,
        seed: Seed,
    ) -> Result<Seed::Value, DeError> {
        // A type may also refuse a value after it has read it, as `try_from` does.
        seed.deserialize(self).map_err(|error| match error {
            DeError::Located(_) | DeError::Retry => error,
            _ => self
                .open()
                .map_or_else(DeError::Located, |open| open.locate(error)),
        })
    }

    pub(super) fn scalar(&self) -> Option<&Scalar> {
        match &self.content {
            Content::Ready(Expanded {
                content: Resolved::Scalar(scalar),
                ..
            }) => Some(scalar),
            _ => None,
        }
    }

    pub(super) fn collection(&self) -> Option<&'a Value> {
        match &self.content {
            Content::Ready(Expanded {
                content: Resolved::Collection(id),
                ..
            }) => Some(&self.layers().tree.node(*id).value),
            _ => None,
        }
    }

    pub(super) fn subject(&self) -> String {
        match (self.template, self.key.segments()) {
            (Some(template), _) => subject(&shown_template(template), self.origin.as_ref()),
            (None, []) => "the configuration".to_owned(),
            (None, _) => subject(
                &self.key.to_string().replace('\0', "${..}"),
                self.origin.as_ref(),
            ),
        }
    }

    /// The value of an open cursor, as a message may show it.
    pub(super) fn shown(&self) -> String {
        let shown = match (self.scalar(), self.collection()) {
            (Some(scalar), _) => scalar.shown(self.secret),
            (_, Some(Value::Array(_))) => "an array".to_owned(),
            _ => "a table".to_owned(),
        };
        match &self.content {
            Content::Ready(Expanded {
                origin: Some(origin),
                ..
            }) if self.origin.as_ref() != Some(origin) => {
                format!("{shown} (from {origin})")
            }
            _ => shown,
        }
    }

    pub(super) fn unknown_key(&self, name: &str, fields: &[&str]) -> Fault {
        let key = self.key.child(Segment::name(name));
        let origin = match self.collection() {
            Some(Value::Table(entries)) => entries.get(name),
            _ => None,
        };
        let origin = origin.map(|&id| &self.layers().tree.node(id).origin);
        Fault::new(format!("{} is not a known key", subject(&key, origin)))
            .help(suggest(name, fields))
    }

    fn locate(&self, error: DeError) -> DeError {
        let fault = match error {
            DeError::Located(_) | DeError::Retry => return error,
            DeError::MissingField(field) => {
                return key_not_set(&self.key.child(Segment::name(field)), self.layers()).into();
            }
            _ if matches!(self.content, Content::Absent | Content::Unset(_)) => {
                return self.refuse_absent(error);
            }
            DeError::Mismatch { found, expected } => return self.mismatch(found, &expected),
            DeError::UnknownField(name, fields) => self.unknown_key(&name, fields),
            DeError::UnknownVariant(name, variants) => self.unknown_variant(&name, variants),
            DeError::Other(message) => self.refused(&message),
        };
        ConfigError::invalid(fault).into()
    }

    fn refuse_absent(&self, error: DeError) -> DeError {
        match (&self.content, error) {
            (Content::Unset(error), _) => error.clone().into(),
            (
                _,
                DeError::Mismatch {
                    found: Some(found),
                    expected,
                },
            ) => self.mismatch(Some(found), &expected),
            (_, DeError::Other(message)) => ConfigError::invalid(self.refused(&message)).into(),
            _ if self.reading.hints.borrow_mut().mark_absent(&self.key) => DeError::Retry,
            _ => key_not_set(&self.key, self.layers()).into(),
        }
    }

    fn mismatch(&self, found: Option<String>, expected: &str) -> DeError {
        let mut hints = self.reading.hints.borrow_mut();
        let (mut subject, mut shown) = (self.subject(), self.shown());
        if let Some(found) = found {
            if hints.reshape(&self.key, &found, expected) {
                return DeError::Retry;
            }
            if let Some(suspect) = hints.suspects(&self.key, &found).next() {
                (subject, shown) = (suspect.subject.clone(), suspect.shown.clone());
            }
        }
        let headline = format!("{subject} is {shown}, which does not fit");
        ConfigError::invalid(Fault::new(headline).help(format!("give it {}", in_words(expected))))
            .into()
    }

    fn unknown_variant(&self, name: &str, variants: &[&str]) -> Fault {
        let hints = self.reading.hints.borrow();
        let (subject, shown) = match hints.suspects(&self.key, name).next() {
            Some(suspect) => (suspect.subject.clone(), suspect.shown.clone()),
            None if self.scalar().is_some() => (self.subject(), self.shown()),
            None => (self.subject(), Scalar::text(name).shown(self.secret)),
        };
        let help = if shown.starts_with(MASK) {
            format!("the choices are {}", quoted_list(variants))
        } else {
            suggest(name, variants)
        };
        Fault::new(format!("{subject} is {shown}, which is not a known value")).help(help)
    }

    /// The type's own objection, which may well quote the value.
    fn refused(&self, message: &str) -> Fault {
        let subject = self.subject();
        let message = excerpt_of(&secrets::mask_urls(message), 400);
        match self.scalar() {
            Some(_) if self.secret => Fault::new(format!("{subject} is not valid"))
                .help("check its format; the reason is left out because the value is a secret"),
            Some(_) => Fault::new(format!("{subject} is {}, which is not valid", self.shown()))
                .note(message),
            None => Fault::new(format!("{subject} is not valid")).note(message),
        }
    }
}

/// The key of a template that is nothing but `${key}` or `${key:default}`.
fn sole_key(text: &str) -> Option<KeyPath> {
    let parts = template::parse(text, 8).ok()?;
    match parts.as_slice() {
        [Part::Placeholder(placeholder)] => match placeholder.key.as_slice() {
            [Part::Text(key)] => {
                KeyPath::parse(key.trim()).filter(|key| !key.segments().is_empty())
            }
            _ => None,
        },
        _ => None,
    }
}

/// serde's words for what it expected, in those of somebody who writes TOML.
fn in_words(expected: &str) -> &str {
    match expected {
        "a string" | "string" => "text",
        "a sequence" => "an array",
        "a map" => "a table",
        // These are `ByteSize`'s words for text that is no size, and for a negative number.
        "parsable string" | "integer overflow" => A_SIZE,
        _ if expected.starts_with("struct ") => "a table",
        _ => expected,
    }
}
