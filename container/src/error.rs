//! The container's error.

use std::fmt;
use std::sync::Arc;

use crate::Fault;
use crate::fault::Numbered;
use crate::wording::counted;

/// Any error that can cross threads: what constructors, `start`, `stop` and tasks return.
pub type BoxError = Box<dyn std::error::Error + Send + Sync + 'static>;

/// The container could not start, supply a component, or stop cleanly.
///
/// Its text says what went wrong, where, and the remedy. `Debug` shows the same text, so `unwrap`
/// and `?` in `main` read well.
#[derive(Clone)]
pub struct Error {
    details: Arc<Details>,
}

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    summary: Fault,
    faults: Vec<Fault>,
    cause: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

/// What kind of [`Error`] it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Configuration or wiring has faults. Nothing was constructed.
    Invalid,
    /// A constructor, a `start`, a post-processor or a listener failed or panicked.
    Failed,
    /// No component provides the type, or none under that name.
    NotFound,
    /// Several components provide the type, and none is primary.
    Ambiguous,
    /// `get` was asked for a component that has to be built first; `resolve` builds it.
    NotBuilt,
    /// A request-scoped or session-scoped component was asked for outside such a scope.
    OutOfScope,
    /// A limit keeps the scope that the component needs from opening.
    Exhausted,
    /// A `Provider` was asked for something that waits for the asker's own construction.
    Cycle,
    /// The container or the scope has stopped, or was told to before it was ready.
    Stopped,
    /// A supervised task failed or panicked, which stopped the application.
    Task,
    /// Something failed to stop, or not in time. Everything else was stopped.
    Shutdown,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, summary: Fault) -> Self {
        let details = Details {
            kind,
            summary,
            faults: Vec::new(),
            cause: None,
        };
        Self {
            details: Arc::new(details),
        }
    }

    pub(crate) fn invalid(faults: Vec<Fault>) -> Self {
        let problems = counted(faults.len(), "problem");
        let summary = Fault::new(format!("cannot start: {problems}, nothing was constructed"));
        Self::new(ErrorKind::Invalid, summary).with_faults(faults)
    }

    pub(crate) fn unclean_shutdown(faults: Vec<Fault>) -> Self {
        let summary = Fault::new(format!("stopped with {}", counted(faults.len(), "problem")));
        Self::new(ErrorKind::Shutdown, summary).with_faults(faults)
    }

    pub(crate) fn stopped() -> Self {
        let fault = Fault::new("the container has stopped").help(
            "keep a `Container` alive, and do not shut it down, while its components are in use",
        );
        Self::new(ErrorKind::Stopped, fault)
    }

    pub(crate) fn with_faults(mut self, faults: Vec<Fault>) -> Self {
        Arc::make_mut(&mut self.details).faults.extend(faults);
        self
    }

    pub(crate) fn with_kind(mut self, kind: ErrorKind) -> Self {
        Arc::make_mut(&mut self.details).kind = kind;
        self
    }

    pub(crate) fn with_cause(mut self, cause: BoxError) -> Self {
        Arc::make_mut(&mut self.details).cause = Some(cause.into());
        self
    }

    pub(crate) fn with_note(mut self, note: String) -> Self {
        let summary = &mut Arc::make_mut(&mut self.details).summary;
        *summary = summary.clone().note(note);
        self
    }

    pub(crate) fn summary(&self) -> &Fault {
        &self.details.summary
    }

    /// What kind of error this is.
    pub fn kind(&self) -> ErrorKind {
        self.details.kind
    }

    /// The numbered entries of the report, if this error is one.
    pub fn faults(&self) -> &[Fault] {
        &self.details.faults
    }

    /// The error that a constructor, a `start` or a task returned, if it is an `E`.
    ///
    /// It is not offered as `source`, because reporters would then print it without the masking of
    /// secrets that this error's own text has had.
    pub fn downcast_cause<E: std::error::Error + 'static>(&self) -> Option<&E> {
        self.details.cause.as_deref()?.downcast_ref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details {
            summary, faults, ..
        } = &*self.details;
        write!(formatter, "{summary}{}", Numbered(faults))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}
