//! Binds listeners, accepts their connections within the limits, and drains them.

use std::collections::BTreeMap;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{Instant, timeout, timeout_at};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use wirebean_container::{Config, Fault};

use super::connection::Bound;
use super::{Connection, Exposure, ServerTls, Stream};
use crate::{Caller, Limits, Server};

const BACKLOG: u32 = 4096;

/// Connections past the limit that are told so at one time, and for how long. The rest are closed.
const MOST_REFUSALS: usize = 128;
const REFUSAL_TIME: Duration = Duration::from_secs(2);

/// Where a listener is, and what it is called in code and in the configuration.
pub(crate) struct Place<'a> {
    pub(crate) name: &'a str,
    pub(crate) key: &'a str,
    pub(crate) address: &'a str,
}

/// The listeners under one table, such as `remote.listen`.
pub struct Acceptor {
    table: &'static str,
    config: Config,
    limits: Limits,
    addresses: Mutex<BTreeMap<String, SocketAddr>>,
    tasks: Tasks,
}

#[derive(Clone, Default)]
struct Tasks {
    tracker: TaskTracker,
    draining: CancellationToken,
    abort: CancellationToken,
}

impl Tasks {
    fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        // A child, so that connections do not all contend for one token's lock.
        self.tracker
            .spawn(self.abort.child_token().run_until_cancelled_owned(task));
    }
}

impl Acceptor {
    /// One that listens nowhere yet.
    pub fn new(table: &'static str, config: Config, limits: Limits) -> Self {
        Self {
            table,
            config,
            limits,
            addresses: Mutex::default(),
            tasks: Tasks::default(),
        }
    }

    /// The address that the listener `name` is bound to.
    pub fn local_addr(&self, name: &str) -> Option<SocketAddr> {
        self.addresses.lock().get(name).copied()
    }

    /// Binds `address`, and hands each connection to `server`.
    pub async fn open(
        &self,
        name: &str,
        address: &str,
        exposure: &Exposure,
        tls: Option<ServerTls>,
        server: Arc<dyn Server>,
    ) -> Result<(), Fault> {
        let key = &format!("{}.listen.{name}", self.table);
        self.open_at(Place { name, key, address }, exposure, tls, server)
            .await
    }

    pub(crate) async fn open_at(
        &self,
        Place { name, key, address }: Place<'_>,
        exposure: &Exposure,
        tls: Option<ServerTls>,
        server: Arc<dyn Server>,
    ) -> Result<(), Fault> {
        let cannot_listen = |error| self.cannot_listen(key, address, &error);
        let resolved = resolve(address).await.map_err(cannot_listen)?;
        if let Some(objection) = exposure.objection(&self.config, key, resolved.ip()) {
            return Err(objection);
        }
        let socket = bind(resolved).map_err(cannot_listen)?;
        let bound = socket.local_addr().map_err(cannot_listen)?;
        self.addresses.lock().insert(name.to_owned(), bound);
        tracing::info!(
            "{key} is listening on {bound}{}",
            if tls.is_some() { " with TLS" } else { "" }
        );
        let listener = Listening {
            bound: Arc::new(Bound {
                name: name.to_owned(),
                address: bound,
                has_tls: tls.is_some(),
            }),
            tls,
            server,
            limits: self.limits,
            tasks: self.tasks.clone(),
        };
        self.tasks.spawn(Arc::new(listener).accept_all(socket));
        Ok(())
    }

    /// Closes the listeners, lets each connection finish until `deadline`, and drops the rest.
    pub async fn drain(&self, deadline: Instant) {
        let Tasks {
            tracker,
            draining,
            abort,
        } = &self.tasks;
        draining.cancel();
        tracker.close();
        if timeout_at(deadline, tracker.wait()).await.is_err() {
            tracing::warn!(
                "{} connections of `{}.listen` were still busy, and are cut; see `container.shutdown.timeout`",
                tracker.len(),
                self.table,
            );
            abort.cancel();
            tracker.wait().await;
        }
    }

    fn cannot_listen(&self, key: &str, address: &str, error: &io::Error) -> Fault {
        let remedy = match error.kind() {
            io::ErrorKind::AddrInUse => {
                "stop whatever has that port, or choose another; port 0 picks a free one"
            }
            io::ErrorKind::PermissionDenied => "choose a port above 1023",
            _ => "use an address of this machine, such as 127.0.0.1, or 0.0.0.0 for all of them",
        };
        self.config
            .fault(key, &format!("cannot listen on {address}: {error}"))
            .help(remedy)
    }
}

impl Drop for Acceptor {
    fn drop(&mut self) {
        self.tasks.abort.cancel();
    }
}

/// IPv4 first, since that is what clients of `localhost` mostly try.
async fn resolve(address: &str) -> io::Result<SocketAddr> {
    let candidates = tokio::net::lookup_host(address.trim()).await?;
    candidates
        .min_by_key(SocketAddr::is_ipv6)
        .ok_or_else(|| io::Error::other("the name has no address"))
}

fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() {
        TcpSocket::new_v4()?
    } else {
        TcpSocket::new_v6()?
    };
    // Lets a restarted server have its port at once. On Windows it would let it steal one.
    socket.set_reuseaddr(!cfg!(windows))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

struct Listening {
    bound: Arc<Bound>,
    tls: Option<ServerTls>,
    server: Arc<dyn Server>,
    limits: Limits,
    tasks: Tasks,
}

impl Listening {
    async fn accept_all(self: Arc<Self>, socket: TcpListener) {
        let places = Arc::new(Semaphore::new(
            self.limits.connections().min(Semaphore::MAX_PERMITS),
        ));
        let refusals = Arc::new(Semaphore::new(MOST_REFUSALS));
        while let Some(accepted) = self
            .tasks
            .draining
            .run_until_cancelled(socket.accept())
            .await
        {
            match accepted {
                Ok((stream, peer)) => self.take(stream, peer, &places, &refusals),
                Err(error) => self.recover_from(&error).await,
            }
        }
        // Closing would reset those that wait to be accepted, and leave their senders unsure whether
        // a call has run.
        let Ok(socket) = socket.into_std() else {
            return;
        };
        for (stream, peer) in std::iter::from_fn(|| socket.accept().ok()).take(BACKLOG as usize) {
            if let Ok(stream) = stream
                .set_nonblocking(true)
                .and_then(|()| TcpStream::from_std(stream))
            {
                self.take(stream, peer, &places, &refusals);
            }
        }
    }

    fn take(
        self: &Arc<Self>,
        stream: TcpStream,
        peer: SocketAddr,
        places: &Arc<Semaphore>,
        refusals: &Arc<Semaphore>,
    ) {
        let listener = self.clone();
        if let Ok(place) = places.clone().try_acquire_owned() {
            self.tasks.spawn(async move {
                if let Some(connection) = listener.handshake(stream, peer).await {
                    listener.server.serve(connection).await;
                }
                drop(place);
            });
        } else if let Ok(place) = refusals.clone().try_acquire_owned() {
            self.tasks.spawn(async move {
                let _ = timeout(REFUSAL_TIME, listener.refuse(stream, peer)).await;
                drop(place);
            });
        }
    }

    /// One connection's trouble is nothing. Running out of descriptors passes, if given time.
    async fn recover_from(&self, error: &io::Error) {
        if !matches!(
            error.kind(),
            io::ErrorKind::ConnectionAborted | io::ErrorKind::ConnectionReset
        ) {
            tracing::warn!(
                "cannot accept a connection on {}: {error}",
                self.bound.address
            );
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    }

    async fn refuse(&self, stream: TcpStream, peer: SocketAddr) {
        if let Some(connection) = self.handshake(stream, peer).await {
            self.server
                .refuse(connection, self.limits.too_many_connections())
                .await;
        }
    }

    async fn handshake(&self, stream: TcpStream, peer: SocketAddr) -> Option<Connection> {
        super::tune(&stream, &self.limits);
        let (mut caller, local) = (Caller::new(Some(peer)), stream.local_addr().ok()?);
        let (stream, is_tls) = match &self.tls {
            None => (Stream::new(stream), false),
            Some(tls) => {
                // Boxed, or its state would be carried by every idle connection.
                let securing = self.secure(tls, stream, &mut caller);
                let securing = Box::pin(timeout(self.limits.request_time(), securing));
                let outcome = self
                    .tasks
                    .draining
                    .run_until_cancelled(securing)
                    .await?
                    .ok()?;
                outcome
                    .inspect_err(|error| tracing::debug!("no TLS with {peer}: {error}"))
                    .ok()?
            }
        };
        Some(Connection {
            stream,
            caller,
            listener: self.bound.clone(),
            local,
            is_tls,
            draining: self.tasks.draining.child_token(),
        })
    }

    /// Gives the stream, and whether it is encrypted.
    async fn secure(
        &self,
        tls: &ServerTls,
        stream: TcpStream,
        caller: &mut Caller,
    ) -> io::Result<(Stream, bool)> {
        const TLS_HANDSHAKE: u8 = 0x16;
        if self.server.accepts_plain_beside_tls() {
            let mut first = [0];
            stream.peek(&mut first).await?;
            if first != [TLS_HANDSHAKE] {
                return Ok((Stream::new(stream), false));
            }
        }
        let secured;
        (secured, caller.certificate) = tls.accept(stream).await?;
        Ok((secured, true))
    }
}
