//! A single problem with its details, and the numbered report of several problems.

use std::fmt;

/// One problem with an application: what is wrong, where, and how to fix it.
///
/// Validation collects all faults into one [`Error`](crate::Error). A
/// [`DefinitionProcessor`](crate::DefinitionProcessor) can add its own.
///
/// # Examples
///
/// ```
/// use wirebean::Fault;
///
/// let fault = Fault::new("the cache has no size")
///     .note("needed by `Catalogue`")
///     .help("set `cache.size`");
/// assert_eq!(
///     fault.to_string(),
///     "the cache has no size\n  needed by `Catalogue`\n  help: set `cache.size`"
/// );
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Fault {
    headline: String,
    notes: Vec<String>,
    help: Option<String>,
}

impl Fault {
    /// Creates a fault. `headline` is its first line, and says what is wrong.
    pub fn new(headline: impl Into<String>) -> Self {
        Self {
            headline: headline.into(),
            notes: Vec::new(),
            help: None,
        }
    }

    /// Adds a line of detail below the headline, such as which component needed a missing value.
    #[must_use]
    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// Sets the advice on how to fix the problem, which is shown last. Replaces any earlier advice.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    pub(crate) fn notes(mut self, notes: impl IntoIterator<Item = String>) -> Self {
        self.notes.extend(notes);
        self
    }

    /// Applies `rewrite` to the headline, to each note and to the help.
    pub(crate) fn map_text(self, rewrite: impl Fn(&str) -> String) -> Self {
        Self {
            headline: rewrite(&self.headline),
            notes: self.notes.iter().map(|note| rewrite(note)).collect(),
            help: self.help.as_deref().map(rewrite),
        }
    }

    fn write_indented(&self, out: &mut impl fmt::Write, indent: &str) -> fmt::Result {
        out.write_str(&self.headline)?;
        for line in self.notes.iter().flat_map(|note| note.lines()) {
            write!(out, "\n{indent}{line}")?;
        }
        match &self.help {
            Some(help) => write!(out, "\n{indent}help: {help}"),
            None => Ok(()),
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_indented(formatter, "  ")
    }
}

// Most people first see an error through `unwrap` or `main`, which print `Debug`.
impl fmt::Debug for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Fault {}

/// Shows faults as a numbered list, each after a blank line.
pub(crate) struct Numbered<'a>(pub(crate) &'a [Fault]);

impl fmt::Display for Numbered<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, fault) in self.0.iter().enumerate() {
            write!(formatter, "\n\n{}. ", index + 1)?;
            fault.write_indented(formatter, "     ")?;
        }
        Ok(())
    }
}
