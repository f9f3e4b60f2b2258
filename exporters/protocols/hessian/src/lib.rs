//! Internal to [wirebean](https://docs.rs/wirebean): Hessian 1, Hessian 2 and Burlap.
//!
//! Depend on `wirebean` instead.
//!
//! The three formats carry the same Java values over HTTP, so they share one server and one client.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `format`, `burlap_date`, `mangle`: the formats, Burlap's dates, and the names of overloads.
//! 2. `read`, `write`: parsing and encoding of messages.
//! 3. `client`, `server`: the transport that sends calls, and the routes that answer them.

mod burlap_date;
mod client;
mod format;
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

use self::format::{ERROR_JSON_FIELD, Family};
pub use self::format::{Envelope, Format};

wirebean_remote::protocol!(Family::Hessian);
wirebean_remote::protocol!(Family::Burlap);

impl Protocol for Family {
    fn name(&self) -> &'static str {
        self.protocol_name()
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
