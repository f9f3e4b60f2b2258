//! Stands between a client and a server, to cut or freeze their connections.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::JoinSet;

#[derive(Clone, Copy, PartialEq)]
enum Order {
    Cut,
    Freeze,
}

pub(crate) struct Relay {
    pub(crate) address: SocketAddr,
    target: watch::Sender<Option<SocketAddr>>,
    orders: watch::Sender<Order>,
    connections: Arc<AtomicUsize>,
    _task: JoinSet<()>,
}

impl Relay {
    /// With no target, it hangs up on everybody.
    pub(crate) async fn to(target: Option<SocketAddr>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let (target, orders) = (watch::Sender::new(target), watch::Sender::new(Order::Cut));
        let connections = Arc::new(AtomicUsize::new(0));
        let mut task = JoinSet::new();
        task.spawn(accept(
            listener,
            target.subscribe(),
            orders.clone(),
            connections.clone(),
        ));
        Self {
            address,
            target,
            orders,
            connections,
            _task: task,
        }
    }

    pub(crate) fn redirect(&self, target: SocketAddr) {
        self.target.send_replace(Some(target));
    }

    /// Closes the connections that are open. New ones work.
    pub(crate) fn cut(&self) {
        self.orders.send_replace(Order::Cut);
    }

    /// Keeps the connections that are open, and passes nothing more over them.
    pub(crate) fn freeze(&self) {
        self.orders.send_replace(Order::Freeze);
    }

    pub(crate) fn connections(&self) -> usize {
        self.connections.load(SeqCst)
    }
}

async fn accept(
    listener: TcpListener,
    target: watch::Receiver<Option<SocketAddr>>,
    orders: watch::Sender<Order>,
    count: Arc<AtomicUsize>,
) {
    let mut relaying = JoinSet::new();
    while let Ok((mut client, _)) = listener.accept().await {
        count.fetch_add(1, SeqCst);
        let (target, mut orders) = (*target.borrow(), orders.subscribe());
        relaying.spawn(async move {
            let mut server = TcpStream::connect(target?).await.ok()?;
            client
                .set_nodelay(true)
                .and(server.set_nodelay(true))
                .ok()?;
            tokio::select! {
                biased;
                _ = orders.changed() => {}
                _ = tokio::io::copy_bidirectional(&mut client, &mut server) => return None,
            }
            orders
                .wait_for(|order| *order == Order::Cut)
                .await
                .ok()
                .map(drop)
        });
    }
}
