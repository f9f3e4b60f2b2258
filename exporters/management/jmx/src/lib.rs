//! Internal to [wirebean](https://docs.rs/wirebean): the JMX connector over RMI.
//!
//! Depend on `wirebean` instead.

mod client;
mod methods;
mod server;
mod values;

use wirebean_management::connector::Connector;

wirebean_container::annotate!(
    Connector,
    Connector {
        server: server::server,
        agent: client::agent,
    }
);
