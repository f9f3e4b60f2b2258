//! The three formats, and the two protocols that use them.

/// The key in a fault under which its cargo travels. Java skips it.
pub(crate) const CARGO: &str = "wirebean";

/// The ways to write a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Format {
    Hessian1,
    Hessian2,
    Burlap,
}

/// The format of a call, and the one that it wants its reply in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Envelope {
    pub call: Format,
    pub reply: Format,
}

impl Envelope {
    /// What Caucho's and Spring's clients send by default.
    pub const HYBRID: Self = Self {
        call: Format::Hessian1,
        reply: Format::Hessian2,
    };

    /// The same format both ways.
    pub const fn of(format: Format) -> Self {
        Self {
            call: format,
            reply: format,
        }
    }
}

/// The two protocols, which differ in little but their formats.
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
