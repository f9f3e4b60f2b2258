//! The details of a connection, which are attached to each of its requests.

use axum::extract::ConnectInfo;
use axum::http::Extensions;
use wirebean_remote::{Caller, Connection};

/// Describes the connection that a request arrived on.
#[derive(Clone)]
pub(crate) struct ConnectionInfo {
    /// The peer's address and its certificate.
    pub(crate) caller: Caller,
    /// Whether the listener is bound to a loopback address.
    pub(crate) is_loopback: bool,
    pub(crate) is_tls: bool,
}

impl ConnectionInfo {
    pub(crate) fn new(connection: &Connection) -> Self {
        Self {
            caller: connection.caller().clone(),
            is_loopback: connection.listener_addr().ip().to_canonical().is_loopback(),
            is_tls: connection.is_tls(),
        }
    }

    /// Adds these details to a request, along with the `ConnectInfo` that axum's handlers expect.
    pub(crate) fn insert_into(&self, extensions: &mut Extensions) {
        extensions.insert(self.clone());
        if let Some(peer) = self.caller.peer() {
            extensions.insert(ConnectInfo(peer));
        }
    }
}
