//! The three formats, and the two protocols that use them.

/// The key of an extra entry in a fault. The entry holds the original error as JSON, so that a
/// wirebean client can restore the error exactly. Java clients ignore the entry.
pub(crate) const ERROR_JSON_FIELD: &str = "wirebean";

/// The encoding of a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Format {
    Hessian1,
    Hessian2,
    Burlap,
}

/// The format of a call, and the format in which the caller expects the reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Envelope {
    pub call: Format,
    pub reply: Format,
}

impl Envelope {
    /// A Hessian 1 call that asks for a Hessian 2 reply. This is the default of Caucho's and
    /// Spring's clients.
    pub const HYBRID: Self = Self {
        call: Format::Hessian1,
        reply: Format::Hessian2,
    };

    /// Returns the envelope that uses `format` for both the call and the reply.
    pub const fn of(format: Format) -> Self {
        Self {
            call: format,
            reply: format,
        }
    }
}

/// The two protocols of this crate. They differ mainly in their formats.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    Hessian,
    Burlap,
}

impl Family {
    pub(crate) fn protocol_name(self) -> &'static str {
        match self {
            Self::Hessian => "hessian",
            Self::Burlap => "burlap",
        }
    }

    pub(crate) fn default_envelope(self) -> Envelope {
        match self {
            Self::Hessian => Envelope::HYBRID,
            Self::Burlap => Envelope::of(Format::Burlap),
        }
    }
}
