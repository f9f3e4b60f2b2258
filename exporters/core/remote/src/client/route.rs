//! One endpoint's transport, with what is known of its health.

use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::sync::Notify;
use wirebean_container::BoxError;

use super::destination::Destination;
use super::routes::Background;
use crate::{Answer, Call, Endpoint, ErrorKind, Protocol, RemoteError, Transport};

const FIRST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

/// After a call has had no answer, and nor has any other, for about a second, the server is asked
/// for a sign of life.
const SUSPECT_AFTER: u8 = 5;
const SIGN_OF_LIFE_TIME: Duration = Duration::from_secs(2);

pub(super) struct Route {
    protocol: Arc<dyn Protocol>,
    endpoint: Endpoint,
    pub(super) transport: Box<dyn Transport>,
    background: Arc<Background>,
    /// These three only steer the choice of a route, so a stale reading does no harm.
    in_flight: AtomicUsize,
    is_down: AtomicBool,
    /// Zero while no answer is due; from then on it rises with each look at the route.
    silence: AtomicU8,
    outage: Mutex<Option<Outage>>,
    probed: Notify,
    froze: Notify,
}

#[derive(Clone)]
struct Outage {
    error: RemoteError,
    next_probe: Instant,
    /// Its old connections may still look open, and prove nothing.
    is_frozen: bool,
}

/// The state of one endpoint or registry of a proxy, at one moment.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
pub struct EndpointState {
    /// Without credentials.
    pub url: String,
    /// Of a server: `up`, `down` while it is set aside, or `standby` past the proxy's `fanout`. Of a
    /// registry: `following`, `empty` or `down`.
    pub state: String,
    /// The calls to it that have not ended.
    pub in_flight: u64,
    /// What is wrong with it.
    pub error: Option<String>,
}

impl Route {
    pub(super) fn new(
        Destination {
            protocol, endpoint, ..
        }: &Destination,
        background: Arc<Background>,
    ) -> Result<Self, BoxError> {
        Ok(Self {
            transport: protocol.transport(endpoint.clone())?,
            protocol: protocol.clone(),
            endpoint: endpoint.clone(),
            background,
            in_flight: AtomicUsize::new(0),
            is_down: AtomicBool::new(false),
            silence: AtomicU8::new(0),
            outage: Mutex::default(),
            probed: Notify::new(),
            froze: Notify::new(),
        })
    }

    pub(super) fn is_up(&self) -> bool {
        !self.is_down.load(Relaxed)
    }

    pub(super) fn is_suspect(&self) -> bool {
        self.silence.load(Relaxed) >= SUSPECT_AFTER
    }

    pub(super) fn load(&self) -> usize {
        self.in_flight.load(Relaxed)
    }

    pub(super) fn state(&self) -> EndpointState {
        let error = self
            .outage
            .lock()
            .as_ref()
            .map(|outage| outage.error.to_string());
        EndpointState {
            url: self.endpoint.to_string(),
            state: if error.is_some() { "down" } else { "up" }.to_owned(),
            in_flight: self.load() as u64,
            error,
        }
    }

    /// With `has_others`, the proxy could call elsewhere if this server froze.
    pub(super) async fn call(
        self: &Arc<Self>,
        call: &Call,
        has_others: bool,
    ) -> Result<Answer, RemoteError> {
        struct InFlight<'a>(&'a AtomicUsize);
        impl Drop for InFlight<'_> {
            fn drop(&mut self) {
                self.0.fetch_sub(1, Relaxed);
            }
        }
        self.in_flight.fetch_add(1, Relaxed);
        let _in_flight = InFlight(&self.in_flight);
        let outcome = match has_others {
            true => Box::pin(self.call_watched(call)).await,
            false => self.transport.call(call).await,
        };
        if let Err(error) = &outcome
            && matches!(
                error.kind(),
                ErrorKind::Unavailable | ErrorKind::ConnectionLost
            )
        {
            self.set_aside(error, false);
        }
        outcome
    }

    async fn call_watched(&self, call: &Call) -> Result<Answer, RemoteError> {
        self.silence.fetch_max(1, Relaxed);
        let outcome = tokio::select! {
            biased;
            outcome = self.transport.call(call) => outcome,
            // Any other call stays, as the server may yet answer it.
            () = self.froze.notified(), if call.method.idempotent => {
                Err(RemoteError::new(ErrorKind::ConnectionLost, format!("{} froze during the call", self.endpoint)))
            }
        };
        self.silence.store((self.load() > 1).into(), Relaxed);
        outcome
    }

    /// Counts one more period without an answer, and tells a slow handler from a frozen server.
    pub(super) fn note_silence(self: Arc<Self>) {
        let counted = self.silence.fetch_update(Relaxed, Relaxed, |silence| {
            (1..SUSPECT_AFTER).contains(&silence).then(|| silence + 1)
        });
        if counted != Ok(SUSPECT_AFTER - 1) {
            return;
        }
        self.background.clone().spawn(async move {
            if self.is_up() && self.sign_of_life().await.is_none() && self.is_suspect() {
                self.set_aside(&self.frozen(), true);
                self.froze.notify_waiters();
            }
            self.silence.store((self.load() > 0).into(), Relaxed);
        });
    }

    /// Connects anew. None if that neither succeeds nor fails in time.
    async fn sign_of_life(&self) -> Option<Result<(), RemoteError>> {
        let fresh = self.protocol.transport(self.endpoint.clone()).ok()?;
        let answered = tokio::time::timeout(SIGN_OF_LIFE_TIME, fresh.connect()).await;
        fresh.close().await;
        answered.ok()
    }

    fn frozen(&self) -> RemoteError {
        self.endpoint.unreachable("it has stopped answering")
    }

    fn set_aside(self: &Arc<Self>, error: &RemoteError, is_frozen: bool) {
        self.outage.lock().get_or_insert_with(|| {
            tracing::warn!("{} is set aside: {error}", self.endpoint);
            self.note_health(false);
            self.background
                .spawn(probe_until_back(Arc::downgrade(self)));
            Outage {
                error: RemoteError::new(ErrorKind::Unavailable, error.message()),
                next_probe: Instant::now(),
                is_frozen,
            }
        });
    }

    fn note_health(&self, is_up: bool) {
        self.is_down.store(!is_up, Relaxed);
        self.background.health_changes.fetch_add(1, Relaxed);
    }

    /// Waits for the next probe, unless that would come after `deadline`.
    ///
    /// So a call to a server that has just come back succeeds, while one that stays away is dialled
    /// no more often than the back-off allows, however many call.
    pub(super) async fn recover(&self, deadline: Instant) -> Result<(), RemoteError> {
        let probed = self.probed.notified();
        if self
            .outage
            .lock()
            .as_ref()
            .is_some_and(|outage| outage.next_probe < deadline)
        {
            self.background.closed.run_until_cancelled(probed).await;
        }
        self.outage
            .lock()
            .as_ref()
            .map_or(Ok(()), |outage| Err(outage.error.clone()))
    }

    /// Says whether it is back. If not, the next probe is after `pause`.
    async fn probe(&self, pause: Duration) -> bool {
        let is_frozen = self
            .outage
            .lock()
            .as_ref()
            .is_some_and(|outage| outage.is_frozen);
        let outcome = if is_frozen {
            self.sign_of_life()
                .await
                .unwrap_or_else(|| Err(self.frozen()))
        } else {
            self.transport.connect().await
        };
        let mut outage = self.outage.lock();
        *outage = outcome.err().map(|error| Outage {
            error,
            next_probe: Instant::now() + pause,
            is_frozen,
        });
        if outage.is_none() {
            tracing::info!("{} is back", self.endpoint);
            self.note_health(true);
        }
        self.probed.notify_waiters();
        outage.is_none()
    }
}

async fn probe_until_back(route: Weak<Route>) {
    let mut longest = FIRST_PAUSE;
    while let Some(alive) = route.upgrade() {
        // Jitter keeps the clients of one server from coming back in step.
        let pause = longest.mul_f64(0.5 + fastrand::f64() / 2.0);
        if alive.probe(pause).await {
            return;
        }
        drop(alive);
        tokio::time::sleep(pause).await;
        longest = LONGEST_PAUSE.min(longest * 2);
    }
}
