//! The seam for protocols.

use std::sync::Arc;

use async_trait::async_trait;
use wirebean_container::{BoxError, Definitions, Fault};

use crate::service::LeftOut;
use crate::{
    Answer, Call, Endpoint, ErrorKind, Export, Method, ProtocolKey, ProtocolSettings, RemoteError,
    Scheme, Service,
};

/// A way to carry calls. Register one with [`protocol!`](crate::protocol).
///
/// A protocol only turns bytes into a call and back. Its server side is a component that provides
/// [`Server`](crate::Server) under the name of its listener, and hands each call to a
/// [`Dispatcher`](crate::Dispatcher). Its client side is a [`Transport`].
pub trait Protocol: Send + Sync + 'static {
    /// Its name in `remote.protocols`.
    fn name(&self) -> &'static str;

    /// The key under `remote.listen` at which it is served. Protocols may share one.
    fn listener(&self) -> &'static str {
        self.name()
    }

    /// The schemes of the URLs that it calls. Empty if it has no client side.
    ///
    /// Each should be the protocol's name, alone or before a `+`. That is how a client's key
    /// `protocol` picks among the URLs that a registry lists.
    fn schemes(&self) -> Vec<Scheme> {
        Vec::new()
    }

    /// Whether exports are served over it when `remote.protocols` is not set.
    fn is_default(&self) -> bool {
        false
    }

    /// Where a registry lists one process with several protocols, a proxy uses the protocol with
    /// the highest preference, and among equals the URL that sorts first.
    fn preference(&self) -> i32 {
        0
    }

    /// The configuration keys that it adds under `remote`, to each export, and to each client.
    /// Any other key there is reported as unknown.
    fn keys(&self) -> Vec<ProtocolKey> {
        Vec::new()
    }

    /// Whether its calls belong to browser sessions, without which a session-scoped component
    /// cannot be exported.
    fn has_sessions(&self) -> bool {
        false
    }

    /// Whether `paths` in `[remote.exports.X]` means anything to it.
    fn has_paths(&self) -> bool {
        false
    }

    /// What follows the host and the port in the URL of `export`, for its announcement.
    fn url_path(&self, export: &Export) -> String {
        export.path().unwrap_or_default().to_owned()
    }

    /// Says why it cannot carry `service`, if so.
    fn check(&self, service: &Service) -> Result<(), String> {
        let _ = service;
        Ok(())
    }

    /// Says why it cannot carry `method`, if so. The rest of the service is carried as usual.
    ///
    /// A call of such a method fails with `NotFound` and this reason, on a proxy before anything is
    /// sent. [`Export::methods`] leaves the method out.
    fn check_method(&self, method: &Method) -> Result<(), String> {
        let _ = method;
        Ok(())
    }

    /// Says why it cannot serve `service` as the `settings` of that export ask, if so.
    fn check_export(&self, service: &Service, settings: &ProtocolSettings) -> Result<(), String> {
        let _ = (service, settings);
        Ok(())
    }

    /// Finds a fault in its keys of one `[remote.exports.X]`, beyond their types.
    ///
    /// It is called for each such table if anything is exported or listens, even for the table of
    /// a service that this process does not export.
    fn check_export_keys(&self, settings: &ProtocolSettings) -> Result<(), Fault> {
        let _ = settings;
        Ok(())
    }

    /// Adds the components of its server side. It is called if anything is exported or listens.
    fn define(&self, definitions: &mut Definitions) {
        let _ = definitions;
    }

    /// The client side for one URL. It must not connect or spawn yet: `--check` calls it too.
    fn transport(&self, endpoint: Endpoint) -> Result<Box<dyn Transport>, BoxError> {
        Err(format!(
            "`{}` cannot call {endpoint}: it has no client side",
            self.name()
        )
        .into())
    }
}

/// The methods of `service` that `protocol` cannot carry.
pub(crate) fn left_out_by(protocol: &dyn Protocol, service: &Service) -> LeftOut {
    let refusals = service.methods.iter().filter_map(|method| {
        let why = protocol.check_method(method).err()?;
        let message = format!(
            "`{}.{}` cannot be called over `{}`: {why}",
            service.name,
            method.name,
            protocol.name()
        );
        Some((method.name, RemoteError::new(ErrorKind::NotFound, message)))
    });
    LeftOut(refusals.collect())
}

/// The client side of a protocol, for one URL. All proxies to that URL share it, except those
/// whose tables set a [key of the protocol](ProtocolKey::client).
#[async_trait]
pub trait Transport: Send + Sync + 'static {
    /// Makes sure that the other side answers, which takes more than a TCP connection: a frozen
    /// process still accepts those. It is how an endpoint is probed.
    async fn connect(&self) -> Result<(), RemoteError>;

    /// Sends the call once, connecting first if need be. The future is dropped at the deadline.
    ///
    /// Retries go by the kind of the error, so it must be `Unavailable` or `Overloaded` only if the
    /// call certainly never ran, and `ConnectionLost` if it may have.
    async fn call(&self, call: &Call) -> Result<Answer, RemoteError>;

    /// Closes its connections for good.
    async fn close(&self) {}
}

/// A protocol's entry in the link-time table.
#[derive(Clone)]
pub struct LinkedProtocol(pub Arc<dyn Protocol>);

/// Registers a [`Protocol`] for every container of the binary: `protocol!(Line);`.
#[macro_export]
macro_rules! protocol {
    ($protocol:expr $(,)?) => {
        $crate::macro_support::annotate!(
            dyn $crate::Protocol,
            $crate::macro_support::LinkedProtocol(::std::sync::Arc::new($protocol))
        );
    };
}
