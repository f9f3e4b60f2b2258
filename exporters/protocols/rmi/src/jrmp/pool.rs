//! The connections of one client. Each carries one call at a time.

use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::Instant;
use wirebean_remote::{Endpoint, RemoteError};

use super::link::{Broken, Link};
use super::{Address, GREETING, message};

/// As long as Java keeps one.
const IDLE_TIME: Duration = Duration::from_secs(15);
/// One that has been idle for longer is pinged, so that no call is lost to a dead connection.
const TRUSTED_TIME: Duration = Duration::from_secs(1);
const MOST_IDLE: usize = 256;

struct Idle {
    address: Address,
    link: Link,
    since: Instant,
}

pub(super) struct Pool {
    endpoint: Endpoint,
    /// The name that a certificate has to have. A stub's own host may be any address.
    tls_name: String,
    /// Oldest first; none once the pool is closed.
    idle: Mutex<Option<Vec<Idle>>>,
}

impl Pool {
    pub(super) fn new(endpoint: Endpoint, tls_name: String) -> Self {
        Self {
            endpoint,
            tls_name,
            idle: Mutex::new(Some(Vec::new())),
        }
    }

    pub(super) fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    pub(super) async fn take(&self, address: &Address) -> Result<Link, RemoteError> {
        while let Some(Idle {
            mut link, since, ..
        }) = self.newest(address)
        {
            if !link.is_quiet() {
                continue;
            }
            if since.elapsed() < TRUSTED_TIME || Box::pin(self.answers_ping(&mut link)).await {
                return Ok(link);
            }
            // The older ones are no more likely to answer, and each could take as long.
            self.clear();
        }
        Box::pin(self.open(address)).await
    }

    fn newest(&self, address: &Address) -> Option<Idle> {
        let mut idle = self.idle.lock();
        let idle = idle.as_mut()?;
        let expired = idle.partition_point(|it| it.since.elapsed() > IDLE_TIME);
        idle.drain(..expired);
        let position = idle.iter().rposition(|it| it.address == *address)?;
        Some(idle.remove(position))
    }

    pub(super) fn give_back(&self, address: &Address, link: Link) {
        if let Some(idle) = self
            .idle
            .lock()
            .as_mut()
            .filter(|idle| idle.len() < MOST_IDLE)
        {
            idle.push(Idle {
                address: address.clone(),
                link,
                since: Instant::now(),
            });
        }
    }

    pub(super) fn clear(&self) {
        self.idle.lock().iter_mut().for_each(Vec::clear);
    }

    pub(super) fn close(&self) {
        *self.idle.lock() = None;
    }

    async fn answers_ping(&self, link: &mut Link) -> bool {
        link.deadline = Some(Instant::now() + self.endpoint.limits().connect_time());
        let is_alive = link.send(&[message::PING]).await.is_ok()
            && matches!(link.byte().await, Ok(message::PING_ANSWER));
        link.deadline = None;
        is_alive
    }

    async fn open(&self, address: &Address) -> Result<Link, RemoteError> {
        let is_registry =
            (address.host.as_str(), address.port) == (self.endpoint.host(), self.endpoint.port());
        let tls_name = if is_registry {
            self.endpoint.host()
        } else {
            &self.tls_name
        };
        let tls_name = address.is_tls.then_some(tls_name);
        let stream = self
            .endpoint
            .connect_to(&address.host, address.port, tls_name)
            .await?;
        let mut link = Link::new(stream);
        link.deadline = Some(Instant::now() + self.endpoint.limits().connect_time());
        match greet(&mut link).await {
            Ok(()) => Ok(link),
            Err(Broken::TooSlow) => Err(self.endpoint.too_slow_to_connect()),
            Err(_) => Err(self
                .endpoint
                .unreachable("it does not answer in RMI; check the port, and whether it uses TLS")),
        }
    }
}

async fn greet(link: &mut Link) -> Result<(), Broken> {
    link.send(&[GREETING, &[message::STREAM]].concat()).await?;
    if link.byte().await? != message::ACCEPTED {
        return Err(wirebean_java::Error::new("not accepted").into());
    }
    link.skip_address().await?;
    link.deadline = None;
    // An empty host and the port 0: we export nothing for the server to call.
    Ok(link.send(&[0; 6]).await?)
}
