//! From a URL to the protocol that calls it.

use std::sync::Arc;

use wirebean_container::{Config, ConfigError, Fault};

use crate::protocol::left_out_by;
use crate::protocols::Protocols;
use crate::service::LeftOut;
use crate::{
    ClientTls, Credentials, Endpoint, Limits, Protocol, ProtocolKey, Record, Scheme, Service,
    read_url,
};

/// One URL that a proxy can call.
pub(crate) struct Destination {
    pub(crate) protocol: Arc<dyn Protocol>,
    pub(crate) endpoint: Endpoint,
    /// Those in the URL.
    pub(crate) credentials: Option<Credentials>,
    /// What the service is called there, if that is not the proxy's name for it.
    pub(crate) name: Option<Arc<str>>,
    pub(crate) left_out: LeftOut,
}

impl Destination {
    /// Proxies share a transport when this is the same for their destinations.
    pub(crate) fn transport_identity(&self) -> String {
        let settings = self.endpoint.settings();
        let mut keys = self
            .protocol
            .keys()
            .into_iter()
            .filter(ProtocolKey::is_for_clients);
        if keys.any(|key| key.is_set_in(settings)) {
            format!("{} for {}", self.endpoint.identity(), settings.table())
        } else {
            self.endpoint.identity()
        }
    }
}

/// Reads URLs: at start those of the configuration, and later those that registries list.
pub(crate) struct UrlReader {
    pub(crate) config: Config,
    pub(crate) protocols: Protocols,
    /// The protocols', and for the sake of suggestions the discoveries'.
    pub(crate) schemes: Vec<Scheme>,
    pub(crate) limits: Limits,
    pub(crate) tls: ClientTls,
}

impl UrlReader {
    /// `key` is where the URL, or its registry's, is written.
    pub(crate) fn read(
        &self,
        record: &Record,
        service: &Service,
        key: &str,
    ) -> Result<Destination, Fault> {
        let (endpoint, credentials) = read_url(
            record.url(),
            &self.schemes,
            self.limits,
            &self.tls,
            (&self.config, key),
        )?;
        let unusable = |remedy: String| self.config.fault(key, "is not a usable URL").help(remedy);
        let calls_it = |protocol: &&Arc<dyn Protocol>| {
            protocol
                .schemes()
                .iter()
                .any(|scheme| endpoint.has_scheme(scheme))
        };
        let protocol = self.protocols.iter().find(calls_it);
        let protocol = protocol
            .ok_or_else(|| unusable("a registry cannot list another registry".to_owned()))?;
        // Making a transport costs nothing, and brings its objections into the report.
        protocol.transport(endpoint.clone()).map_err(|error| {
            match error.downcast::<ConfigError>() {
                // The fault of the key itself, which the report then has only once.
                Ok(bad_key) => Fault::from(*bad_key),
                Err(error) => unusable(error.to_string()),
            }
        })?;
        protocol.check(service).map_err(|why| {
            let problem = format!(
                "names `{}`, which cannot carry `{}`",
                protocol.name(),
                service.name
            );
            self.config
                .fault(key, &problem)
                .note(why)
                .help("mend that, or call the service over another protocol")
        })?;
        Ok(Destination {
            protocol: protocol.clone(),
            endpoint: endpoint.at(record.address()),
            credentials,
            left_out: left_out_by(protocol.as_ref(), service),
            name: record.name().map(Arc::from),
        })
    }
}
