//! Why a value could not cross between Rust and Java.

use std::fmt;

use wirebean_container::wording::excerpt_of;

/// A message is malformed, or a value does not fit. `Display` gives the path to it.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    excess: Option<Excess>,
    message: String,
    /// Innermost first, as the error passes outward.
    path: Vec<String>,
    /// False where the path is only how far reading had come.
    has_place: bool,
}

/// The limit that a value is past.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Excess {
    /// That of nesting.
    Depth,
    /// That of size, by the count of its values or with its references written out.
    Size,
}

impl Error {
    /// An error with this text, which is cut short if it is long.
    #[cold]
    pub fn new(message: impl fmt::Display) -> Self {
        Self(Box::new(Details {
            excess: None,
            message: excerpt_of(&message.to_string(), 400),
            path: Vec::new(),
            has_place: true,
        }))
    }

    /// The error of a value that holds itself.
    #[cold]
    pub(crate) fn cycle() -> Self {
        let mut error = Self::new("it holds a cycle of references, which no Rust value can");
        error.0.has_place = false;
        error
    }

    /// The limit that was passed, if that is what happened.
    pub fn excess(&self) -> Option<Excess> {
        self.0.excess
    }

    #[cold]
    pub(crate) fn in_field(mut self, name: &str) -> Self {
        self.0.path.push(format!(".{}", excerpt_of(name, 60)));
        self
    }

    #[cold]
    pub(crate) fn at_position(mut self, position: usize) -> Self {
        self.0.path.push(format!("[{position}]"));
        self
    }
}

impl From<Excess> for Error {
    #[cold]
    fn from(excess: Excess) -> Self {
        let mut error = Self::new(match excess {
            Excess::Depth => "it is nested too deep",
            Excess::Size => "it expands past the limit of size",
        });
        error.0.excess = Some(excess);
        error
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path: String = self.0.path.iter().rev().map(String::as_str).collect();
        if self.0.has_place && !path.is_empty() {
            let path = excerpt_of(path.trim_start_matches('.'), 120);
            write!(formatter, "at `{path}`: ")?;
        }
        formatter.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

impl serde::ser::Error for Error {
    fn custom<Message: fmt::Display>(message: Message) -> Self {
        Self::new(message)
    }
}

impl serde::de::Error for Error {
    fn custom<Message: fmt::Display>(message: Message) -> Self {
        Self::new(message)
    }
}
