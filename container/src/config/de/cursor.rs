//! A position in the configuration.

use serde::de::DeserializeSeed;

use super::context::ReadContext;
use super::error::DeError;
use super::listing::{Member, Source};
use super::pass::OfferedMember;
use crate::config::expand::{Expanded, Found, Resolved};
use crate::config::key::{KeyPath, Segment};
use crate::config::problem::{circular, not_unicode};
use crate::config::template::{self, Part};
use crate::config::tree::{NodeId, Value};
use crate::config::value::{Origin, Scalar, subject};
use crate::config::{ConfigError, Layers, secrets};

/// The bytes that each value counts against the limit on expansion, in addition to its text.
const VALUE_OVERHEAD: u64 = 16;

/// The value at a cursor's position.
#[derive(Clone)]
pub(super) enum Content {
    /// A node that is not expanded yet. Expansion is delayed because a member that the type ignores
    /// may contain a placeholder that cannot be expanded.
    Written(NodeId),
    /// A value whose own placeholders are expanded.
    Ready(Expanded),
    /// No value is written here, although environment variables may set keys under this key.
    Absent,
    /// A template that refers to a key which is not set. Only an `Option` can be read from it.
    Unset(ConfigError),
}

/// A key and its value, with the context that error messages need.
#[derive(Clone)]
pub(super) struct Cursor<'a> {
    pub(super) context: &'a ReadContext<'a>,
    pub(super) key: KeyPath,
    pub(super) content: Content,
    pub(super) source: Source,
    /// One of the names in `key` was guessed from the name of an environment variable.
    has_guessed_name: bool,
    pub(super) origin: Option<Origin>,
    /// The template that is being read, if any. Messages show it in place of `key`.
    pub(super) template: Option<&'a str>,
    /// The collections that enclose this value, for detecting cycles and limiting depth.
    ancestors: Vec<NodeId>,
    /// This value, or a collection that encloses it, was reached through a placeholder.
    pub(super) via_placeholder: bool,
    pub(super) secret: bool,
}

impl<'a> Cursor<'a> {
    fn new(context: &'a ReadContext<'a>, key: KeyPath, content: Content) -> Self {
        let origin = match &content {
            Content::Written(id) => Some(context.config.layers().tree.node(*id).origin.clone()),
            Content::Ready(value) => value.origin.clone(),
            Content::Absent | Content::Unset(_) => None,
        };
        Self {
            context,
            key,
            content,
            source: Source::Written,
            has_guessed_name: false,
            origin,
            template: None,
            ancestors: Vec::new(),
            via_placeholder: false,
            secret: false,
        }
    }

    pub(super) fn at_key(context: &'a ReadContext<'a>, key: &KeyPath) -> Result<Self, ConfigError> {
        let content = match context.config.find(key)? {
            Some(Found::Node(id)) => Content::Written(id),
            Some(Found::Variable(value)) => Content::Ready(value),
            None => Content::Absent,
        };
        let via_placeholder = matches!(content, Content::Written(_))
            && context.config.layers().tree.find(key).is_none();
        Ok(Self {
            via_placeholder,
            ..Self::new(context, key.clone(), content)
        })
    }

    /// `sole_key` is the [`sole_key`] of `text`.
    pub(super) fn at_template(
        context: &'a ReadContext<'a>,
        text: &'a str,
        sole_key: Option<&KeyPath>,
    ) -> Result<Self, ConfigError> {
        // A lone placeholder is read as its key, so that messages and variables use that key.
        if let Some(key) = sole_key
            && context.config.find(key)?.is_some()
        {
            return Self::at_key(context, key);
        }

        let content = match context.config.expander(|expander| expander.template(text)) {
            Ok(expansion) => Content::Ready(expansion.value),
            Err(error) if error.is_missing() => Content::Unset(error),
            Err(error) => return Err(error),
        };

        let mut cursor = Self::new(context, sole_key.cloned().unwrap_or_default(), content);
        cursor.template = Some(text);
        // Variables for the items of the key take precedence over the placeholder's default.
        if cursor.key.segments().is_empty() || !cursor.is_list_from_variables() {
            // No variable's name can contain NUL, so none can set a key under this dummy key.
            cursor.key = KeyPath::default().child(Segment::name("\0"));
        }
        Ok(cursor)
    }

    pub(super) fn layers(&self) -> &'a Layers {
        self.context.config.layers()
    }

    /// Returns the cursor for `member`. This cursor must be [open](Self::open).
    pub(super) fn child(&self, member: &Member) -> Self {
        self.context.count_visits(1);
        let key = self.key.child(member.segment.clone());
        let mut child = Self::new(self.context, key, member.content.clone());
        child.source = member.source;
        child.has_guessed_name = self.has_guessed_name || member.source.is_guess();
        child.ancestors.clone_from(&self.ancestors);
        child.via_placeholder = self.via_placeholder;
        child.secret = self.secret;

        // An item of a list that was written as text shares the place of that text.
        if self.scalar().is_some() && member.source == Source::Written {
            child.template = self.template;
            if self.source == Source::Guess {
                child.source = Source::Guess;
            }
        }
        child
    }

    /// Returns one item of a list that was written as text, such as `"a,b"`.
    pub(super) fn item_of_text(&self, index: usize, text: &str) -> Member {
        let value = Expanded {
            content: Resolved::Scalar(Scalar::text(text)),
            secret: self.secret,
            origin: self.origin.clone(),
        };
        Member {
            segment: Segment::Index(index),
            content: Content::Ready(value),
            source: Source::Written,
        }
    }

    /// Records that this key is read, and the variable that gives its value.
    pub(super) fn note_read(&self) {
        self.context.note(|record| {
            record.keys.push(self.key.clone());
            if let Some(Origin::Variable(name)) = &self.origin {
                record.variables.push(name.clone());
                if !self.has_guessed_name {
                    record.keys_with_variables.push(self.key.clone());
                }
            }
        });
    }

    /// Records that an alias overrides this key, which therefore is no slip.
    pub(super) fn note_overridden(&self) {
        self.context
            .note(|record| record.subtrees.push(self.key.clone()));
    }

    /// Records that the type skips this value. A type that has a field for the value, and skips it
    /// all the same, leaves it to another reader.
    pub(super) fn note_skipped(&self) {
        if self.source != Source::Stray {
            self.context
                .note(|record| record.delegated.push(self.key.clone()));
        }
    }

    /// Records that this member of a table is offered to the table's type.
    pub(super) fn note_offered(&self) {
        let node = match self.content {
            Content::Written(id) => Some(id),
            _ => None,
        };
        let precedence = match (&self.origin, node) {
            (Some(Origin::Set), _) => usize::MAX,
            (Some(Origin::File { .. } | Origin::Source(_)), Some(id)) => {
                self.layers().tree.node(id).layer
            }
            _ => usize::MAX - 1,
        };
        self.context.pass.borrow_mut().members.push(OfferedMember {
            key: self.key.clone(),
            origin: self.origin.clone(),
            precedence,
            node,
            is_buffered: false,
            is_from_variables: self.source.is_from_variables(),
        });
    }

    /// Returns this cursor with its own placeholders expanded, so that its content is not
    /// `Written`. Such a cursor is called open.
    fn open(&self) -> Result<Self, ConfigError> {
        let layers = self.layers();
        let mut open = self.clone();
        let value = match &self.content {
            Content::Written(id) => {
                open.via_placeholder |= matches!(layers.tree.node(*id).value, Value::Template(_));
                self.context.config.expand_node(*id)?.value
            }
            Content::Ready(value) => value.clone(),
            Content::Absent | Content::Unset(_) => return Ok(open),
        };

        if let Some(variable) = value.variable_not_in_unicode() {
            let fault = not_unicode(&subject(&self.key, None), variable);
            return Err(ConfigError::invalid(fault));
        }

        open.secret |= value.secret;
        let mut cost = VALUE_OVERHEAD;
        match &value.content {
            Resolved::Scalar(scalar) => {
                cost += scalar.text.len() as u64;
                open.secret |= secrets::is_secret_key(&self.key);
            }
            Resolved::Collection(id) if self.ancestors.contains(id) => {
                return Err(ConfigError::invalid(circular(&self.subject())));
            }
            Resolved::Collection(id) => open.ancestors.push(*id),
        }

        open.check_limits(cost)?;
        open.content = Content::Ready(value);
        Ok(open)
    }

    /// Checks the depth of this value. If it was reached through a placeholder, also counts `cost`
    /// bytes against the limit on expansion.
    fn check_limits(&self, cost: u64) -> Result<(), ConfigError> {
        let limits = &self.layers().limits;
        if self.ancestors.len() > limits.nesting() + 1 {
            return Err(ConfigError::invalid(
                limits.nested_too_deep(&self.subject()),
            ));
        }

        let cost = if self.via_placeholder { cost } else { 0 };
        let expanded = &mut self.context.pass.borrow_mut().expanded_bytes;
        *expanded = expanded.saturating_add(cost);
        if *expanded > limits.expanded_size().saturating_add(VALUE_OVERHEAD) {
            return Err(ConfigError::invalid(
                limits.expansion_too_large(&self.subject()),
            ));
        }
        Ok(())
    }

    /// Opens the cursor and runs `work` on it. An error is reported at this position.
    pub(super) fn with_open<T>(
        &self,
        work: impl FnOnce(&Self) -> Result<T, DeError>,
    ) -> Result<T, DeError> {
        self.note_read();
        let open = self.open()?;
        work(&open).map_err(|error| open.locate(error))
    }

    /// Deserialises the value with `seed`. An error is reported at this position.
    pub(super) fn read<'de, Seed: DeserializeSeed<'de>>(
        &self,
        seed: Seed,
    ) -> Result<Seed::Value, DeError> {
        // A type may also reject a value after reading it, as `#[serde(try_from)]` does. Such an
        // error has no position yet.
        seed.deserialize(self).map_err(|error| match error {
            DeError::Located(_) | DeError::Retry | DeError::Misfit(_) => error,
            _ => match self.open() {
                Ok(open) => open.locate(error),
                Err(error) => DeError::Located(error),
            },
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
            Content::Ready(value) => value.collection(&self.layers().tree),
            _ => None,
        }
    }
}

/// Returns the key of a template that consists only of `${key}` or `${key:default}`.
pub(in crate::config) fn sole_key(text: &str) -> Option<KeyPath> {
    let parts = template::parse(text, 8).ok()?;
    let [Part::Placeholder(placeholder)] = parts.as_slice() else {
        return None;
    };
    let [Part::Text(key)] = placeholder.key.as_slice() else {
        return None;
    };
    KeyPath::parse_nonempty(key.trim())
}
