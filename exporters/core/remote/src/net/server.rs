//! What a listener hands its connections to.

use async_trait::async_trait;
use wirebean_container::BoxError;

use super::Connection;
use crate::RemoteError;

/// The component that speaks on the connections of the listener that it is named after.
#[async_trait]
pub trait Server: Send + Sync + 'static {
    /// Runs once before the listener opens, when the exports are known.
    fn prepare(&self) -> Result<(), BoxError> {
        Ok(())
    }

    /// Whether a listener with TLS also hands it connections that do not start with TLS. It has to
    /// tell them by [`Connection::lacks_tls`], and run no call for them.
    fn accepts_plain_beside_tls(&self) -> bool {
        false
    }

    /// Serves one connection, in a task of its own, until it ends or has drained. The future is
    /// dropped if shutdown runs out of time.
    async fn serve(&self, connection: Connection);

    /// Tells a connection that is past the limit why it is turned away. By default it is closed.
    async fn refuse(&self, connection: Connection, reason: RemoteError) {
        let _ = (connection, reason);
    }
}
