//! The extension point for service discovery: finding servers, and announcing exports.

mod fixed;
mod location;
mod record;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use wirebean_container::BoxError;

pub(crate) use self::fixed::FixedRegistry;
pub use self::location::Location;
pub(crate) use self::location::{Discoveries, OpenedRegistry};
pub use self::record::Record;
use crate::{ErrorKind, RemoteError, Scheme};

/// A kind of service registry, such as a key-value store or a name service.
///
/// A discovery creates a [`Registry`] for each of its URLs. Register one with
/// [`discovery!`](crate::discovery). Its URLs can then be used in a scan, in a client entry and in
/// `remote.discovery`.
pub trait Discovery: Send + Sync + 'static {
    /// Returns the schemes of the discovery's URLs.
    fn schemes(&self) -> Vec<Scheme>;

    /// Returns a lower-case word that turns the URL of any protocol into a URL of this discovery.
    ///
    /// With the prefix `lookup`, the discovery handles `lookup+<scheme>://…` for the scheme of
    /// every linked protocol. [`Location::url_after_prefix`] returns the protocol's URL. The
    /// default is no prefix.
    fn prefix(&self) -> Option<&'static str> {
        None
    }

    /// Creates the registry at `location`.
    ///
    /// This method must not connect or spawn tasks, because `--check` calls it too.
    ///
    /// # Errors
    ///
    /// Returns an error if the discovery cannot use the URL. The error is reported as a fault of
    /// the URL's key.
    fn registry(&self, location: Location) -> Result<Box<dyn Registry>, BoxError>;
}

/// A client of one service registry, which a [`Discovery`] creates.
///
/// All proxies of a container that have the registry's URL share one `Registry`.
#[async_trait]
pub trait Registry: Send + Sync + 'static {
    /// Watches the servers of `service`, and reports them to `found`.
    ///
    /// Call [`Found::replace`] as soon as the servers are known, and again whenever they change. If
    /// the registry cannot be reached, call [`Found::fail`] and keep trying. Return only if the
    /// list will never change again, because this method is not called a second time for the same
    /// proxy.
    ///
    /// The future is dropped at shutdown.
    async fn follow(&self, service: &str, found: Found);

    /// Publishes or renews the `records` of this process, and returns how long to wait before the
    /// next renewal.
    ///
    /// # Errors
    ///
    /// If the first call fails with any kind other than `Unavailable`, the application fails to
    /// start. After any other failure, the method is called again shortly.
    ///
    /// The default implementation always fails, for a registry that can only be read.
    async fn announce(&self, records: &[Record]) -> Result<Duration, RemoteError> {
        let _ = records;
        Err(RemoteError::new(
            ErrorKind::InvalidArgument,
            "that kind of registry takes no announcements",
        ))
    }

    /// Removes the records that [`announce`](Self::announce) has published.
    ///
    /// This is called at shutdown. An error is only logged.
    async fn withdraw(&self) -> Result<(), RemoteError> {
        Ok(())
    }
}

type OnUpdate = dyn Fn(Result<Vec<Record>, RemoteError>) + Send + Sync;

/// The callback through which a [`Registry`] tells one proxy about its servers.
#[derive(Clone)]
pub struct Found(Arc<OnUpdate>);

impl Found {
    /// Creates a `Found` that passes each report to the function `hear`, for example to test a
    /// registry.
    pub fn new(hear: impl Fn(Result<Vec<Record>, RemoteError>) + Send + Sync + 'static) -> Self {
        Self(Arc::new(hear))
    }

    /// Replaces the proxy's servers from this registry with `records`.
    ///
    /// Calls in flight to a server that is no longer listed are allowed to finish.
    pub fn replace(&self, records: Vec<Record>) {
        (self.0)(Ok(records));
    }

    /// Reports that the registry cannot be queried. The proxy keeps using the servers that it
    /// knows.
    pub fn fail(&self, error: RemoteError) {
        (self.0)(Err(error));
    }
}

impl fmt::Debug for Found {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Found").finish_non_exhaustive()
    }
}

/// A discovery's entry in the link-time table.
#[derive(Clone)]
pub struct LinkedDiscovery(pub Arc<dyn Discovery>);

/// Registers a [`Discovery`] with every container in the binary, as in `discovery!(Consul);`.
#[macro_export]
macro_rules! discovery {
    ($discovery:expr $(,)?) => {
        $crate::macro_support::annotate!(
            dyn $crate::Discovery,
            $crate::macro_support::LinkedDiscovery(::std::sync::Arc::new($discovery))
        );
    };
}
