//! A warning: something that is legal, and probably a mistake.

use std::fmt;

use crate::Fault;
use crate::wording::excerpt;

/// Something that is legal and probably a mistake, such as a variable that nothing reads.
///
/// A warning says what is wrong, where, and how to fix it, as a [`Fault`] does. It never stops a
/// start. [`Graph::warnings`](crate::Graph::warnings) returns the warnings of an application, and a
/// [`DefinitionProcessor`](crate::DefinitionProcessor) can add its own.
///
/// The key `container.warnings.allow` lists the warnings that are meant, each as an
/// [`id`](Self::id), or as an id, a colon and a [`subject`](Self::subject).
///
/// # Examples
///
/// ```
/// use wirebean::{Fault, Warning};
///
/// let fault = Fault::new("the queue `mail` has no room").help("raise `queues.mail`");
/// let warning = Warning::new("empty-queue", "mail", fault);
/// assert_eq!((warning.id(), warning.subject()), ("empty-queue", "mail"));
/// assert!(warning.to_string().starts_with("the queue `mail` has no room\n"));
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Warning {
    id: &'static str,
    subject: String,
    fault: Fault,
    fails_check: bool,
}

impl Warning {
    /// The id of the warning about a key or a variable that has no effect.
    pub const UNUSED_KEY: &'static str = "unused-key";

    /// Creates a warning.
    ///
    /// `id` names the kind of mistake, in lower-case words with hyphens between them. Users write
    /// it in their configuration, so keep it stable. `subject` is what this warning is about, such
    /// as a key or the name of a service.
    pub fn new(id: &'static str, subject: impl Into<String>, fault: Fault) -> Self {
        Self {
            id,
            subject: subject.into(),
            fault,
            fails_check: false,
        }
    }

    /// Makes `--check` fail on this warning even without `--strict`, and
    /// [`ContainerBuilder::check`](crate::ContainerBuilder::check) too.
    ///
    /// This is for a certain mistake that must not stop the start of an application which is
    /// already deployed.
    #[must_use]
    pub fn failing_check(mut self) -> Self {
        self.fails_check = true;
        self
    }

    /// Returns the stable name of this kind of warning, such as `unused-key`.
    pub fn id(&self) -> &str {
        self.id
    }

    /// Returns what the warning is about, such as a key or the name of a variable.
    pub fn subject(&self) -> &str {
        &self.subject
    }

    pub(crate) fn fails_check(&self) -> bool {
        self.fails_check
    }

    /// Returns the warning as one problem of a failed check.
    pub(crate) fn to_fault(&self) -> Fault {
        let note = format!(
            "a start goes on, with the warning `{}`",
            self.allowing_entry()
        );
        self.fault.clone().note(note)
    }

    /// Returns the item of `container.warnings.allow` that covers just this warning.
    fn allowing_entry(&self) -> String {
        format!("{}:{}", self.id, excerpt(&self.subject))
    }

    /// Returns whether `entry`, an item of `container.warnings.allow`, covers this warning. A
    /// subject also covers what lies under it, so `legacy` covers `legacy.port`.
    pub(crate) fn is_allowed_by(&self, entry: &str) -> bool {
        // The entry that a message suggests has a long subject cut short.
        if entry == self.allowing_entry() {
            return true;
        }
        let Some((id, subject)) = entry.split_once(':') else {
            return entry.trim() == self.id;
        };
        let below = self.subject.strip_prefix(subject.trim());
        id.trim() == self.id
            && below.is_some_and(|below| below.is_empty() || below.starts_with(['.', '[']))
    }

    /// Applies `rewrite` to the subject and to each line of the message.
    pub(crate) fn map_text(self, rewrite: impl Fn(&str) -> String) -> Self {
        Self {
            subject: rewrite(&self.subject),
            fault: self.fault.map_text(rewrite),
            ..self
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{}\n  if this is meant, add `{}` to `container.warnings.allow`",
            self.fault,
            self.allowing_entry()
        )
    }
}

impl fmt::Debug for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
