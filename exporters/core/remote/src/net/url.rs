//! Splits an endpoint's URL into its parts.
//!
//! The parsers of `http::Uri` check the host, the port and the path. The options and the
//! credentials are cut off first: `Uri` discards a fragment, and it rejects characters that people
//! leave unescaped in a password.

use std::net::Ipv6Addr;

use http::uri::{Authority, PathAndQuery};
use percent_encoding::percent_decode_str;

use super::address::parse_host;
use crate::Credentials;

/// The parts of a URL that say where to connect, and what to ask for.
#[derive(Debug, PartialEq)]
pub(super) struct Url {
    /// The host and, if the URL has one, the port, as they are written.
    pub(super) authority: String,
    /// The host, without the brackets of an IPv6 address.
    pub(super) host: String,
    pub(super) port: u16,
    /// The path with its query. It always starts with `/`.
    pub(super) path: String,
    /// The text after `#`.
    pub(super) options: String,
}

/// The part of a URL that is not valid.
#[derive(Debug, PartialEq)]
pub(super) enum UrlError {
    HostOrPort,
    /// The host is an IPv6 address without brackets.
    BareIpv6,
    /// A `/`, `?` or `#` in the password ended the host and port too early.
    UnescapedPassword,
    Path,
}

impl Url {
    /// Parses the text after `://`, and returns the credentials in the URL separately.
    pub(super) fn parse(
        text: &str,
        default_port: Option<u16>,
    ) -> Result<(Self, Option<Credentials>), UrlError> {
        Self::split(text, default_port).map_err(|error| match error {
            UrlError::HostOrPort => diagnose_host_or_port(text),
            other => other,
        })
    }

    fn split(
        text: &str,
        default_port: Option<u16>,
    ) -> Result<(Self, Option<Credentials>), UrlError> {
        let (text, options) = text.split_once('#').unwrap_or((text, ""));
        let (authority, path) = text.split_at(text.find(['/', '?']).unwrap_or(text.len()));
        let (credentials, authority) = match authority.rsplit_once('@') {
            Some((user_info, rest)) => (Some(parse_credentials(user_info)), rest),
            None => (None, authority),
        };

        // A placeholder's value may bring white space along, such as the last newline of a file.
        let authority: Authority = authority.trim().parse().map_err(|_| UrlError::HostOrPort)?;
        // `Authority` also allows hosts that nothing could connect to, such as `a,b`.
        let host = parse_host(authority.host()).ok_or(UrlError::HostOrPort)?;
        let url = Self {
            host: host.to_owned(),
            port: port_of(&authority, default_port).ok_or(UrlError::HostOrPort)?,
            authority: authority.to_string(),
            path: parse_path(path).ok_or(UrlError::Path)?,
            options: options.to_owned(),
        };
        Ok((url, credentials))
    }
}

/// Looks for the common mistakes in a URL whose host or port is not valid.
fn diagnose_host_or_port(text: &str) -> UrlError {
    let (authority, rest) = text.split_at(text.find(['/', '?', '#']).unwrap_or(text.len()));
    if rest.contains('@') {
        return UrlError::UnescapedPassword;
    }

    let host_and_port = authority.rsplit('@').next().unwrap_or_default().trim();
    let without_port = host_and_port.rsplit_once(':').map_or("", |(host, _)| host);
    let is_ipv6 = |text: &str| text.parse::<Ipv6Addr>().is_ok();
    if is_ipv6(host_and_port) || is_ipv6(without_port) {
        UrlError::BareIpv6
    } else {
        UrlError::HostOrPort
    }
}

fn parse_credentials(user_info: &str) -> Credentials {
    let (username, password) = user_info.split_once(':').unwrap_or((user_info, ""));
    let decode = |text| percent_decode_str(text).decode_utf8_lossy();
    Credentials::basic(decode(username), decode(password))
}

/// Returns the port, or `default_port` if the URL has none. Port 0 is not valid.
fn port_of(authority: &Authority, default_port: Option<u16>) -> Option<u16> {
    // `Authority::port_u16` also returns `None` for a malformed port, such as 70000. Using the
    // default then would send the calls to a port that the user did not name.
    let after_host = authority.as_str().strip_prefix(authority.host())?;
    let port = if after_host.is_empty() {
        default_port?
    } else {
        after_host.strip_prefix(':')?.parse().ok()?
    };
    (port != 0).then_some(port)
}

fn parse_path(written: &str) -> Option<String> {
    let path = if written.starts_with('/') {
        written.to_owned()
    } else {
        format!("/{written}")
    };
    let is_valid = path.is_ascii() && path.parse::<PathAndQuery>().is_ok();
    is_valid.then_some(path)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::net::split_address;

    fn parse(text: &str) -> Url {
        Url::parse(text, Some(80)).unwrap().0
    }

    #[test]
    fn a_url_is_split_into_its_parts() {
        let expected = Url {
            authority: "[::1]:8080".to_owned(),
            host: "::1".to_owned(),
            port: 8080,
            path: "/hessian/{service}?v=2".to_owned(),
            options: "dial=a:1#b".to_owned(),
        };
        assert_eq!(
            parse("[::1]:8080/hessian/{service}?v=2#dial=a:1#b"),
            expected
        );
        assert_eq!(parse("Shop_1.example").port, 80);
        assert_eq!(parse("Shop_1.example").host, "Shop_1.example");
        assert_eq!(parse("shop?v=2").path, "/?v=2");
        assert_eq!(parse("shop:7700\n/rpc").authority, "shop:7700");
    }

    #[test]
    fn a_password_may_hold_characters_that_are_not_escaped() {
        let (url, credentials) = Url::parse("an%40n:p@ß w:[^%2F@shop:1", None).unwrap();
        assert_eq!(url.authority, "shop:1");
        assert_eq!(credentials.unwrap().as_basic(), Some(("an@n", "p@ß w:[^/")));
    }

    #[test]
    fn a_malformed_port_never_falls_back_to_the_default() {
        for text in [
            "shop:",
            "shop:0",
            "shop:70000",
            "shop:http",
            "shop:1:2",
            "[::1]80",
            "[::1]x:80",
        ] {
            assert_eq!(
                Url::parse(text, Some(80)),
                Err(UrlError::HostOrPort),
                "{text}"
            );
        }
        assert_eq!(Url::parse("shop", None), Err(UrlError::HostOrPort));
    }

    #[test]
    fn a_malformed_host_or_path_is_refused() {
        for text in ["", ":80", "a,b:80", "[shop]:80", "bücher:80", "user@"] {
            assert_eq!(
                Url::parse(text, Some(80)),
                Err(UrlError::HostOrPort),
                "{text}"
            );
        }
        for text in ["shop/a b", "shop/ü"] {
            assert_eq!(Url::parse(text, Some(80)), Err(UrlError::Path), "{text}");
        }
    }

    #[test]
    fn the_common_mistakes_are_told_apart() {
        for (text, expected) in [
            ("::1:80", UrlError::BareIpv6),
            ("ann:secret@fe80::1", UrlError::BareIpv6),
            ("::ffff:127.0.0.1:7700/rpc", UrlError::BareIpv6),
            ("ann:se/cret@shop:80", UrlError::UnescapedPassword),
            ("ann:se#cret@shop:80", UrlError::UnescapedPassword),
        ] {
            assert_eq!(Url::parse(text, Some(80)), Err(expected), "{text}");
        }
    }

    /// Texts that are mostly valid authorities, and otherwise differ from one only slightly.
    fn authorities() -> impl Strategy<Value = String> {
        let host = prop_oneof![
            3 => "[a-zA-Z0-9._-]{1,12}",
            2 => any::<Ipv6Addr>().prop_map(|address| format!("[{address}]")),
            1 => r"\[(::)?([0-9a-f]:){0,7}:?([0-9a-f]|1\.2\.3\.4)?\]",
            1 => r"[a:\[\]%,~ ]{0,6}",
        ];
        let port = prop_oneof![3 => ":[1-9][0-9]{0,3}", 2 => "", 2 => ":[+-]?[0-9]{0,6}"];
        (host, port).prop_map(|(host, port)| host + &port)
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(2000))]

        /// Version 0.1 read a URL's host and port by the rules of `split_address`, and the URLs in
        /// existing configuration files have to keep their meaning.
        #[test]
        fn a_host_and_port_are_read_like_any_other_address(
            authority in authorities(),
            default_port in proptest::option::of(1..=u16::MAX),
        ) {
            let with_default = default_port.map(|port| format!("{}:{port}", authority.trim()));
            let expected = split_address(&authority)
                .or_else(|| split_address(with_default.as_deref()?))
                .filter(|(_, port)| *port != 0);

            let parsed = Url::parse(&authority, default_port).ok();
            let actual = parsed.as_ref().map(|(url, _)| (url.host.as_str(), url.port));
            prop_assert_eq!(actual, expected);
        }
    }
}
