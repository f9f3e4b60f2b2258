//! Internal to [wirebean](https://docs.rs/wirebean): the JMX connector over RMI.
//!
//! Depend on `wirebean` instead.
//!
//! The server exposes this process's managed beans to JConsole and other JMX clients. The client
//! lets a typed proxy manage a bean in a JVM.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `methods`, `values`: the connector's remote methods, and the conversion of values to and from
//!    JMX's open data.
//! 2. `client`, `server`: the two ends of a connection.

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
