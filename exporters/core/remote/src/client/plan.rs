//! What the configuration says of one proxy.

use std::sync::Arc;

use super::{Source, UrlReader};
use crate::settings::ClientSettings;
use crate::{Credentials, Service};

pub(crate) struct ProxyPlan {
    pub(crate) service: &'static Service,
    pub(crate) name: Arc<str>,
    /// The key of the table that asks for it.
    pub(crate) table: String,
    pub(crate) settings: ClientSettings,
    pub(crate) credentials: Option<Credentials>,
    pub(crate) sources: Vec<Source>,
    pub(crate) reader: Arc<UrlReader>,
}

impl ProxyPlan {
    /// Whether it may ever have more than one server.
    pub(crate) fn has_choice(&self) -> bool {
        !matches!(&self.sources[..], [only] if only.is_fixed)
    }
}
