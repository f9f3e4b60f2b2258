//! Checks the addresses of listeners, and whether other machines may reach them.

use std::net::IpAddr;

use wirebean_container::{Config, Fault};

/// Splits `host:port` into the host, without the brackets of an IPv6 address, and the port.
pub fn split_address(address: &str) -> Option<(&str, u16)> {
    let (host, port) = address.trim().rsplit_once(':')?;
    Some((parse_host(host)?, port.parse().ok()?))
}

/// Checks that `host` is a DNS name or an IP address, and removes the brackets of an IPv6 address.
pub(super) fn parse_host(host: &str) -> Option<&str> {
    if let Some(rest) = host.strip_prefix('[') {
        let address = rest.strip_suffix(']')?;
        return address
            .parse::<std::net::Ipv6Addr>()
            .is_ok()
            .then_some(address);
    }
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
    (!host.is_empty() && host.bytes().all(is_allowed)).then_some(host)
}

/// Returns a fault for `key` if the listener's `address` is malformed, or if `exposure` forbids it.
///
/// The exposure of a host name is checked later, when the listener opens and the name is resolved.
pub fn check_address(
    config: &Config,
    key: &str,
    address: &str,
    exposure: &Exposure,
) -> Option<Fault> {
    let Some((host, _)) = split_address(address) else {
        let remedy = "write host:port, such as \"127.0.0.1:7700\" or \"[::1]:7700\"; \
                      the port is at most 65535, and port 0 picks a free one";
        return Some(config.fault(key, "is not an address").help(remedy));
    };
    exposure.check_ip(config, key, host.parse().ok()?)
}

/// Returns a fault for `key` if a client could not connect to `address`, because it is malformed,
/// is a wildcard or has port 0.
pub fn check_advertised(config: &Config, key: &str, address: &str) -> Option<Fault> {
    if let Some((host, port)) = split_address(address) {
        let is_wildcard = host.parse().is_ok_and(|ip: IpAddr| ip.is_unspecified());
        if port != 0 && !is_wildcard {
            return None;
        }
    }
    let fault = config.fault(key, "is not an address that a client can dial");
    Some(fault.help("write the host and port as clients reach them; never 0.0.0.0, [::] or port 0"))
}

/// Whether a listener may be reached from other machines.
#[derive(Debug, Clone)]
pub enum Exposure {
    /// The listener may have any address, because it authenticates its callers or the configuration
    /// allows anonymous ones.
    Anywhere,
    /// The listener must have a loopback address, because it does not authenticate its callers. The
    /// value is the key that would allow anonymous callers.
    LoopbackOnly(&'static str),
}

impl Exposure {
    /// Returns a fault for `key` if the listener may not be bound to `address`.
    pub(super) fn check_ip(&self, config: &Config, key: &str, address: IpAddr) -> Option<Fault> {
        let Self::LoopbackOnly(allowing_key) = self else {
            return None;
        };
        if address.to_canonical().is_loopback() {
            return None;
        }

        let problem = format!(
            "listens on {address}, where other machines can reach it, with no authentication"
        );
        let remedy = format!(
            "add `[security.users]` or an `Authenticator`, listen on 127.0.0.1, \
             or set `{allowing_key} = true`"
        );
        Some(config.fault(key, &problem).help(remedy))
    }
}

#[cfg(test)]
mod tests {
    use std::net::SocketAddr;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn every_socket_address_splits(ip: IpAddr, port: u16) {
            let written = SocketAddr::new(ip, port).to_string();
            let (host, read_port) = split_address(&written).unwrap();
            prop_assert_eq!((host.parse::<IpAddr>().unwrap(), read_port), (ip, port));
        }
    }

    #[test]
    fn half_an_address_is_refused() {
        for address in [
            "7700",
            ":7700",
            "host",
            "host:70000",
            "::1:7700",
            "wire://host:7700",
        ] {
            assert_eq!(split_address(address), None, "{address}");
        }
    }
}
