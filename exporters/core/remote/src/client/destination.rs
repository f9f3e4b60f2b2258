//! Parses a server's URL, and finds the protocol that calls it.

use std::sync::Arc;

use wirebean_container::{Config, ConfigError, Fault};

use crate::protocol::methods_unsupported_by;
use crate::protocols::Protocols;
use crate::service::UnsupportedMethods;
use crate::{
    ClientTls, Credentials, Endpoint, Limits, Protocol, ProtocolKey, Record, Scheme, Service,
    read_url,
};

/// One URL that a proxy can call.
pub(crate) struct Destination {
    pub(crate) protocol: Arc<dyn Protocol>,
    pub(crate) endpoint: Endpoint,
    /// The credentials in the URL.
    pub(crate) credentials: Option<Credentials>,
    /// The service's name at this URL, if it differs from the name that the proxy uses.
    pub(crate) name: Option<Arc<str>>,
    pub(crate) unsupported_methods: UnsupportedMethods,
}

impl Destination {
    /// Returns the key under which transports are shared: destinations with equal keys use the same
    /// transport.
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

/// Parses URLs: the configured URLs at start, and later the URLs that registries list.
pub(crate) struct UrlReader {
    pub(crate) config: Config,
    pub(crate) protocols: Protocols,
    /// The schemes of the protocols, and those of the discoveries so that faults can suggest them.
    pub(crate) schemes: Vec<Scheme>,
    pub(crate) limits: Limits,
    pub(crate) tls: ClientTls,
}

impl UrlReader {
    /// Parses the URL of `record`, and checks that its protocol can call `service` there.
    ///
    /// Faults name `key`, which is the configuration key of the URL or of the registry that lists
    /// the URL.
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
        let protocol = self.protocol_for(&endpoint, key)?;
        protocol.check(service).map_err(|reason| {
            let problem = format!(
                "names `{}`, which cannot carry `{}`",
                protocol.name(),
                service.name
            );
            self.config
                .fault(key, &problem)
                .note(reason)
                .help("fix the problem above, or call the service over another protocol")
        })?;

        Ok(Destination {
            protocol: protocol.clone(),
            endpoint: endpoint.with_address(record.address()),
            credentials,
            unsupported_methods: methods_unsupported_by(protocol.as_ref(), service),
            name: record.name().map(Arc::from),
        })
    }

    /// Returns the protocol that has the scheme of `endpoint`, provided that it accepts the URL.
    fn protocol_for(&self, endpoint: &Endpoint, key: &str) -> Result<&Arc<dyn Protocol>, Fault> {
        let unusable = |remedy: String| self.config.fault(key, "is not a usable URL").help(remedy);
        let has_scheme = |protocol: &&Arc<dyn Protocol>| {
            let schemes = protocol.schemes();
            schemes.iter().any(|scheme| endpoint.has_scheme(scheme))
        };
        let Some(protocol) = self.protocols.iter().find(has_scheme) else {
            return Err(unusable(
                "a registry cannot list another registry".to_owned(),
            ));
        };

        // Creating a transport is cheap and opens no connection. Doing it here gets the protocol's
        // own errors into the report of faults.
        let Err(error) = protocol.transport(endpoint.clone()) else {
            return Ok(protocol);
        };
        match error.downcast::<ConfigError>() {
            // The check of the protocol's keys finds this fault too. Passing it on unchanged lets
            // the report show it only once.
            Ok(bad_key) => Err(Fault::from(*bad_key)),
            Err(error) => Err(unusable(error.to_string())),
        }
    }
}
