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

use super::connection::BoundListener;
use super::{Connection, Exposure, ServerTls, Stream};
use crate::{Caller, Limits, Server};

const BACKLOG: u32 = 4096;

/// How many connections beyond the limit are told the reason at one time. Any further connection is
/// closed without a reason.
const MAX_CONCURRENT_REFUSALS: usize = 128;
/// How long a server may take to tell a connection why it is refused.
const REFUSAL_TIMEOUT: Duration = Duration::from_secs(2);

/// The name and the address of a listener, and the configuration key that holds the address.
pub(crate) struct ListenerSpec<'a> {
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

/// The tasks of the accept loops and of their connections.
#[derive(Clone, Default)]
struct Tasks {
    tracker: TaskTracker,
    /// Cancelled when shutdown begins.
    draining: CancellationToken,
    /// Cancelled to drop the tasks that are still running.
    abort: CancellationToken,
}

impl Tasks {
    fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        // Each task gets a child token, so that the connections do not all contend for one token's
        // lock.
        self.tracker
            .spawn(self.abort.child_token().run_until_cancelled_owned(task));
    }
}

impl Acceptor {
    /// Creates an acceptor without any open listener. `table` is the parent of `listen`, such as
    /// `remote`.
    pub fn new(table: &'static str, config: Config, limits: Limits) -> Self {
        Self {
            table,
            config,
            limits,
            addresses: Mutex::default(),
            tasks: Tasks::default(),
        }
    }

    /// Returns the address that the listener `name` is bound to.
    pub fn local_addr(&self, name: &str) -> Option<SocketAddr> {
        self.addresses.lock().get(name).copied()
    }

    /// Binds `address` as the listener `name`, and passes each connection to `server`.
    ///
    /// Returns a fault if the address cannot be bound, or if `exposure` forbids it.
    pub async fn open(
        &self,
        name: &str,
        address: &str,
        exposure: &Exposure,
        tls: Option<ServerTls>,
        server: Arc<dyn Server>,
    ) -> Result<(), Fault> {
        let key = &format!("{}.listen.{name}", self.table);
        self.open_at(ListenerSpec { name, key, address }, exposure, tls, server)
            .await
    }

    /// Like [`open`](Self::open), for a listener whose key is not `<table>.listen.<name>`.
    pub(crate) async fn open_at(
        &self,
        spec: ListenerSpec<'_>,
        exposure: &Exposure,
        tls: Option<ServerTls>,
        server: Arc<dyn Server>,
    ) -> Result<(), Fault> {
        let ListenerSpec { name, key, address } = spec;
        let cannot_listen = |error| self.cannot_listen(key, address, &error);
        let resolved = resolve(address).await.map_err(cannot_listen)?;
        if let Some(fault) = exposure.check_ip(&self.config, key, resolved.ip()) {
            return Err(fault);
        }
        let socket = bind(resolved).map_err(cannot_listen)?;
        let bound = socket.local_addr().map_err(cannot_listen)?;
        self.addresses.lock().insert(name.to_owned(), bound);
        tracing::info!(
            "{key} is listening on {bound}{}",
            if tls.is_some() { " with TLS" } else { "" }
        );

        let accept_loop = AcceptLoop {
            bound: Arc::new(BoundListener {
                name: name.to_owned(),
                address: bound,
                has_tls: tls.is_some(),
            }),
            tls,
            server,
            limits: self.limits,
            tasks: self.tasks.clone(),
        };
        self.tasks.spawn(Arc::new(accept_loop).run(socket));
        Ok(())
    }

    /// Closes the listeners, and waits for the connections to finish. Connections that are still
    /// open at `deadline` are dropped.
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
                "{} connections of `{}.listen` were still busy at shutdown, and are closed; to wait longer, raise `container.shutdown.timeout`",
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

/// Resolves `address`. Prefers IPv4, because that is what most clients of `localhost` try.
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
    // `SO_REUSEADDR` lets a restarted server bind its port at once. On Windows, the option would
    // let the server take over a port that is in use.
    socket.set_reuseaddr(!cfg!(windows))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

/// The state that the accept loop of one listener shares with its connections.
struct AcceptLoop {
    bound: Arc<BoundListener>,
    tls: Option<ServerTls>,
    server: Arc<dyn Server>,
    limits: Limits,
    tasks: Tasks,
}

/// The permits that bound the connections of one listener.
struct Permits {
    /// For the connections that are served.
    serving: Arc<Semaphore>,
    /// For the connections beyond the limit that are being told so.
    refusing: Arc<Semaphore>,
}

impl AcceptLoop {
    /// Accepts connections until draining begins.
    async fn run(self: Arc<Self>, socket: TcpListener) {
        let max_connections = self.limits.connections().min(Semaphore::MAX_PERMITS);
        let permits = Permits {
            serving: Arc::new(Semaphore::new(max_connections)),
            refusing: Arc::new(Semaphore::new(MAX_CONCURRENT_REFUSALS)),
        };

        let draining = &self.tasks.draining;
        while let Some(accepted) = draining.run_until_cancelled(socket.accept()).await {
            match accepted {
                Ok((stream, peer)) => self.spawn_connection(stream, peer, &permits),
                Err(error) => self.handle_accept_error(&error).await,
            }
        }
        self.accept_backlog(socket, &permits);
    }

    /// Accepts the connections that are still queued in the kernel, and then closes `socket`.
    ///
    /// Closing the socket at once would reset those connections, and their clients could not tell
    /// whether a call had run.
    fn accept_backlog(self: &Arc<Self>, socket: TcpListener, permits: &Permits) {
        let Ok(socket) = socket.into_std() else {
            return;
        };
        for _ in 0..BACKLOG {
            // The socket is non-blocking, so `accept` fails once the queue is empty.
            let Ok((stream, peer)) = socket.accept() else {
                break;
            };
            if stream.set_nonblocking(true).is_ok()
                && let Ok(stream) = TcpStream::from_std(stream)
            {
                self.spawn_connection(stream, peer, permits);
            }
        }
    }

    /// Spawns a task that serves the connection or, beyond the limit, refuses it. If too many
    /// refusals are under way as well, the connection is simply closed.
    fn spawn_connection(self: &Arc<Self>, stream: TcpStream, peer: SocketAddr, permits: &Permits) {
        let listener = self.clone();
        if let Ok(permit) = permits.serving.clone().try_acquire_owned() {
            self.tasks.spawn(async move {
                if let Some(connection) = listener.handshake(stream, peer).await {
                    listener.server.serve(connection).await;
                }
                drop(permit);
            });
        } else if let Ok(permit) = permits.refusing.clone().try_acquire_owned() {
            self.tasks.spawn(async move {
                let _ = timeout(REFUSAL_TIMEOUT, listener.refuse(stream, peer)).await;
                drop(permit);
            });
        }
    }

    /// Ignores a connection that the peer aborted. After any other error, such as too many open
    /// files, waits before accepting again.
    async fn handle_accept_error(&self, error: &io::Error) {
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

    /// Sets up an accepted socket, with a TLS handshake if the listener uses TLS.
    ///
    /// Returns `None` if the handshake fails, times out or is interrupted by shutdown.
    async fn handshake(&self, stream: TcpStream, peer: SocketAddr) -> Option<Connection> {
        super::tune(&stream, &self.limits);
        let mut caller = Caller::new(Some(peer));
        let local = stream.local_addr().ok()?;
        let (stream, is_tls) = match &self.tls {
            None => (Stream::new(stream), false),
            Some(tls) => {
                // The handshake is boxed. Otherwise its state would take up memory in the task of
                // every idle connection.
                let handshake = self.accept_tls(tls, stream, &mut caller);
                let handshake = Box::pin(timeout(self.limits.request_time(), handshake));
                let draining = &self.tasks.draining;
                let outcome = draining.run_until_cancelled(handshake).await?.ok()?;
                outcome
                    .inspect_err(|error| {
                        tracing::debug!("the TLS handshake with {peer} failed: {error}");
                    })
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

    /// Performs the TLS handshake, and stores the client's certificate in `caller`. Returns the
    /// stream and whether it is encrypted.
    ///
    /// If the server also accepts plain connections, one that does not start with a TLS handshake
    /// is returned as it is.
    async fn accept_tls(
        &self,
        tls: &ServerTls,
        stream: TcpStream,
        caller: &mut Caller,
    ) -> io::Result<(Stream, bool)> {
        const TLS_HANDSHAKE_RECORD: u8 = 0x16;
        if self.server.accepts_plain_beside_tls() {
            let mut first_byte = [0];
            stream.peek(&mut first_byte).await?;
            if first_byte != [TLS_HANDSHAKE_RECORD] {
                return Ok((Stream::new(stream), false));
            }
        }

        let (stream, certificate) = tls.accept(stream).await?;
        caller.certificate = certificate;
        Ok((stream, true))
    }
}
