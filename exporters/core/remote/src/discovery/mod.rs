//! The seam for finding servers, and for being found.

mod fixed;
mod location;
mod record;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use wirebean_container::BoxError;

pub(crate) use self::fixed::Fixed;
pub use self::location::Location;
pub(crate) use self::location::{Discoveries, Opened};
pub use self::record::Record;
use crate::{ErrorKind, RemoteError, Scheme};

/// A kind of place that knows where services are. Register one with [`discovery!`](crate::discovery).
///
/// Its URLs can then stand in a scan, in a client entry and in `remote.discovery`.
pub trait Discovery: Send + Sync + 'static {
    /// The schemes of its URLs.
    fn schemes(&self) -> Vec<Scheme>;

    /// A word, in lower case, that makes the URL of any protocol a URL of this discovery when it
    /// stands before the scheme with a `+`. [`Location::url_after_prefix`] gives the protocol's URL.
    fn prefix(&self) -> Option<&'static str> {
        None
    }

    /// The registry at one URL. It must not connect or spawn yet: `check` calls it too.
    fn registry(&self, location: Location) -> Result<Box<dyn Registry>, BoxError>;
}

/// One such place. All proxies with its URL share it.
#[async_trait]
pub trait Registry: Send + Sync + 'static {
    /// Tells `found` where `service` is, as soon as that is known and whenever it changes.
    ///
    /// It recovers from failures by itself, and returns only if nothing will ever change. The future
    /// is dropped at shutdown.
    async fn follow(&self, service: &str, found: Found);

    /// Publishes this process's `records` or renews them, and says how soon to be called again.
    ///
    /// After an error it is called again too. If the first call fails with anything but
    /// `Unavailable`, so does the start of the application.
    async fn announce(&self, records: &[Record]) -> Result<Duration, RemoteError> {
        let _ = records;
        Err(RemoteError::new(
            ErrorKind::InvalidArgument,
            "that kind of registry takes no announcements",
        ))
    }

    /// Takes them back.
    async fn withdraw(&self) -> Result<(), RemoteError> {
        Ok(())
    }
}

type Hear = dyn Fn(Result<Vec<Record>, RemoteError>) + Send + Sync;

/// Where a [`Registry`] tells one proxy of its servers.
#[derive(Clone)]
pub struct Found(Arc<Hear>);

impl Found {
    /// One that calls `hear`, such as for the test of a registry.
    pub fn new(hear: impl Fn(Result<Vec<Record>, RemoteError>) + Send + Sync + 'static) -> Self {
        Self(Arc::new(hear))
    }

    /// These are now all that there are. Calls in flight to others finish.
    pub fn replace(&self, records: Vec<Record>) {
        (self.0)(Ok(records));
    }

    /// The registry cannot be asked. The proxy goes on with the servers that it knows.
    pub fn fail(&self, error: RemoteError) {
        (self.0)(Err(error));
    }
}

impl fmt::Debug for Found {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Found").finish_non_exhaustive()
    }
}

/// How a discovery stands in the link-time table.
#[derive(Clone)]
pub struct LinkedDiscovery(pub Arc<dyn Discovery>);

/// Registers a [`Discovery`] for every container of the binary: `discovery!(Consul);`.
#[macro_export]
macro_rules! discovery {
    ($discovery:expr $(,)?) => {
        $crate::macro_support::annotate!(
            dyn $crate::Discovery,
            $crate::macro_support::LinkedDiscovery(::std::sync::Arc::new($discovery))
        );
    };
}
