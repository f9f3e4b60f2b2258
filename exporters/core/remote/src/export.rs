//! An exported service as a protocol sees it, and the method that a call is addressed to.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use futures_util::future::BoxFuture;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::invocation::Invocation;
use crate::metrics::Counters;
use crate::service::UnsupportedMethods;
use crate::{Answer, ErrorKind, Method, ProtocolSettings, RemoteError, Service};

/// An exported service, as one protocol serves it.
///
/// A protocol gets its exports from [`Dispatcher::exports`](crate::Dispatcher::exports). Cloning an
/// `Export` is cheap.
#[derive(Clone)]
pub struct Export {
    pub(crate) details: Arc<ExportDetails>,
}

pub(crate) struct ExportDetails {
    pub(crate) protocol: &'static str,
    /// The export's name, before the protocol's entry in `names` replaces it.
    pub(crate) common_name: &'static str,
    pub(crate) name: Arc<str>,
    pub(crate) path: Option<String>,
    pub(crate) listener: String,
    pub(crate) settings: ProtocolSettings,
    pub(crate) service: &'static Service,
    pub(crate) unsupported_methods: UnsupportedMethods,
    pub(crate) roles: Vec<String>,
    pub(crate) handler: Arc<dyn Handler>,
    /// One entry for each method, in the order of the trait.
    pub(crate) counters: Arc<[Counters]>,
}

impl Export {
    /// Returns the name that the export has in this protocol.
    pub fn name(&self) -> &str {
        &self.details.name
    }

    /// Returns the export's [name](Self::name), percent-encoded as one segment of a URL's path.
    pub fn name_in_url(&self) -> String {
        const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');
        utf8_percent_encode(self.name(), ESCAPED).to_string()
    }

    /// Returns the path that `paths` in `[remote.exports.X]` sets for this protocol, if any.
    pub fn path(&self) -> Option<&str> {
        self.details.path.as_deref()
    }

    /// Returns the name of the listener that serves the export.
    ///
    /// This is the protocol's listener, unless the export's table asks for a [listener of its
    /// own](crate::ProtocolKey::export_listener).
    pub fn listener(&self) -> &str {
        &self.details.listener
    }

    /// Returns the export's table `[remote.exports.X]`, from which the protocol reads its own keys.
    pub fn settings(&self) -> &ProtocolSettings {
        &self.details.settings
    }

    /// Returns the description of the exported trait.
    pub fn service(&self) -> &'static Service {
        self.details.service
    }

    /// Returns the trait's methods that this protocol [supports](crate::Protocol::check_method).
    pub fn methods(&self) -> impl Iterator<Item = &'static Method> {
        let methods = self.details.service.methods.iter();
        methods.filter(|method| self.details.unsupported_methods.error_for(method).is_none())
    }

    /// Returns the target for calling `method` on this export.
    ///
    /// Use this in a protocol that finds methods in its own way, such as by a route or a number. To
    /// find a method by name, use [`Dispatcher::find`](crate::Dispatcher::find).
    ///
    /// If `method` is not one of [`methods`](Self::methods), a call to the target fails with
    /// `NotFound`.
    pub fn target(&self, method: &Method) -> Target {
        if let Some(error) = self.details.unsupported_methods.error_for(method) {
            return Target::missing(error.clone());
        }
        let Some(position) = self.details.service.methods.element_offset(method) else {
            let message = format!(
                "`{}` is a method of another service than `{}`",
                method.name,
                self.name()
            );
            return Target::missing(RemoteError::new(ErrorKind::NotFound, message));
        };
        Target(Ok(ExportedMethod {
            export: self.details.clone(),
            position,
        }))
    }
}

impl fmt::Debug for Export {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.details.fmt(formatter)
    }
}

impl fmt::Debug for ExportDetails {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Export({} over {})", self.name, self.protocol)
    }
}

/// Calls the methods of an exported component.
///
/// The component is looked up for each call, so it may be lazy or scoped.
pub(crate) trait Handler: Send + Sync {
    /// Runs one call. Sets `has_run` after getting the component, just before calling its method.
    fn handle<'a>(
        &'a self,
        invocation: Invocation,
        has_run: &'a AtomicBool,
    ) -> BoxFuture<'a, Result<Answer, RemoteError>>;
}

/// The method that a call is addressed to, or the reason why there is no such method.
///
/// Pass a target to [`Dispatcher::call`](crate::Dispatcher::call) even if its method is missing.
/// The dispatcher authenticates the caller first, so that an unknown caller cannot find out which
/// services and methods exist.
#[derive(Debug, Clone)]
pub struct Target(pub(crate) Result<ExportedMethod, RemoteError>);

impl Target {
    /// Creates the target for a call whose method does not exist.
    ///
    /// The call fails with `reason`, provided that the caller passes authentication.
    pub fn missing(reason: RemoteError) -> Self {
        Self(Err(reason))
    }

    /// Returns the method, or `None` if the target is [missing](Self::missing).
    pub fn method(&self) -> Option<&'static Method> {
        self.0.as_ref().ok().map(ExportedMethod::method)
    }
}

/// One method of one export.
#[derive(Debug, Clone)]
pub(crate) struct ExportedMethod {
    pub(crate) export: Arc<ExportDetails>,
    /// The method's position in the trait.
    pub(crate) position: usize,
}

impl ExportedMethod {
    pub(crate) fn method(&self) -> &'static Method {
        &self.export.service.methods[self.position]
    }
}
