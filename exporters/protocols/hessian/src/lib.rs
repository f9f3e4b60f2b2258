//! Internal to [wirebean](https://docs.rs/wirebean): Hessian 1, Hessian 2 and Burlap.
//!
//! Depend on `wirebean` instead.

mod burlap_date;
mod client;
mod mangle;
pub mod read;
mod server;
#[cfg(test)]
mod tests;
pub mod write;

use wirebean_container::{BoxError, Definitions};
use wirebean_java::Dialect;
use wirebean_java_rpc as java;
use wirebean_remote::{Endpoint, Export, Protocol, Scheme, Service, Transport};

/// The key in a fault under which its cargo travels. Java skips it.
const CARGO: &str = "wirebean";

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
enum Family {
    Hessian,
    Burlap,
}

wirebean_remote::protocol!(Family::Hessian);
wirebean_remote::protocol!(Family::Burlap);

impl Family {
    fn default_envelope(self) -> Envelope {
        match self {
            Self::Hessian => Envelope::HYBRID,
            Self::Burlap => Envelope::of(Format::Burlap),
        }
    }
}

impl Protocol for Family {
    fn name(&self) -> &'static str {
        match self {
            Self::Hessian => "hessian",
            Self::Burlap => "burlap",
        }
    }

    fn listener(&self) -> &'static str {
        wirebean_http::LISTENER
    }

    fn schemes(&self) -> Vec<Scheme> {
        match self {
            Self::Hessian => wirebean_http::schemes("hessian+http", "hessian+https"),
            Self::Burlap => wirebean_http::schemes("burlap+http", "burlap+https"),
        }
    }

    fn has_paths(&self) -> bool {
        true
    }

    fn check(&self, service: &Service) -> Result<(), String> {
        java::check(service, Dialect::Hessian)
    }

    fn url_path(&self, export: &Export) -> String {
        wirebean_http::export_path(self.name(), export)
    }

    fn define(&self, definitions: &mut Definitions) {
        let family = *self;
        wirebean_http::add_routes(definitions, self.name(), move |dispatcher| {
            server::routes(family, dispatcher)
        });
    }

    fn transport(&self, endpoint: Endpoint) -> Result<Box<dyn Transport>, BoxError> {
        Ok(Box::new(client::HessianTransport::new(*self, endpoint)?))
    }
}
