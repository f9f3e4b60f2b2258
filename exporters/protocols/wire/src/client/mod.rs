//! The client: sends all calls to an endpoint over one shared connection, and reconnects on demand.

mod connection;

use std::sync::Arc;

use async_trait::async_trait;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use wirebean_remote::{Answer, Call, Endpoint, RemoteError, Transport};

use self::connection::Connection;
use crate::message;
use crate::preface::Preface;

pub(crate) struct WireTransport {
    endpoint: Endpoint,
    state: Mutex<State>,
    /// Held while connecting, so that concurrent calls open only one connection.
    connect_lock: tokio::sync::Mutex<()>,
    /// The tasks that drive the connections. There are several while an old connection finishes
    /// its calls.
    drivers: TaskTracker,
    /// Cancelled when the transport is closed or dropped, which stops the drivers.
    closed: CancellationToken,
}

#[derive(Default)]
struct State {
    current: Option<Arc<Connection>>,
    /// The number of attempts to connect that have failed.
    failure_count: u64,
    /// The error of the last attempt to connect, if that attempt failed.
    last_failure: Option<RemoteError>,
}

impl WireTransport {
    pub(crate) fn new(endpoint: Endpoint) -> Self {
        Self {
            endpoint,
            state: Mutex::default(),
            connect_lock: tokio::sync::Mutex::default(),
            drivers: TaskTracker::new(),
            closed: CancellationToken::new(),
        }
    }

    fn usable_connection(&self) -> Option<Arc<Connection>> {
        self.state
            .lock()
            .current
            .clone()
            .filter(|connection| connection.accepts_calls())
    }

    /// Returns the current connection, or opens a new one if there is none that accepts calls.
    async fn connection(&self) -> Result<Arc<Connection>, RemoteError> {
        match self.usable_connection() {
            Some(connection) => Ok(connection),
            // Reconnecting is rare, and boxing it keeps the future of every call small.
            None => Box::pin(self.reconnect()).await,
        }
    }

    async fn reconnect(&self) -> Result<Arc<Connection>, RemoteError> {
        let failures_before = self.state.lock().failure_count;
        let _connecting = self.connect_lock.lock().await;

        // Another call may have tried to connect while this call waited for the lock. All the
        // calls that waited share the outcome of that attempt, instead of each making its own.
        if let Some(connection) = self.usable_connection() {
            return Ok(connection);
        }
        if let Some(failure) = self.failure_since(failures_before) {
            return Err(failure);
        }

        let result = self.open_connection().await;
        let mut state = self.state.lock();
        state.current = result.clone().ok();
        state.last_failure = result.clone().err();
        state.failure_count += u64::from(result.is_err());
        result
    }

    /// Returns the error of the last attempt to connect, if an attempt has failed since the count
    /// of failures was `earlier_count`.
    fn failure_since(&self, earlier_count: u64) -> Option<RemoteError> {
        let state = self.state.lock();
        if state.failure_count == earlier_count {
            return None;
        }
        state.last_failure.clone()
    }

    /// Connects, exchanges prefaces, and spawns the connection's driver.
    ///
    /// No call is sent before the server's preface has arrived. If this method fails, no call has
    /// run.
    async fn open_connection(&self) -> Result<Arc<Connection>, RemoteError> {
        let endpoint = &self.endpoint;
        let limits = endpoint.limits();
        let mut stream = endpoint.connect().await?;

        let exchange_prefaces = async {
            Preface::write(&mut stream, limits).await?;
            Preface::read(&mut stream).await
        };
        let preface = tokio::time::timeout(limits.connect_time(), exchange_prefaces)
            .await
            .map_err(|_| endpoint.too_slow_to_connect())?
            .map_err(|error| endpoint.unreachable(error))?;

        let (connection, driver) = Connection::open(endpoint.clone(), stream, preface.message_size);
        let driver = self.closed.child_token().run_until_cancelled_owned(driver);
        self.drivers.spawn(driver);
        Ok(connection)
    }
}

#[async_trait]
impl Transport for WireTransport {
    async fn connect(&self) -> Result<(), RemoteError> {
        self.connection().await.map(drop)
    }

    async fn call(&self, call: &Call) -> Result<Answer, RemoteError> {
        let connection = self.connection().await?;
        let (flags, body) = connection.call(call).await?;
        message::read_reply(&body, flags, call.method(), self.endpoint.limits())
    }

    async fn close(&self) {
        self.closed.cancel();
        self.drivers.close();
        self.drivers.wait().await;
    }
}

impl Drop for WireTransport {
    fn drop(&mut self) {
        self.closed.cancel();
    }
}
