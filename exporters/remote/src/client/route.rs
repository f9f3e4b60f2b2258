//! One endpoint's transport, with what is known of its health.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::sync::SetOnce;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::{Answer, Call, Endpoint, ErrorKind, RemoteError, Transport};

const FIRST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

/// The tasks that probe endpoints.
#[derive(Clone, Default)]
pub(super) struct Probes {
    pub(super) tracker: TaskTracker,
    pub(super) closed: CancellationToken,
}

pub(super) struct Route {
    pub(super) endpoint: Endpoint,
    pub(super) transport: Box<dyn Transport>,
    probes: Probes,
    /// These two only steer the choice of a route, so a stale reading does no harm.
    in_flight: AtomicUsize,
    is_down: AtomicBool,
    outage: Mutex<Option<Outage>>,
}

struct Outage {
    error: RemoteError,
    /// Doubles with each probe that fails.
    pause: Duration,
    next_probe: Instant,
    probe: Option<Probe>,
}

type Probe = Arc<SetOnce<Result<(), RemoteError>>>;

/// The state of one endpoint of a proxy, at one moment.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
pub struct EndpointState {
    /// Without credentials.
    pub url: String,
    /// `up`, or `down` while it is set aside.
    pub state: String,
    /// The calls to it that have not ended.
    pub in_flight: u64,
    /// Why it is set aside.
    pub error: Option<String>,
}

impl Route {
    pub(super) fn new(endpoint: Endpoint, transport: Box<dyn Transport>, probes: Probes) -> Self {
        Self {
            endpoint,
            transport,
            probes,
            in_flight: AtomicUsize::new(0),
            is_down: AtomicBool::new(false),
            outage: Mutex::default(),
        }
    }

    pub(super) fn is_up(&self) -> bool {
        !self.is_down.load(Relaxed)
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

    pub(super) async fn call(&self, call: &Call) -> Result<Answer, RemoteError> {
        struct InFlight<'a>(&'a AtomicUsize);
        impl Drop for InFlight<'_> {
            fn drop(&mut self) {
                self.0.fetch_sub(1, Relaxed);
            }
        }
        self.in_flight.fetch_add(1, Relaxed);
        let _in_flight = InFlight(&self.in_flight);
        let outcome = self.transport.call(call).await;
        if let Err(error) = &outcome
            && matches!(
                error.kind(),
                ErrorKind::Unavailable | ErrorKind::ConnectionLost
            )
        {
            self.set_aside(error);
        }
        outcome
    }

    fn set_aside(&self, error: &RemoteError) {
        self.outage.lock().get_or_insert_with(|| {
            tracing::warn!("{} is set aside: {error}", self.endpoint);
            self.is_down.store(true, Relaxed);
            Outage {
                error: RemoteError::new(ErrorKind::Unavailable, error.message()),
                pause: FIRST_PAUSE,
                next_probe: Instant::now(),
                probe: None,
            }
        });
    }

    /// Waits for the next probe, unless that would come after `deadline`.
    ///
    /// So a call to a server that has just come back succeeds, while one that stays away is dialled
    /// no more often than the back-off allows, however many call.
    pub(super) async fn recover(self: &Arc<Self>, deadline: Instant) -> Result<(), RemoteError> {
        let Some((probe, error, begins)) = self.probe() else {
            return Ok(());
        };
        if begins >= deadline {
            return Err(error);
        }
        let probed = self.probes.closed.run_until_cancelled(probe.wait()).await;
        probed.cloned().unwrap_or(Err(error))
    }

    /// Makes sure that a probe is on its way if the route is down. Gives it, with the last error
    /// and the time at which it begins.
    pub(super) fn probe(self: &Arc<Self>) -> Option<(Probe, RemoteError, Instant)> {
        let mut outage = self.outage.lock();
        let outage = outage.as_mut()?;
        let begins = outage.next_probe;
        let probe = outage.probe.get_or_insert_with(|| {
            let (route, probe) = (self.clone(), Probe::default());
            let verdict = probe.clone();
            self.probes
                .tracker
                .spawn(
                    self.probes
                        .closed
                        .clone()
                        .run_until_cancelled_owned(async move {
                            tokio::time::sleep_until(begins.into()).await;
                            let outcome = route.transport.connect().await;
                            route.record(&outcome);
                            let _ = verdict.set(outcome);
                        }),
                );
            probe
        });
        Some((probe.clone(), outage.error.clone(), begins))
    }

    fn record(&self, outcome: &Result<(), RemoteError>) {
        let mut outage = self.outage.lock();
        match (outcome, outage.as_mut()) {
            (Err(error), Some(outage)) => {
                // Jitter keeps the clients of one server from coming back in step.
                outage.next_probe =
                    Instant::now() + outage.pause.mul_f64(0.5 + fastrand::f64() / 2.0);
                outage.pause = LONGEST_PAUSE.min(outage.pause * 2);
                outage.error = error.clone();
                outage.probe = None;
            }
            _ => {
                tracing::info!("{} is back", self.endpoint);
                *outage = None;
                self.is_down.store(false, Relaxed);
            }
        }
    }
}
