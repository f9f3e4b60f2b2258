//! Calls over one shared connection, which is opened again when it is needed.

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
    /// Held while connecting, so that many first calls open one connection.
    dialling: tokio::sync::Mutex<()>,
    /// More than one connection runs while an old one finishes its calls.
    connections: TaskTracker,
    closed: CancellationToken,
}

#[derive(Default)]
struct State {
    current: Option<Arc<Connection>>,
    /// How many attempts to connect have failed, and the error of the last.
    failures: u64,
    last_failure: Option<RemoteError>,
}

impl WireTransport {
    pub(crate) fn new(endpoint: Endpoint) -> Self {
        Self {
            endpoint,
            state: Mutex::default(),
            dialling: tokio::sync::Mutex::default(),
            connections: TaskTracker::new(),
            closed: CancellationToken::new(),
        }
    }

    fn usable(&self) -> Option<Arc<Connection>> {
        self.state
            .lock()
            .current
            .clone()
            .filter(|connection| connection.takes_calls())
    }

    async fn connection(&self) -> Result<Arc<Connection>, RemoteError> {
        match self.usable() {
            Some(connection) => Ok(connection),
            None => Box::pin(self.reconnect()).await,
        }
    }

    async fn reconnect(&self) -> Result<Arc<Connection>, RemoteError> {
        let failures_before = self.state.lock().failures;
        let _dialling = self.dialling.lock().await;
        if let Some(connection) = self.usable() {
            return Ok(connection);
        }
        // Those who queued behind a failed attempt share its error instead of each making another.
        if let State {
            failures,
            last_failure: Some(failure),
            ..
        } = &*self.state.lock()
            && *failures != failures_before
        {
            return Err(failure.clone());
        }
        let dialled = self.dial().await;
        let mut state = self.state.lock();
        state.current = dialled.clone().ok();
        state.last_failure = dialled.clone().err();
        state.failures += u64::from(dialled.is_err());
        dialled
    }

    /// No call is sent before the server has answered, so a failure here has run nothing.
    async fn dial(&self) -> Result<Arc<Connection>, RemoteError> {
        let (endpoint, limits) = (&self.endpoint, self.endpoint.limits());
        let mut stream = endpoint.connect().await?;
        let greeting = async {
            Preface::write(&mut stream, limits).await?;
            Preface::read(&mut stream).await
        };
        let greeted = tokio::time::timeout(limits.connect_time(), greeting).await;
        let preface = greeted
            .map_err(|_| endpoint.too_slow_to_connect())?
            .map_err(|error| endpoint.unreachable(error))?;
        let (connection, driver) = Connection::open(endpoint.clone(), stream, preface.message_size);
        self.connections
            .spawn(self.closed.child_token().run_until_cancelled_owned(driver));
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
        let (flags, body) = connection.exchange(call).await?;
        message::read_reply(&body, flags, call.method(), self.endpoint.limits())
    }

    async fn close(&self) {
        self.closed.cancel();
        self.connections.close();
        self.connections.wait().await;
    }
}

impl Drop for WireTransport {
    fn drop(&mut self) {
        self.closed.cancel();
    }
}
