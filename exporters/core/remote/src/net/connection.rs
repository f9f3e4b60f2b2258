//! What a server is given for each peer.

use std::net::SocketAddr;
use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use super::Stream;
use crate::Caller;

/// One accepted connection, after its TLS handshake if it has one.
#[derive(Debug)]
pub struct Connection {
    pub(super) stream: Stream,
    pub(super) caller: Caller,
    pub(super) listener: Arc<Bound>,
    pub(super) local: SocketAddr,
    pub(super) is_tls: bool,
    pub(super) draining: CancellationToken,
}

/// A listener that is open.
#[derive(Debug)]
pub(super) struct Bound {
    pub(super) name: String,
    pub(super) address: SocketAddr,
    pub(super) has_tls: bool,
}

impl Connection {
    /// What is known of the peer: the start of the [`Caller`] for each of its calls.
    pub fn caller(&self) -> &Caller {
        &self.caller
    }

    /// The name of its listener.
    pub fn listener_name(&self) -> &str {
        &self.listener.name
    }

    /// The address that its listener is bound to.
    pub fn listener_addr(&self) -> SocketAddr {
        self.listener.address
    }

    /// Its own end, which is never a wildcard address.
    pub fn local_addr(&self) -> SocketAddr {
        self.local
    }

    /// Whether it is encrypted.
    pub fn is_tls(&self) -> bool {
        self.is_tls
    }

    /// Whether it is in the clear on a listener with TLS, as only a server that
    /// [`accepts_plain_beside_tls`](crate::Server::accepts_plain_beside_tls) sees.
    pub fn lacks_tls(&self) -> bool {
        self.listener.has_tls && !self.is_tls
    }

    /// Completes when the server should finish the calls in flight and close the connection.
    pub fn draining(&self) -> impl Future<Output = ()> + Send + use<> {
        self.draining.clone().cancelled_owned()
    }

    /// The bytes in both directions.
    pub fn into_stream(self) -> Stream {
        self.stream
    }
}
