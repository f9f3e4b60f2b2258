//! The extension point for protocols.

use std::sync::Arc;

use async_trait::async_trait;
use wirebean_container::{BoxError, Definitions, Fault};

use crate::service::UnsupportedMethods;
use crate::{
    Answer, Call, Endpoint, ErrorKind, Export, Method, ProtocolKey, ProtocolSettings, RemoteError,
    Scheme, Service,
};

/// A protocol over which services are exported and called.
///
/// A protocol only converts between bytes and calls. Deadlines, authentication, roles, retries,
/// metrics and tracing are handled for it. It has up to two sides:
///
/// - The server side is a component that provides [`Server`](crate::Server) and is named after the
///   protocol's [listener](Self::listener). It passes each call to a
///   [`Dispatcher`](crate::Dispatcher).
/// - The client side is a [`Transport`], which [`transport`](Self::transport) creates.
///
/// Only [`name`](Self::name) is required. Register the protocol with
/// [`protocol!`](crate::protocol). The manual's page on extending has a complete protocol.
pub trait Protocol: Send + Sync + 'static {
    /// Returns the protocol's name, as users write it in `remote.protocols`.
    fn name(&self) -> &'static str;

    /// Returns the key under `remote.listen` that holds the address of the protocol's listener.
    ///
    /// The default is the protocol's name. Several protocols may share one listener.
    fn listener(&self) -> &'static str {
        self.name()
    }

    /// Returns the schemes of the URLs that the protocol can call.
    ///
    /// The default is an empty list, which means that the protocol has no client side.
    ///
    /// Each scheme should be the protocol's name, either alone or followed by `+` and more text. A
    /// client's `protocol` key relies on this to choose among the URLs that a registry lists.
    fn schemes(&self) -> Vec<Scheme> {
        Vec::new()
    }

    /// Returns whether exports are served over this protocol when `remote.protocols` is not set.
    ///
    /// The default is `false`.
    fn is_default(&self) -> bool {
        false
    }

    /// Returns the protocol's rank, for when a registry lists one process under several protocols.
    ///
    /// A proxy uses the protocol with the highest preference. Among equal preferences, it uses the
    /// URL that sorts first. The default is 0.
    fn preference(&self) -> i32 {
        0
    }

    /// Returns the configuration keys that the protocol adds to `remote`, to each export and to
    /// each client.
    ///
    /// A key in those tables that nothing declares is reported as unknown.
    fn keys(&self) -> Vec<ProtocolKey> {
        Vec::new()
    }

    /// Returns whether the protocol's calls belong to browser sessions.
    ///
    /// A session-scoped component can be exported only over a protocol that has sessions. The
    /// default is `false`.
    fn has_sessions(&self) -> bool {
        false
    }

    /// Returns whether the protocol uses `paths` in `[remote.exports.X]`.
    ///
    /// The default is `false`, which makes it a fault to configure a path for the protocol.
    fn has_paths(&self) -> bool {
        false
    }

    /// Returns the part of the URL of `export` that follows the host and the port.
    ///
    /// The URL is announced to the registry. The default is the export's configured
    /// [path](Export::path), or the empty string if there is none.
    fn url_path(&self, export: &Export) -> String {
        export.path().unwrap_or_default().to_owned()
    }

    /// Checks at start that the protocol supports `service`, for an export or for a proxy.
    ///
    /// # Errors
    ///
    /// Returns the reason if the protocol cannot carry the service. The reason is shown to the
    /// user.
    fn check(&self, service: &Service) -> Result<(), String> {
        let _ = service;
        Ok(())
    }

    /// Checks that the protocol supports `method`.
    ///
    /// # Errors
    ///
    /// Returns the reason if the protocol cannot carry the method. The other methods of the service
    /// are not affected, and [`Export::methods`] leaves this one out. A call of the method fails
    /// with `NotFound` and the reason. A proxy fails such a call without sending anything.
    fn check_method(&self, method: &Method) -> Result<(), String> {
        let _ = method;
        Ok(())
    }

    /// Checks that the protocol can serve `service` with the `settings` of one export.
    ///
    /// # Errors
    ///
    /// Returns the reason if the protocol cannot. The reason is shown to the user.
    fn check_export(&self, service: &Service, settings: &ProtocolSettings) -> Result<(), String> {
        let _ = (service, settings);
        Ok(())
    }

    /// Validates the protocol's keys in one `[remote.exports.X]` table. Their types are checked
    /// separately.
    ///
    /// If the process exports anything or has a listener, this is called for every such table. That
    /// includes the table of a service which this process does not export.
    ///
    /// # Errors
    ///
    /// Returns the fault of a bad value, which stops the application from starting.
    fn check_export_keys(&self, settings: &ProtocolSettings) -> Result<(), Fault> {
        let _ = settings;
        Ok(())
    }

    /// Adds the components of the protocol's server side to `definitions`.
    ///
    /// This is called only if the process exports anything or has a listener.
    fn define(&self, definitions: &mut Definitions) {
        let _ = definitions;
    }

    /// Creates the client side for one URL.
    ///
    /// This method must not connect or spawn tasks, because `--check` calls it too. It may be
    /// called several times for the same URL.
    ///
    /// # Errors
    ///
    /// Returns an error if the protocol cannot use the URL. The default always returns an error,
    /// for a protocol that has no client side.
    fn transport(&self, endpoint: Endpoint) -> Result<Box<dyn Transport>, BoxError> {
        Err(format!(
            "`{}` cannot call {endpoint}: it has no client side",
            self.name()
        )
        .into())
    }
}

/// Returns the methods of `service` that `protocol` cannot carry.
pub(crate) fn methods_unsupported_by(
    protocol: &dyn Protocol,
    service: &Service,
) -> UnsupportedMethods {
    let mut errors = Vec::new();
    for method in &service.methods {
        if let Err(reason) = protocol.check_method(method) {
            let message = format!(
                "`{}.{}` cannot be called over `{}`: {reason}",
                service.name,
                method.name,
                protocol.name()
            );
            errors.push((method.name, RemoteError::new(ErrorKind::NotFound, message)));
        }
    }
    UnsupportedMethods(errors)
}

/// The client side of a [`Protocol`], for one URL.
///
/// All proxies of a container that call the URL share one transport. The exception is a proxy whose
/// table sets a [client key of the protocol](ProtocolKey::client).
#[async_trait]
pub trait Transport: Send + Sync + 'static {
    /// Checks that the server answers.
    ///
    /// Proxies use this to probe an endpoint that is down, and for `connect_on_startup`. Opening a
    /// TCP connection is not enough, because the kernel still accepts connections for a frozen
    /// process. Wait for a reply from the server.
    ///
    /// # Errors
    ///
    /// Returns an error, normally `Unavailable`, if the server cannot be reached or does not
    /// answer.
    async fn connect(&self) -> Result<(), RemoteError>;

    /// Sends `call` once and returns its answer. Connects first if necessary.
    ///
    /// # Errors
    ///
    /// The proxy decides from the error's kind whether to retry. Return `Unavailable` or
    /// `Overloaded` only if the call certainly never ran. Return `ConnectionLost` if the connection
    /// broke and the call may have run.
    ///
    /// # Cancel safety
    ///
    /// The future is dropped when the deadline passes or the caller gives up. The transport must
    /// stay usable for other calls.
    async fn call(&self, call: &Call) -> Result<Answer, RemoteError>;

    /// Closes the transport's connections permanently.
    async fn close(&self) {}
}

/// A protocol's entry in the link-time table.
#[derive(Clone)]
pub struct LinkedProtocol(pub Arc<dyn Protocol>);

/// Registers a [`Protocol`] with every container in the binary.
///
/// # Examples
///
/// ```
/// use wirebean::remote::{Protocol, protocol};
///
/// struct Line;
///
/// impl Protocol for Line {
///     fn name(&self) -> &'static str {
///         "line"
///     }
/// }
///
/// protocol!(Line);
/// ```
#[macro_export]
macro_rules! protocol {
    ($protocol:expr $(,)?) => {
        $crate::macro_support::annotate!(
            dyn $crate::Protocol,
            $crate::macro_support::LinkedProtocol(::std::sync::Arc::new($protocol))
        );
    };
}
