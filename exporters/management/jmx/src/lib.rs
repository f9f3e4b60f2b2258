//! Internal to [wirebean](https://docs.rs/wirebean): the JMX connector over RMI.
//!
//! Depend on `wirebean` instead.
//!
//! Its server shows the bean server to JConsole and other JMX clients. Its client lets a typed
//! proxy manage a JVM.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `methods`, `values`: JMX's remote methods, and its open data.
//! 2. `client`, `server`: the two sides.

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
