//! Counts and latencies for each method.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use wirebean_container::Container;

use crate::{Answer, RemoteError, Service, Side};

/// The upper bounds of the latency histogram's buckets.
const BOUNDS_IN_MICROS: [u64; 15] = [
    100, 250, 500, 1_000, 2_500, 5_000, 10_000, 25_000, 50_000, 100_000, 250_000, 500_000,
    1_000_000, 5_000_000, 30_000_000,
];

/// The live counters of one method.
///
/// They are independent statistics that guard no other data, so all accesses are relaxed.
#[derive(Default)]
pub(crate) struct Counters {
    in_flight: AtomicU64,
    errors: AtomicU64,
    failures: AtomicU64,
    cancelled: AtomicU64,
    total_nanos: AtomicU64,
    /// One bucket for each bound, and a last one for the calls that are slower than every bound.
    buckets: [AtomicU64; BOUNDS_IN_MICROS.len() + 1],
}

impl Counters {
    /// Counts a call as in flight, until the returned guard is finished or dropped.
    pub(crate) fn begin(&self, began: Instant) -> Measurement<'_> {
        self.in_flight.fetch_add(1, Relaxed);
        Measurement {
            counters: self,
            began,
            outcome_counter: Some(&self.cancelled),
        }
    }
}

/// A guard for one call in flight. If it is dropped without `finish`, the call counts as cancelled.
pub(crate) struct Measurement<'a> {
    counters: &'a Counters,
    began: Instant,
    /// The counter to increment on drop. A successful call has none.
    outcome_counter: Option<&'a AtomicU64>,
}

impl Measurement<'_> {
    pub(crate) fn finish(mut self, outcome: &Result<Answer, RemoteError>) {
        self.outcome_counter = match outcome {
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
        self.counters.total_nanos.fetch_add(nanos, Relaxed);
        if let Some(counter) = self.outcome_counter {
            counter.fetch_add(1, Relaxed);
        }
        self.counters.in_flight.fetch_sub(1, Relaxed);
    }
}

/// The counters of one export or proxy.
struct ServiceCounters {
    side: Side,
    name: Arc<str>,
    service: &'static Service,
    /// One entry for each method, in the order of the trait.
    counters: Arc<[Counters]>,
}

impl ServiceCounters {
    fn snapshot(&self) -> impl Iterator<Item = MethodStats> {
        let methods = self.service.methods.iter().zip(self.counters.iter());
        methods.map(|(method, counters)| MethodStats {
            side: self.side,
            service: self.name.clone(),
            method: method.name,
            in_flight: counters.in_flight.load(Relaxed),
            errors: counters.errors.load(Relaxed),
            failures: counters.failures.load(Relaxed),
            cancelled: counters.cancelled.load(Relaxed),
            total_time: Duration::from_nanos(counters.total_nanos.load(Relaxed)),
            buckets: counters
                .buckets
                .each_ref()
                .map(|bucket| bucket.load(Relaxed)),
        })
    }
}

/// The counters of every export and proxy in one container.
#[derive(Default)]
pub struct Metrics {
    registered: Mutex<Vec<ServiceCounters>>,
}

impl Metrics {
    /// Creates and returns the counters for each method of `service`.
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
        self.registered.lock().push(ServiceCounters {
            side,
            name,
            service,
            counters: counters.clone(),
        });
        counters
    }

    /// Returns the current statistics of every method, in the order that [`stats`] describes.
    pub fn snapshot(&self) -> Vec<MethodStats> {
        self.snapshot_of(|_, _| true)
    }

    /// Like [`snapshot`](Self::snapshot), for only the services that `is_wanted` selects by side
    /// and name.
    pub fn snapshot_of(&self, is_wanted: impl Fn(Side, &str) -> bool) -> Vec<MethodStats> {
        let mut all = Vec::new();
        for service in self.registered.lock().iter() {
            if is_wanted(service.side, &service.name) {
                all.extend(service.snapshot());
            }
        }
        all.sort_by_key(|stats| (stats.side == Side::Client, stats.service.clone()));
        all
    }
}

/// Returns the call counts and latencies of every method of every export and proxy in `container`.
///
/// The exports come before the proxies. Each group is sorted by the name of the service, and the
/// methods of a service are in the order of its trait. The list is empty if the container has no
/// exports and no proxies.
///
/// # Examples
///
/// ```
/// use wirebean::Container;
///
/// fn print_failures(container: &Container) {
///     for stats in wirebean::remote::stats(container) {
///         let name = format!("{}.{}", stats.service(), stats.method());
///         println!("{name}: {} of {} calls failed", stats.failures(), stats.calls());
///     }
/// }
/// ```
pub fn stats(container: &Container) -> Vec<MethodStats> {
    container
        .get::<Metrics>()
        .map(|metrics| metrics.snapshot())
        .unwrap_or_default()
}

/// A snapshot of the call counts and latencies of one method of an export or a proxy.
///
/// [`stats`] returns these. The counts are totals since the container started.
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
    /// Returns [`Side::Server`] for an export's method, and [`Side::Client`] for a proxy's.
    pub fn side(&self) -> Side {
        self.side
    }

    /// Returns the service's name.
    pub fn service(&self) -> &str {
        &self.service
    }

    /// Returns the method's name.
    pub fn method(&self) -> &'static str {
        self.method
    }

    /// Returns the number of calls that have ended, including errors, failures and cancellations.
    pub fn calls(&self) -> u64 {
        self.buckets.iter().sum()
    }

    /// Returns the number of calls that have begun and not yet ended.
    pub fn in_flight(&self) -> u64 {
        self.in_flight
    }

    /// Returns the number of calls that the handler answered with `Err`.
    pub fn errors(&self) -> u64 {
        self.errors
    }

    /// Returns the number of calls that failed with a [`RemoteError`] instead of an answer.
    pub fn failures(&self) -> u64 {
        self.failures
    }

    /// Returns the number of calls that the caller abandoned before they ended.
    pub fn cancelled(&self) -> u64 {
        self.cancelled
    }

    /// Returns the sum of the durations of all calls that have ended.
    pub fn total_time(&self) -> Duration {
        self.total_time
    }

    /// Returns a cumulative histogram of the durations of the calls that have ended.
    ///
    /// Each item is an upper bound, and the number of calls that took at most that long. The bounds
    /// are in ascending order. A call that exceeded the last bound is counted only in
    /// [`calls`](Self::calls).
    pub fn latencies(&self) -> impl Iterator<Item = (Duration, u64)> {
        BOUNDS_IN_MICROS
            .into_iter()
            .zip(self.buckets)
            .scan(0, |cumulative, (bound, count)| {
                *cumulative += count;
                Some((Duration::from_micros(bound), *cumulative))
            })
    }
}
