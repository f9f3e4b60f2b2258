//! Where the bean of a typed proxy is, by the `url` of its entry.

use wirebean_container::{BoxError, Definitions, Fault};
use wirebean_remote::{Credentials, Endpoint, Scheme, configured_credentials, read_url};

use super::jolokia;
use crate::connector::{Agent, Connector, MakeAgent, TURN_ON_JMX};
use crate::settings::{ClientSettings, Settings};

const JMX_PREFIX: &str = "service:jmx:";

#[derive(Clone)]
pub(super) struct Place {
    pub(super) endpoint: Endpoint,
    credentials: Option<Credentials>,
    make: MakeAgent,
}

impl Place {
    /// None if the entry at `table` has no URL.
    pub(super) fn of(
        table: &str,
        own: &ClientSettings,
        settings: &Settings,
        definitions: &Definitions,
    ) -> Result<Option<Self>, Fault> {
        let (config, key) = (definitions.config(), &format!("{table}.url"));
        let Some(url) = own.url.as_deref().map(str::trim) else {
            return Ok(None);
        };
        let (url, schemes, make): (_, _, MakeAgent) = match strip_any_case(url, JMX_PREFIX) {
            None => {
                let schemes = wirebean_http::schemes("jolokia+http", "jolokia+https");
                (url, schemes, jolokia::agent)
            }
            Some(rest) => {
                let connector = Connector::linked(definitions).ok_or_else(|| {
                    config
                        .fault(key, "is for JMX, but this binary has no connector")
                        .help(TURN_ON_JMX)
                })?;
                let registry = registry_in(rest).ok_or_else(|| {
                    let fault = config.fault(key, "is a kind of JMX address that is not supported");
                    fault.help("write it as service:jmx:rmi:///jndi/rmi://host:port/jmxrmi")
                })?;
                let schemes = [Scheme::plain("rmi"), Scheme::tls("rmi+tls")];
                (
                    registry,
                    schemes.map(|scheme| scheme.default_port(1099)).into(),
                    connector.agent,
                )
            }
        };
        let tls = settings.tls.client("management", config)?;
        let (endpoint, in_url) = read_url(url, &schemes, settings.limits, &tls, (config, key))?;
        let configured =
            configured_credentials(&own.username, &own.password, &own.token, (config, table))?;
        let place = Self {
            endpoint,
            credentials: configured.or(in_url),
            make,
        };
        place.agent().map_err(|error| {
            config
                .fault(key, "is not a usable URL")
                .help(error.to_string())
        })?;
        Ok(Some(place))
    }

    /// It connects when it is first used.
    pub(super) fn agent(&self) -> Result<Box<dyn Agent>, BoxError> {
        (self.make)(self.endpoint.clone(), self.credentials.clone())
    }
}

fn strip_any_case<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// The URL of the registry in `rmi://[host:port]/jndi/<URL>`. Java too ignores that first address.
fn registry_in(address: &str) -> Option<&str> {
    let (_, path) = strip_any_case(address, "rmi://")?.split_once('/')?;
    path.strip_prefix("jndi/")
}
