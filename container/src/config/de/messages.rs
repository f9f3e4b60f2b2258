//! Turns serde's errors into messages about a position in the configuration, or into retries.

use super::buffered::{Misfit, Wanted};
use super::cursor::{Content, Cursor, sole_key};
use super::error::DeError;
use super::expected;
use super::listing::Source;
use super::text::A_SIZE;
use crate::Fault;
use crate::config::expand::Expanded;
use crate::config::key::Segment;
use crate::config::problem::{display_template, key_not_set};
use crate::config::tree::Value;
use crate::config::value::{Scalar, subject};
use crate::config::{ConfigError, MASK, mask_urls};
use crate::wording::{excerpt_of, quoted_list, suggest};

impl Cursor<'_> {
    /// Returns the key, or the template if that refers to more than one key.
    pub(super) fn name_in_messages(&self) -> String {
        match self.template.map(|template| (template, sole_key(template))) {
            Some((_, Some(key))) => key.to_string(),
            Some((template, None)) => display_template(template),
            None => self.key.to_string().replace('\0', "${..}"),
        }
    }

    /// Returns the key or the template, and the place that sets it, as messages show them.
    pub(super) fn subject(&self) -> String {
        match (self.template, self.key.segments()) {
            (Some(template), _) => subject(&display_template(template), self.origin.as_ref()),
            (None, []) => "the configuration".to_owned(),
            (None, _) => subject(&self.name_in_messages(), self.origin.as_ref()),
        }
    }

    /// Formats the value of an open cursor for a message.
    pub(super) fn display(&self) -> String {
        let display = match (self.scalar(), self.collection()) {
            (Some(scalar), _) => scalar.display(self.secret),
            (_, Some(Value::Array(_))) => "an array".to_owned(),
            _ => "a table".to_owned(),
        };
        match &self.content {
            Content::Ready(Expanded {
                origin: Some(origin),
                ..
            }) if self.origin.as_ref() != Some(origin) => {
                format!("{display} (from {origin})")
            }
            _ => display,
        }
    }

    /// Builds the fault for the member `name` of this table, which is not among `fields`.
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

    /// Turns an error from serde into a message about this position, or into a retry.
    pub(super) fn locate(&self, error: DeError) -> DeError {
        let fault = match error {
            DeError::Duplicate { field, table } => {
                let table = table.or_else(|| Some(self.key.clone()));
                return DeError::Duplicate { field, table };
            }
            DeError::Located(_) | DeError::Retry | DeError::Misfit(_) => return error,
            _ if !self.context.is_unaltered() => return error,
            DeError::MissingField(field) => return self.missing_field(field),
            DeError::Mismatch { found: None, .. }
                if let Some(key) = self.field_taken_for_table() =>
            {
                return key_not_set(&key, self.layers()).into();
            }
            DeError::UnknownVariant(name, variants) => {
                return self.unknown_variant(name, variants);
            }
            _ if matches!(self.content, Content::Absent | Content::Unset(_)) => {
                return self.locate_absent(error);
            }
            DeError::Mismatch { found, expected } => return self.mismatch(found, &expected),
            DeError::UnknownField(name, fields) => self.unknown_key(&name, fields),
            DeError::Other(message) => self.invalid_value_fault(&message),
        };
        ConfigError::invalid(fault).into()
    }

    fn missing_field(&self, field: &'static str) -> DeError {
        // An incomplete entry more likely comes from a misspelt variable for the written one.
        let drop_entry = || {
            self.source == Source::GuessBesideWritten
                && self.context.hint(|hints| hints.mark_absent(&self.key))
        };
        if self.add_required_field(field) || drop_entry() {
            return DeError::Retry;
        }
        key_not_set(&self.key.child(Segment::name(field)), self.layers()).into()
    }

    /// Like [`locate`](Self::locate), for a position that has no value.
    fn locate_absent(&self, error: DeError) -> DeError {
        let mark_absent = || self.context.hint(|hints| hints.mark_absent(&self.key));
        match (&self.content, error) {
            (
                _,
                DeError::Mismatch {
                    found: Some(found),
                    expected,
                },
            ) => self.mismatch(Some(found), &expected),
            (Content::Unset(error), _) => error.clone().into(),
            (_, DeError::Other(message)) => {
                ConfigError::invalid(self.invalid_value_fault(&message)).into()
            }
            // The key may only have seemed to be set, because the name of a variable starts like
            // it. Read again without the key, so that a default can apply.
            _ if mark_absent() => DeError::Retry,
            _ => key_not_set(&self.key, self.layers()).into(),
        }
    }

    /// Returns the error for a rejected value, if serde may have buffered that value.
    fn misfit(&self, found: String, wanted: Wanted) -> Option<DeError> {
        let table = self.key.clone();
        let misfit = Misfit {
            table,
            found,
            wanted,
        };
        let pass = self.context.pass.borrow();
        let is_buffered = pass.buffered.iter().any(|value| misfit.may_mean(value));
        is_buffered.then(|| DeError::Misfit(Box::new(misfit)))
    }

    /// Handles a value of the wrong type.
    fn mismatch(&self, found: Option<String>, expected: &str) -> DeError {
        let wanted = Wanted::Described(expected.to_owned());
        let misfit = found.and_then(|found| self.misfit(found, wanted));
        misfit.unwrap_or_else(|| {
            ConfigError::invalid(does_not_fit(&self.subject(), &self.display(), expected)).into()
        })
    }

    fn unknown_variant(&self, name: String, variants: &'static [&'static str]) -> DeError {
        let display = match self.scalar() {
            Some(_) => self.display(),
            None => Scalar::text(&name).display(self.secret),
        };
        let fault = not_a_variant(&self.subject(), &display, &name, variants);
        let misfit = self.misfit(name, Wanted::Variants(variants));
        misfit.unwrap_or_else(|| ConfigError::invalid(fault).into())
    }

    /// Builds the fault for a type's own error `message`. The message may quote the value, so it is
    /// left out if the value is a secret.
    fn invalid_value_fault(&self, message: &str) -> Fault {
        let subject = self.subject();
        let message = excerpt_of(&mask_urls(message), 400);
        match self.scalar() {
            Some(_) if self.secret => Fault::new(format!("{subject} is not valid"))
                .help("check its format; the reason is left out because the value is a secret"),
            Some(_) => Fault::new(format!(
                "{subject} is {}, which is not valid",
                self.display()
            ))
            .note(message),
            None => Fault::new(format!("{subject} is not valid")).note(message),
        }
    }
}

/// Builds the fault for a value that is not what a visitor `expected`.
pub(super) fn does_not_fit(subject: &str, display: &str, expected: &str) -> Fault {
    Fault::new(format!("{subject} is {display}, which does not fit"))
        .help(format!("give it {}", expected_in_toml_terms(expected)))
}

/// Builds the fault for the value `name`, which is not one of an enum's `variants`.
pub(super) fn not_a_variant(subject: &str, display: &str, name: &str, variants: &[&str]) -> Fault {
    // A suggestion would reveal that the secret is close to one of the variants.
    let help = if display.starts_with(MASK) {
        format!("the choices are {}", quoted_list(variants))
    } else {
        suggest(name, variants)
    };
    Fault::new(format!(
        "{subject} is {display}, which is not a known value"
    ))
    .help(help)
}

/// Translates a visitor's `description` of what it expected into terms that the author of a TOML
/// file knows.
///
/// This depends on the wording of serde and bytesize. The tests `serde_wording_*` and
/// `bytesize_wording_for_invalid_sizes_is_unchanged` in `expected.rs` pin it.
fn expected_in_toml_terms(description: &str) -> String {
    let terms = match description {
        // No dependency says just "string", but an application's own visitor may.
        expected::STRING | "string" => "text",
        expected::SEQUENCE => "an array",
        expected::MAP => "a table",
        expected::SIZE_NOT_PARSABLE | expected::SIZE_NEGATIVE => A_SIZE,
        _ if description.starts_with(expected::STRUCT_PREFIX) => "a table",
        _ if expected::is_integer(description) => {
            return format!("a whole number in the range of {description}");
        }
        _ => description,
    };
    terms.to_owned()
}
