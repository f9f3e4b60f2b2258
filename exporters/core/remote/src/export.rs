//! An exported service as a protocol sees it, and the method that a call is addressed to.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use futures_util::future::BoxFuture;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::invocation::Invocation;
use crate::metrics::Counters;
use crate::service::LeftOut;
use crate::{Answer, ErrorKind, Method, ProtocolSettings, RemoteError, Service};

/// One exported service, as one protocol serves it. It is a cheap `Clone`.
#[derive(Clone)]
pub struct Export {
    pub(crate) details: Arc<ExportDetails>,
}

pub(crate) struct ExportDetails {
    pub(crate) protocol: &'static str,
    /// The export's name before any protocol's entry in `names` replaces it.
    pub(crate) common_name: &'static str,
    pub(crate) name: Arc<str>,
    pub(crate) path: Option<String>,
    pub(crate) listener: String,
    pub(crate) settings: ProtocolSettings,
    pub(crate) service: &'static Service,
    pub(crate) left_out: LeftOut,
    pub(crate) roles: Vec<String>,
    pub(crate) handler: Arc<dyn Handler>,
    pub(crate) counters: Arc<[Counters]>,
}

impl Export {
    /// The name that it has in this protocol.
    pub fn name(&self) -> &str {
        &self.details.name
    }

    /// Its [name](Self::name), percent-encoded to be one segment of a URL's path.
    pub fn name_in_url(&self) -> String {
        const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');
        utf8_percent_encode(self.name(), ESCAPED).to_string()
    }

    /// The path that `[remote.exports.X]` gives it in this protocol.
    pub fn path(&self) -> Option<&str> {
        self.details.path.as_deref()
    }

    /// The name of the listener that it is served at: that of its protocol, unless its table gives
    /// it [one of its own](crate::ProtocolKey::export_listener).
    pub fn listener(&self) -> &str {
        &self.details.listener
    }

    /// Its table `[remote.exports.X]`, for the keys of its protocol.
    pub fn settings(&self) -> &ProtocolSettings {
        &self.details.settings
    }

    /// Its trait.
    pub fn service(&self) -> &'static Service {
        self.details.service
    }

    /// The methods of its trait that this protocol [can carry](crate::Protocol::check_method).
    pub fn methods(&self) -> impl Iterator<Item = &'static Method> {
        let methods = self.details.service.methods.iter();
        methods.filter(|method| self.details.left_out.refusal(method).is_none())
    }

    /// The target for one of its [methods](Self::methods), for a protocol that finds a method in its
    /// own way, such as by a route or a number. For any other method, the call fails with `NotFound`.
    pub fn target(&self, method: &Method) -> Target {
        if let Some(refusal) = self.details.left_out.refusal(method) {
            return Target::missing(refusal.clone());
        }
        match self.details.service.methods.element_offset(method) {
            Some(position) => Target(Ok(ExportedMethod {
                export: self.details.clone(),
                position,
            })),
            None => {
                let message = format!(
                    "`{}` is a method of another service than `{}`",
                    method.name,
                    self.name()
                );
                Target::missing(RemoteError::new(ErrorKind::NotFound, message))
            }
        }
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

/// Reaches the component anew on each call, so it may be lazy or scoped.
pub(crate) trait Handler: Send + Sync {
    /// Sets `has_run` once the component is there and its method is about to be called.
    fn handle<'a>(
        &'a self,
        invocation: Invocation,
        has_run: &'a AtomicBool,
    ) -> BoxFuture<'a, Result<Answer, RemoteError>>;
}

/// What a call is addressed to. If there is no such method, only an admitted caller learns that.
#[derive(Debug, Clone)]
pub struct Target(pub(crate) Result<ExportedMethod, RemoteError>);

impl Target {
    /// The target of a call that names no method. An admitted caller gets `reason` as its failure.
    pub fn missing(reason: RemoteError) -> Self {
        Self(Err(reason))
    }

    /// The method, if there is one.
    pub fn method(&self) -> Option<&'static Method> {
        self.0.as_ref().ok().map(ExportedMethod::method)
    }
}

/// One method of one export.
#[derive(Debug, Clone)]
pub(crate) struct ExportedMethod {
    pub(crate) export: Arc<ExportDetails>,
    pub(crate) position: usize,
}

impl ExportedMethod {
    pub(crate) fn method(&self) -> &'static Method {
        &self.export.service.methods[self.position]
    }
}
