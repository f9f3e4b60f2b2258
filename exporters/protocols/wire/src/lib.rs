//! Internal to [wirebean](https://docs.rs/wirebean): `wire`, the native protocol.
//!
//! Depend on `wirebean` instead. The format is frozen, and `docs/wire.md` specifies it.
//!
//! Many calls share one connection. The frames of each call carry that call's id.
//!
//! Read the modules in this order. Each module uses only the modules before it.
//!
//! 1. `preface`, `frame`, `message`: the encoding of the handshake and of frames.
//! 2. `inbox`, `outbox`, `link`: reading and writing the frames of one connection.
//! 3. `client`, `server`: the two sides of a call.

mod client;
mod frame;
mod inbox;
mod link;
mod message;
mod outbox;
mod preface;
mod server;

use wirebean_container::{BoxError, Definitions};
use wirebean_remote::{Endpoint, Protocol, Scheme, Transport};

use self::server::NAME;

struct Wire;

wirebean_remote::protocol!(Wire);

impl Protocol for Wire {
    fn name(&self) -> &'static str {
        NAME
    }

    fn schemes(&self) -> Vec<Scheme> {
        vec![Scheme::plain("wire"), Scheme::tls("wire+tls")]
    }

    fn is_default(&self) -> bool {
        true
    }

    fn preference(&self) -> i32 {
        20
    }

    fn define(&self, definitions: &mut Definitions) {
        definitions.add(server::WireServer::definition());
    }

    fn transport(&self, endpoint: Endpoint) -> Result<Box<dyn Transport>, BoxError> {
        if endpoint.path() != "/" || !endpoint.options().is_empty() {
            let message = format!(
                "{endpoint} has a path or options, which `wire` does not support; to call the \
                 service by another name, set `service`"
            );
            return Err(message.into());
        }
        Ok(Box::new(client::WireTransport::new(endpoint)))
    }
}
