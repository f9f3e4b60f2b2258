//! Counts and latencies for each method.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use wirebean_container::Container;

use crate::{Answer, RemoteError, Service, Side};

/// The upper bounds of the latency histogram.
const BOUNDS_IN_MICROS: [u64; 15] = [
    100, 250, 500, 1_000, 2_500, 5_000, 10_000, 25_000, 50_000, 100_000, 250_000, 500_000,
    1_000_000, 5_000_000, 30_000_000,
];

/// The counters are independent statistics that guard no other data, so all access is relaxed.
#[derive(Default)]
pub(crate) struct Counters {
    in_flight: AtomicU64,
    errors: AtomicU64,
    failures: AtomicU64,
    cancelled: AtomicU64,
    nanos: AtomicU64,
    /// One more than there are bounds.
    buckets: [AtomicU64; BOUNDS_IN_MICROS.len() + 1],
}

impl Counters {
    pub(crate) fn begin(&self, began: Instant) -> Measurement<'_> {
        self.in_flight.fetch_add(1, Relaxed);
        Measurement {
            counters: self,
            began,
            trouble: Some(&self.cancelled),
        }
    }
}

/// One call in flight. If it is dropped unfinished, the call counts as cancelled.
pub(crate) struct Measurement<'a> {
    counters: &'a Counters,
    began: Instant,
    trouble: Option<&'a AtomicU64>,
}

impl Measurement<'_> {
    pub(crate) fn finish(mut self, outcome: &Result<Answer, RemoteError>) {
        self.trouble = match outcome {
            Ok(Ok(_)) => None,
            Ok(Err(_)) => Some(&self.counters.errors),
            Err(_) => Some(&self.counters.failures),
        };
    }
}

impl Drop for Measurement<'_> {
    fn drop(&mut self) {
        let nanos = u64::try_from(self.began.elapsed().as_nanos()).unwrap_or(u64::MAX);
        let bucket = BOUNDS_IN_MICROS
            .iter()
            .take_while(|&&bound| bound * 1000 < nanos)
            .count();
        self.counters.buckets[bucket].fetch_add(1, Relaxed);
        self.counters.nanos.fetch_add(nanos, Relaxed);
        if let Some(trouble) = self.trouble {
            trouble.fetch_add(1, Relaxed);
        }
        self.counters.in_flight.fetch_sub(1, Relaxed);
    }
}

struct Registered {
    side: Side,
    name: Arc<str>,
    service: &'static Service,
    counters: Arc<[Counters]>,
}

/// The counters of every export and proxy in one container.
#[derive(Default)]
pub struct Metrics {
    registered: Mutex<Vec<Registered>>,
}

impl Metrics {
    /// Counters for each method of `service`.
    pub(crate) fn register(
        &self,
        side: Side,
        name: Arc<str>,
        service: &'static Service,
    ) -> Arc<[Counters]> {
        let counters: Arc<[Counters]> = service
            .methods
            .iter()
            .map(|_| Counters::default())
            .collect();
        self.registered.lock().push(Registered {
            side,
            name,
            service,
            counters: counters.clone(),
        });
        counters
    }

    /// The figures so far: exports first, each side by service and then in the order of the trait.
    pub fn snapshot(&self) -> Vec<MethodStats> {
        self.snapshot_of(|_, _| true)
    }

    /// Those of the services that `is_wanted` picks by side and name.
    pub fn snapshot_of(&self, is_wanted: impl Fn(Side, &str) -> bool) -> Vec<MethodStats> {
        let mut all = Vec::new();
        for Registered {
            side,
            name,
            service,
            counters,
        } in self
            .registered
            .lock()
            .iter()
            .filter(|it| is_wanted(it.side, &it.name))
        {
            all.extend(
                service
                    .methods
                    .iter()
                    .zip(counters.iter())
                    .map(|(method, counters)| MethodStats {
                        side: *side,
                        service: name.clone(),
                        method: method.name,
                        in_flight: counters.in_flight.load(Relaxed),
                        errors: counters.errors.load(Relaxed),
                        failures: counters.failures.load(Relaxed),
                        cancelled: counters.cancelled.load(Relaxed),
                        total_time: Duration::from_nanos(counters.nanos.load(Relaxed)),
                        buckets: counters
                            .buckets
                            .each_ref()
                            .map(|bucket| bucket.load(Relaxed)),
                    }),
            );
        }
        all.sort_by_key(|stats| (stats.side == Side::Client, stats.service.clone()));
        all
    }
}

/// The counts and latencies of every method of every export and proxy, so far.
pub fn stats(container: &Container) -> Vec<MethodStats> {
    container
        .get::<Metrics>()
        .map(|metrics| metrics.snapshot())
        .unwrap_or_default()
}

/// The figures of one method on one side, at one moment.
#[derive(Debug, Clone)]
pub struct MethodStats {
    side: Side,
    service: Arc<str>,
    method: &'static str,
    in_flight: u64,
    errors: u64,
    failures: u64,
    cancelled: u64,
    total_time: Duration,
    buckets: [u64; BOUNDS_IN_MICROS.len() + 1],
}

impl MethodStats {
    /// Whether it is an export's or a proxy's.
    pub fn side(&self) -> Side {
        self.side
    }

    /// The service's name.
    pub fn service(&self) -> &str {
        &self.service
    }

    /// The method's name.
    pub fn method(&self) -> &'static str {
        self.method
    }

    /// Calls that have ended, in whatever way.
    pub fn calls(&self) -> u64 {
        self.buckets.iter().sum()
    }

    /// Calls that have begun and not ended.
    pub fn in_flight(&self) -> u64 {
        self.in_flight
    }

    /// Calls that the handler answered with `Err`.
    pub fn errors(&self) -> u64 {
        self.errors
    }

    /// Calls that failed with a [`RemoteError`] instead of an answer.
    pub fn failures(&self) -> u64 {
        self.failures
    }

    /// Calls that the caller gave up.
    pub fn cancelled(&self) -> u64 {
        self.cancelled
    }

    /// The time that all ended calls took together.
    pub fn total_time(&self) -> Duration {
        self.total_time
    }

    /// Rising bounds, each with the number of calls that took no longer.
    pub fn latencies(&self) -> impl Iterator<Item = (Duration, u64)> {
        BOUNDS_IN_MICROS
            .into_iter()
            .zip(self.buckets)
            .scan(0, |so_far, (bound, count)| {
                *so_far += count;
                Some((Duration::from_micros(bound), *so_far))
            })
    }
}
