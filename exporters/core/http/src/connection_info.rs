//! The facts of a connection that travel with each of its requests.

use axum::extract::ConnectInfo;
use axum::http::Extensions;
use wirebean_remote::Caller;

/// What the listener knows of a request's connection.
#[derive(Clone)]
pub(crate) struct Arrival {
    pub(crate) caller: Caller,
    pub(crate) is_loopback: bool,
    pub(crate) is_tls: bool,
}

impl Arrival {
    pub(crate) fn note_in(&self, extensions: &mut Extensions) {
        extensions.insert(self.clone());
        if let Some(peer) = self.caller.peer() {
            extensions.insert(ConnectInfo(peer));
        }
    }
}
