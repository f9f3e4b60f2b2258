//! Serves one connection: the registry, the garbage collector and the objects, all on one port.

use std::pin::pin;
use std::time::Duration;

use tokio::time::Instant;
use wirebean_java_io::write_utf;
use wirebean_remote::{Connection, ErrorKind, RemoteError};

use super::link::{Broken, Link};
use super::{
    Binding, GREETING, ObjectId, Refusal, Request, Site, UID_LENGTH, dgc, exceptions, message,
    registry,
};

/// Java's clients close a connection after 15 s, and ask before they use an old one.
const IDLE_TIME: Duration = Duration::from_mins(5);

/// The remote objects of one listener.
pub trait Objects: Sync {
    /// What its registry holds.
    fn bindings(&self) -> &[Binding];

    /// Reads the arguments of a call, and gives its return.
    fn call(&self, request: Request<'_>) -> impl Future<Output = Result<Vec<u8>, Refusal>> + Send;
}

/// Serves `connection` until it ends or has drained.
pub async fn serve(connection: Connection, site: &Site, objects: &impl Objects) {
    let mut draining = pin!(connection.draining());
    let mut link = Link::new(connection.into_stream());
    let patience = site.limits.request_time();
    let is_single_call = tokio::select! {
        biased;
        greeted = greet(&mut link, site) => match greeted {
            Ok(Some(is_single_call)) => is_single_call,
            _ => return,
        },
        () = &mut draining => return,
    };
    loop {
        link.deadline = Some(Instant::now() + IDLE_TIME);
        let first = tokio::select! {
            biased;
            () = &mut draining => return say_goodbye(&mut link).await,
            first = link.byte() => first,
        };
        link.deadline = Some(Instant::now() + patience);
        let answered = match first {
            Ok(first) => answer(first, &mut link, site, objects).await,
            Err(_) => return,
        };
        match answered {
            Ok(bytes) if link.send_within(&bytes, patience).await.is_ok() && !is_single_call => {}
            Err(Refusal(Some(bytes))) if link.send_within(&bytes, patience).await.is_ok() => {
                return tokio::select! {
                    () = link.linger(patience) => {}
                    () = draining => {}
                };
            }
            _ => return,
        }
    }
}

/// Answers the first call of `connection` with `reason`.
pub async fn refuse(connection: Connection, site: &Site, reason: &RemoteError) {
    let mut link = Link::new(connection.into_stream());
    if let Ok(Some(_)) = greet(&mut link, site).await
        && link.send(&exceptions::refusal(reason)).await.is_ok()
    {
        link.linger(site.limits.request_time()).await;
    }
}

/// Says whether only one call is to follow. None for a peer that does not speak the protocol.
async fn greet(link: &mut Link, site: &Site) -> Result<Option<bool>, Broken> {
    link.deadline = Some(Instant::now() + site.limits.request_time());
    // Byte by byte, as JConsole tries TLS first and waits for the connection to close.
    for expected in GREETING {
        if link.byte().await? != *expected {
            return Ok(None);
        }
    }
    match link.byte().await? {
        message::SINGLE_CALL => Ok(Some(true)),
        message::STREAM => {
            let mut accepted = vec![message::ACCEPTED];
            let peer = site.caller.peer();
            let host = peer.map(|peer| peer.ip().to_canonical().to_string());
            write_utf(&host.unwrap_or_default(), &mut accepted);
            accepted.extend(peer.map_or(0, |peer| i32::from(peer.port())).to_be_bytes());
            link.send(&accepted).await?;
            link.skip_address().await?;
            Ok(Some(false))
        }
        _ => Ok(link.send(&[message::NOT_SUPPORTED]).await.map(|()| None)?),
    }
}

async fn answer(
    first: u8,
    link: &mut Link,
    site: &Site,
    objects: &impl Objects,
) -> Result<Vec<u8>, Refusal> {
    match first {
        message::CALL => {}
        message::PING => return Ok(vec![message::PING_ANSWER]),
        message::ACKNOWLEDGEMENT if link.take(UID_LENGTH).await.is_ok() => return Ok(Vec::new()),
        _ => return Err(Refusal(None)),
    }
    let request = Request::begin(link, site).await;
    let request = request.map_err(|broken| Refusal::of(broken, &site.limits))?;
    match request.object {
        ObjectId::REGISTRY => Box::pin(registry::answer(request, objects.bindings())).await,
        _ if site.lacks_tls => Err(Refusal::denied("only the registry is served without TLS")),
        ObjectId::DGC => Box::pin(dgc::answer(request)).await,
        _ => objects.call(request).await,
    }
}

/// A call may be on its way. This is its answer, so its sender knows that it never ran.
async fn say_goodbye(link: &mut Link) {
    const PATIENCE: Duration = Duration::from_secs(1);
    let reason = RemoteError::new(ErrorKind::Unavailable, "the server is shutting down");
    let _ = link
        .send_within(&exceptions::refusal(&reason), PATIENCE)
        .await;
}
