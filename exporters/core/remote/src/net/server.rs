//! The trait of the components that serve a listener's connections.

use async_trait::async_trait;
use wirebean_container::BoxError;

use super::Connection;
use crate::RemoteError;

/// The server side of a [`Protocol`](crate::Protocol): a component that serves the connections of
/// one listener.
///
/// The component provides `dyn Server`, and has the same name as the listener's key under
/// `remote.listen`. Binding the socket, TLS and the limit on connections are handled for it.
#[async_trait]
pub trait Server: Send + Sync + 'static {
    /// Runs once, after the exports are known and before the listener opens.
    ///
    /// This is the place to get a [`Dispatcher`](crate::Dispatcher).
    ///
    /// # Errors
    ///
    /// An error stops the application from starting.
    fn prepare(&self) -> Result<(), BoxError> {
        Ok(())
    }

    /// Returns whether the server also wants the unencrypted connections to a listener that uses
    /// TLS.
    ///
    /// The default is `false`. A server that returns `true` must recognise such connections with
    /// [`Connection::lacks_tls`], and must not run any call for them.
    fn accepts_plain_beside_tls(&self) -> bool {
        false
    }

    /// Serves one connection until the peer closes it or it has [drained](Connection::draining).
    ///
    /// Each connection has a task of its own. The future is dropped if shutdown runs out of time.
    async fn serve(&self, connection: Connection);

    /// Tells the peer why its connection is refused, when the listener is at its limit of
    /// connections.
    ///
    /// The future is dropped if it takes more than two seconds. The default implementation closes
    /// the connection without a reply.
    async fn refuse(&self, connection: Connection, reason: RemoteError) {
        let _ = (connection, reason);
    }
}
