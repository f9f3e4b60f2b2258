//! Finds the remote agent of a typed proxy from the `url` in the proxy's table.

use wirebean_container::{BoxError, Definitions, Fault};
use wirebean_remote::{Credentials, Endpoint, Scheme, configured_credentials, read_url};

use super::jolokia;
use crate::connector::{Agent, Connector, MakeAgent, TURN_ON_JMX};
use crate::settings::{ClientSettings, Settings};

const JMX_PREFIX: &str = "service:jmx:";

/// The address of a remote agent, and the means to connect to it.
#[derive(Clone)]
pub(super) struct Target {
    pub(super) endpoint: Endpoint,
    credentials: Option<Credentials>,
    make_agent: MakeAgent,
}

impl Target {
    /// Reads the target from `client`, the settings at the key `table`. Returns `None` if they have
    /// no URL.
    pub(super) fn from_settings(
        table: &str,
        client: &ClientSettings,
        settings: &Settings,
        definitions: &Definitions,
    ) -> Result<Option<Self>, Fault> {
        let Some(url) = client.url.as_deref().map(str::trim) else {
            return Ok(None);
        };
        let config = definitions.config();
        let key = &format!("{table}.url");

        let (url, schemes, make_agent) = select_protocol(url, key, definitions)?;
        let tls = settings.tls.client("management", config)?;
        let (endpoint, url_credentials) =
            read_url(url, &schemes, settings.limits, &tls, (config, key))?;
        let configured = configured_credentials(
            &client.username,
            &client.password,
            &client.token,
            (config, table),
        )?;
        let target = Self {
            endpoint,
            credentials: configured.or(url_credentials),
            make_agent,
        };

        // Create a client once, so that a URL which the protocol rejects is reported at start.
        target.agent().map_err(|error| {
            config
                .fault(key, "is not a usable URL")
                .help(error.to_string())
        })?;
        Ok(Some(target))
    }

    /// Creates a client for the agent. The client connects when it is first used.
    pub(super) fn agent(&self) -> Result<Box<dyn Agent>, BoxError> {
        (self.make_agent)(self.endpoint.clone(), self.credentials.clone())
    }
}

/// Chooses between Jolokia and JMX for `url`, which is the value of `key`.
///
/// Returns the URL to connect to, the schemes that it may have, and the constructor of the client.
/// For JMX, the URL is that of the RMI registry.
fn select_protocol<'a>(
    url: &'a str,
    key: &str,
    definitions: &Definitions,
) -> Result<(&'a str, Vec<Scheme>, MakeAgent), Fault> {
    let Some(jmx_address) = strip_prefix_ignoring_case(url, JMX_PREFIX) else {
        let schemes = wirebean_http::schemes("jolokia+http", "jolokia+https");
        return Ok((url, schemes, jolokia::agent));
    };

    let config = definitions.config();
    let Some(connector) = Connector::linked(definitions) else {
        let fault = config.fault(key, "is for JMX, but this binary has no connector");
        return Err(fault.help(TURN_ON_JMX));
    };
    let Some(registry) = registry_url(jmx_address) else {
        let fault = config.fault(key, "is a kind of JMX address that is not supported");
        return Err(fault.help("write it as service:jmx:rmi:///jndi/rmi://host:port/jmxrmi"));
    };

    let schemes = [Scheme::plain("rmi"), Scheme::tls("rmi+tls")];
    let schemes = schemes.map(|scheme| scheme.default_port(1099));
    Ok((registry, schemes.into(), connector.agent))
}

fn strip_prefix_ignoring_case<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// Returns the registry's URL from an address of the form `rmi://[host:port]/jndi/<URL>`.
///
/// The first host and port are ignored, as they are in Java.
fn registry_url(address: &str) -> Option<&str> {
    let (_, path) = strip_prefix_ignoring_case(address, "rmi://")?.split_once('/')?;
    path.strip_prefix("jndi/")
}
