//! A TCP proxy between a client and a server, which can cut or freeze their connections.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::JoinSet;

#[derive(Clone, Copy, PartialEq)]
enum Command {
    Cut,
    Freeze,
}

pub(crate) struct Relay {
    pub(crate) address: SocketAddr,
    target: watch::Sender<Option<SocketAddr>>,
    commands: watch::Sender<Command>,
    connections: Arc<AtomicUsize>,
    _task: JoinSet<()>,
}

impl Relay {
    /// Starts a relay to `target`. With no target, the relay closes each connection at once.
    pub(crate) async fn to(target: Option<SocketAddr>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let target = watch::Sender::new(target);
        let commands = watch::Sender::new(Command::Cut);
        let connections = Arc::new(AtomicUsize::new(0));
        let mut task = JoinSet::new();
        task.spawn(accept(
            listener,
            target.subscribe(),
            commands.clone(),
            connections.clone(),
        ));
        Self {
            address,
            target,
            commands,
            connections,
            _task: task,
        }
    }

    /// Forwards new connections to `target`.
    pub(crate) fn redirect(&self, target: SocketAddr) {
        self.target.send_replace(Some(target));
    }

    /// Closes the open connections. New connections still work.
    pub(crate) fn cut(&self) {
        self.commands.send_replace(Command::Cut);
    }

    /// Stops forwarding on the open connections, without closing them.
    pub(crate) fn freeze(&self) {
        self.commands.send_replace(Command::Freeze);
    }

    /// Returns the number of connections that the relay has accepted so far.
    pub(crate) fn connections(&self) -> usize {
        self.connections.load(SeqCst)
    }
}

async fn accept(
    listener: TcpListener,
    target: watch::Receiver<Option<SocketAddr>>,
    commands: watch::Sender<Command>,
    count: Arc<AtomicUsize>,
) {
    let mut relaying = JoinSet::new();
    while let Ok((mut client, _)) = listener.accept().await {
        count.fetch_add(1, SeqCst);
        let target = *target.borrow();
        let mut commands = commands.subscribe();
        relaying.spawn(async move {
            let mut server = TcpStream::connect(target?).await.ok()?;
            client.set_nodelay(true).ok()?;
            server.set_nodelay(true).ok()?;
            tokio::select! {
                biased;
                _ = commands.changed() => {}
                _ = tokio::io::copy_bidirectional(&mut client, &mut server) => return None,
            }
            // A frozen connection stays open until it is cut.
            commands
                .wait_for(|command| *command == Command::Cut)
                .await
                .ok()
                .map(drop)
        });
    }
}
