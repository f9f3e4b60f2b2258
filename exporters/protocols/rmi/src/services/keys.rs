//! The keys of `[remote.exports.X]` that start with `rmi_`.

use serde::Deserialize;
use wirebean_container::Fault;
use wirebean_remote::{ProtocolKey, ProtocolSettings, split_address};

const LISTEN: &str = "rmi_listen";
const STYLE: &str = "rmi_style";
const REGISTRY: &str = "rmi_registry";

/// The interface of the stub that a Java client gets when it looks an export up.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum RmiStyle {
    /// Spring's `RmiInvocationHandler`.
    #[default]
    Spring,
    /// The service's own interface, which extends `Remote`.
    Plain,
}

pub(super) fn all() -> Vec<ProtocolKey> {
    vec![
        ProtocolKey::export_listener(LISTEN),
        ProtocolKey::export::<RmiStyle>(STYLE),
        ProtocolKey::export::<String>(REGISTRY),
    ]
}

/// Returns the export's `rmi_style`.
///
/// An invalid value is ignored here, because it is reported as a fault at start.
pub(super) fn style(settings: &ProtocolSettings) -> RmiStyle {
    settings.get(STYLE).ok().flatten().unwrap_or_default()
}

/// Returns the full key and the value of the export's `rmi_registry`, if that is set.
pub(super) fn registry(settings: &ProtocolSettings) -> Option<(String, String)> {
    let address = settings.get(REGISTRY).ok()??;
    Some((settings.key(REGISTRY), address))
}

/// Checks that `rmi_registry` is an address, and that the export has a listener for its stub.
pub(super) fn check_registry(settings: &ProtocolSettings) -> Result<(), Fault> {
    let Some((key, address)) = registry(settings) else {
        return Ok(());
    };
    let config = settings.config();

    if split_address(&address).is_none_or(|(_, port)| port == 0) {
        let fault = config.fault(&key, "is not an address");
        return Err(fault.help("write host:port, such as \"127.0.0.1:1099\""));
    }
    if !config.contains(&settings.key(LISTEN)) && !config.contains("remote.listen.rmi") {
        let fault = config.fault(&key, "is set, but the service has no RMI listener");
        return Err(fault.help("set `remote.listen.rmi` too; its port may be 0"));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_documented_default_style_is_the_real_default() {
        let listed = key_reference::defaults("remote.exports.<Service>");
        let default = format!("{:?}", RmiStyle::default()).to_lowercase();
        assert!(listed.contains(&(STYLE, &default)), "{listed:?}");
    }
}
