//! The addresses that listeners are given, and who may be listened to there.

use std::net::IpAddr;

use wirebean_container::{Config, Fault};

/// The host, without brackets, and the port of `host:port`.
pub fn split_address(address: &str) -> Option<(&str, u16)> {
    let (host, port) = address.trim().rsplit_once(':')?;
    let bracketed = host
        .strip_prefix('[')
        .and_then(|host| host.strip_suffix(']'));
    let is_name = |character: char| character.is_ascii_alphanumeric() || "-._".contains(character);
    let is_valid = match bracketed {
        Some(literal) => literal.parse::<std::net::Ipv6Addr>().is_ok(),
        None => !host.is_empty() && host.chars().all(is_name),
    };
    is_valid.then_some((bracketed.unwrap_or(host), port.parse().ok()?))
}

/// The fault of the listener at `key`, if its address is malformed or is open when it may not be.
/// A host name is judged later, once it is resolved.
pub fn check_address(
    config: &Config,
    key: &str,
    address: &str,
    exposure: &Exposure,
) -> Option<Fault> {
    let Some((host, _)) = split_address(address) else {
        let fault = config.fault(key, "is not an address");
        return Some(fault.help("write host:port, such as \"127.0.0.1:7700\" or \"[::1]:7700\"; port 0 picks a free one"));
    };
    exposure.objection(config, key, host.parse().ok()?)
}

/// The fault of the address at `key`, if a client could not dial it.
pub fn check_advertised(config: &Config, key: &str, address: &str) -> Option<Fault> {
    let is_reachable = split_address(address).is_some_and(|(host, port)| {
        port != 0 && !host.parse().is_ok_and(|ip: IpAddr| ip.is_unspecified())
    });
    (!is_reachable).then(|| {
        let fault = config.fault(key, "is not an address that a client can dial");
        fault.help("write the host and port as clients reach them; never 0.0.0.0, [::] or port 0")
    })
}

/// Whether a listener may be reached from other machines.
#[derive(Debug, Clone)]
pub enum Exposure {
    /// It authenticates its callers, or was allowed not to.
    Anywhere,
    /// It does not. Holds the key that would allow that.
    LoopbackOnly(&'static str),
}

impl Exposure {
    pub(super) fn objection(&self, config: &Config, key: &str, address: IpAddr) -> Option<Fault> {
        let Self::LoopbackOnly(allowing_key) = self else {
            return None;
        };
        (!address.to_canonical().is_loopback()).then(|| {
            let problem = format!("listens on {address}, where other machines can reach it, with no authentication");
            config.fault(key, &problem).help(format!(
                "add `[security.users]` or an `Authenticator`, listen on 127.0.0.1, or set `{allowing_key} = true`"
            ))
        })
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
