//! One problem, told in full, and the numbered report of many.

use std::fmt;

/// One thing that is wrong with an application: what, where, and the remedy.
///
/// Validation gathers faults into one report. A
/// [`DefinitionProcessor`](crate::DefinitionProcessor) may add its own.
#[derive(Clone, PartialEq, Eq)]
pub struct Fault {
    headline: String,
    notes: Vec<String>,
    help: Option<String>,
}

impl Fault {
    /// A fault whose first line is `headline`.
    pub fn new(headline: impl Into<String>) -> Self {
        Self {
            headline: headline.into(),
            notes: Vec::new(),
            help: None,
        }
    }

    /// Adds a line of detail, such as who needed the missing thing.
    #[must_use]
    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// Sets the remedy, which is shown last.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    pub(crate) fn notes(mut self, notes: impl IntoIterator<Item = String>) -> Self {
        self.notes.extend(notes);
        self
    }

    /// The same fault with each of its lines rewritten.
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

// `unwrap` and `main` print `Debug`, and that is where most people meet an error.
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
