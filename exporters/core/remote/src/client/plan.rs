//! The validated configuration of one proxy.

use std::sync::Arc;

use super::{Source, UrlReader};
use crate::settings::ClientSettings;
use crate::{Credentials, Service};

pub(crate) struct ProxyPlan {
    pub(crate) service: &'static Service,
    /// The service's name on the server.
    pub(crate) name: Arc<str>,
    /// The key of the table that asks for the proxy.
    pub(crate) table: String,
    pub(crate) settings: ClientSettings,
    pub(crate) credentials: Option<Credentials>,
    /// One source for each URL in the table's `url`.
    pub(crate) sources: Vec<Source>,
    pub(crate) reader: Arc<UrlReader>,
}

impl ProxyPlan {
    /// Returns `false` only if the proxy has a single fixed URL.
    pub(crate) fn may_have_several_servers(&self) -> bool {
        !matches!(&self.sources[..], [only] if only.is_fixed)
    }
}
