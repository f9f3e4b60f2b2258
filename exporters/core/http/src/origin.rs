//! Keeps pages of other sites from using a visitor's browser against this server.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::header::{HOST, ORIGIN, REFERER, USER_AGENT};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderName, Method, Uri};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::Response;
use tower_http::cors::{AllowHeaders, AllowMethods, AllowOrigin, CorsLayer};
use wirebean_container::Definitions;
use wirebean_container::wording::excerpt;
use wirebean_remote::{ErrorKind, RemoteError};

use crate::connection_info::ConnectionInfo;
use crate::failure_response;
use crate::headers::header_text;

const FETCH_SITE: HeaderName = HeaderName::from_static("sec-fetch-site");
const FETCH_DESTINATION: HeaderName = HeaderName::from_static("sec-fetch-dest");

/// How long a browser may cache the answer to a preflight request.
const PREFLIGHT_MAX_AGE: Duration = Duration::from_secs(600);

/// Who caused an admitted request. The value is stored in the request's extensions.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Provenance {
    /// A program, the user, a page of this site, or a page of an allowed origin.
    Trusted,
    /// A link on another site, which the user followed.
    ForeignLink,
    /// A browser that sent none of `Origin`, `Referer` and `Sec-Fetch-Site`. Most browsers leave
    /// out `Sec-Fetch-Site` over plain HTTP to another machine.
    UnknownPage,
}

/// The origins that the key `allowed_origins` of one table lists.
#[derive(Debug, Clone)]
pub struct Origins {
    table: &'static str,
    /// Each origin is spelled as a browser sends it.
    allowed: Arc<[String]>,
}

impl Origins {
    /// Reads `<table>.allowed_origins`, and reports a fault if an entry is not an origin.
    pub fn read(table: &'static str, definitions: &mut Definitions) -> Self {
        let key = format!("{table}.allowed_origins");
        let entries: Vec<String> = definitions
            .settings::<Option<_>>(&key)
            .flatten()
            .unwrap_or_default();
        let mut allowed = Vec::new();
        let mut notes = Vec::new();
        for entry in &entries {
            if let Some(origin) = parse_allowed_origin(entry) {
                allowed.push(origin);
            } else {
                let masked = definitions.config().mask(entry);
                notes.push(format!("`{}` is not an origin", excerpt(&masked)));
            }
        }

        if !notes.is_empty() {
            let config = definitions.config();
            let mut fault = config.fault(&key, "has an entry that is not an origin");
            for note in notes {
                fault = fault.note(note);
            }
            definitions.report(fault.help(
                "write each entry as scheme://host[:port], such as \"https://shop.example\"; \
                 wildcards are not supported",
            ));
        }
        let allowed = allowed.into();
        Self { table, allowed }
    }

    /// Wraps `router`, so that it refuses requests from pages of other sites and adds the CORS
    /// headers for allowed origins.
    pub fn guard(&self, router: Router) -> Router {
        async fn check(
            State(origins): State<Origins>,
            mut request: Request,
            next: Next,
        ) -> Response {
            match origins.admit(&mut request) {
                Ok(()) => next.run(request).await,
                Err(refusal) => failure_response(&refusal),
            }
        }
        self.with_cors(router)
            .layer(from_fn_with_state(self.clone(), check))
    }

    pub(crate) fn with_cors(&self, router: Router) -> Router {
        if self.allowed.is_empty() {
            return router;
        }
        let allowed = self.allowed.iter().filter_map(|origin| origin.parse().ok());
        let cors = CorsLayer::new()
            .allow_origin(AllowOrigin::list(allowed))
            .allow_methods(AllowMethods::mirror_request())
            .allow_headers(AllowHeaders::mirror_request())
            .allow_credentials(true)
            .max_age(PREFLIGHT_MAX_AGE);
        router.layer(cors)
    }

    /// Stores the request's [`Provenance`] in its extensions, or refuses the request.
    pub(crate) fn admit<Body>(&self, request: &mut Request<Body>) -> Result<(), RemoteError> {
        let provenance = self.provenance_of(request)?;
        request.extensions_mut().insert(provenance);
        Ok(())
    }

    fn provenance_of<Body>(&self, request: &Request<Body>) -> Result<Provenance, RemoteError> {
        let headers = request.headers();
        let host = header_text(headers, &HOST).or(request.uri().authority().map(Authority::as_str));
        self.check_host(request, host)?;

        if let Some(origin) = headers.get(ORIGIN) {
            let origin = origin.to_str().unwrap_or_default();
            if !self.is_trusted(origin, host) {
                return Err(self.refusal(&format!("the origin `{}`", excerpt(origin))));
            }
            return Ok(Provenance::Trusted);
        }

        let fetch_site = header_text(headers, &FETCH_SITE);
        let referer = header_text(headers, &REFERER);
        if matches!(fetch_site, Some("same-origin" | "none"))
            || referer.is_some_and(|referer| self.is_trusted(referer, host))
        {
            Ok(Provenance::Trusted)
        } else if fetch_site.is_some() || referer.is_some() {
            if !is_navigation(request) {
                return Err(self.refusal("a page of another site"));
            }
            Ok(Provenance::ForeignLink)
        } else if is_browser(headers) {
            Ok(Provenance::UnknownPage)
        } else {
            Ok(Provenance::Trusted)
        }
    }

    /// Protects a loopback listener from DNS rebinding.
    ///
    /// Another site can make its own name resolve to a loopback address. The browser then treats
    /// this server as part of that site, and only the `Host` header shows the difference.
    fn check_host<Body>(
        &self,
        request: &Request<Body>,
        host: Option<&str>,
    ) -> Result<(), RemoteError> {
        let is_loopback = request
            .extensions()
            .get::<ConnectionInfo>()
            .is_some_and(|connection| connection.is_loopback);
        if !is_loopback
            || !request.headers().contains_key(HOST)
            || host.is_some_and(|host| self.is_local_or_allowed_host(host))
        {
            return Ok(());
        }
        let host = excerpt(host.unwrap_or_default());
        Err(self.refusal(&format!("the host `{host}`")))
    }

    fn is_local_or_allowed_host(&self, authority: &str) -> bool {
        if let Ok(address) = authority.parse::<SocketAddr>()
            && address.ip().is_loopback()
        {
            return true;
        }
        let Ok(authority) = authority.parse::<Authority>() else {
            return false;
        };

        let host = authority.host().to_ascii_lowercase();
        let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
        let has_this_host = |origin: &String| {
            origin
                .parse::<Uri>()
                .is_ok_and(|origin| origin.host() == Some(&host))
        };
        address.is_ok_and(|address| address.to_canonical().is_loopback())
            || host == "localhost"
            || host.ends_with(".localhost")
            || self.allowed.iter().any(has_this_host)
    }

    /// Returns whether `url` belongs to an allowed origin, or to the `host` that was requested.
    fn is_trusted(&self, url: &str, host: Option<&str>) -> bool {
        let Some(url) = parse_url(url) else {
            return false;
        };
        let Some(origin) = origin_of(&url) else {
            return false;
        };
        self.allowed.contains(&origin)
            || host.and_then(|host| own_origin(&url, host)) == Some(origin)
    }

    fn refusal(&self, source: &str) -> RemoteError {
        let table = self.table;
        let message = format!(
            "requests from {source} are refused; \
             to allow them, add the origin to `{table}.allowed_origins`"
        );
        RemoteError::new(ErrorKind::PermissionDenied, message)
    }
}

fn parse_url(url: &str) -> Option<Uri> {
    url.trim().parse().ok()
}

/// Parses an entry of `allowed_origins`, which may have neither a path nor a wildcard.
fn parse_allowed_origin(entry: &str) -> Option<String> {
    // `Uri::path` would not do: it is `/` for `https://shop.example/#/cart` too.
    let has_only_the_slashes_of_the_scheme = entry.trim_end_matches('/').matches('/').count() == 2;
    if !has_only_the_slashes_of_the_scheme || entry.contains('*') {
        return None;
    }
    origin_of(&parse_url(entry)?)
}

/// Returns the origin of `url` as a browser sends it: in lower case, and without a default port.
fn origin_of(url: &Uri) -> Option<String> {
    let scheme = url.scheme_str()?.to_ascii_lowercase();
    let host = url.host()?.to_ascii_lowercase();
    Some(match (scheme.as_str(), url.port_u16()) {
        ("http", Some(80)) | ("https", Some(443)) | (_, None) => format!("{scheme}://{host}"),
        (_, Some(port)) => format!("{scheme}://{host}:{port}"),
    })
}

/// Returns this server's origin, from the requested `host` and the scheme of `page`.
///
/// The scheme has to come from the page. Behind a gateway that terminates TLS, this server cannot
/// know which scheme the browser used.
fn own_origin(page: &Uri, host: &str) -> Option<String> {
    let url = Uri::builder()
        .scheme(page.scheme()?.clone())
        .authority(host)
        .path_and_query("/")
        .build();
    origin_of(&url.ok()?)
}

/// Returns whether the request loads a whole page, as a click on a link does.
fn is_navigation<Body>(request: &Request<Body>) -> bool {
    let destination = header_text(request.headers(), &FETCH_DESTINATION);
    request.method() == Method::GET && matches!(destination, None | Some("document"))
}

fn is_browser(headers: &HeaderMap) -> bool {
    header_text(headers, &USER_AGENT).is_some_and(|agent| agent.starts_with("Mozilla/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_allowed_origin_is_spelled_as_a_browser_sends_it() {
        for (entry, expected) in [
            ("https://shop.example", "https://shop.example"),
            (" HTTPS://Shop.Example:443/", "https://shop.example"),
            ("http://shop.example:80//", "http://shop.example"),
            ("http://shop.example:443", "http://shop.example:443"),
            ("http://[::1]:3000", "http://[::1]:3000"),
            ("app://local", "app://local"),
        ] {
            assert_eq!(parse_allowed_origin(entry).as_deref(), Some(expected));
        }
    }

    #[test]
    fn an_entry_with_a_path_a_wildcard_or_no_scheme_is_not_an_origin() {
        for entry in [
            "https://shop.example/cart",
            "https://shop.example/#/cart",
            "https://shop.example/?page=cart",
            "https://*.example",
            "*",
            "shop.example",
            "shop.example:443",
            "null",
            "",
        ] {
            assert_eq!(parse_allowed_origin(entry), None, "{entry}");
        }
    }

    #[test]
    fn a_page_is_trusted_only_at_the_requested_host_and_port() {
        let origins = Origins {
            table: "remote",
            allowed: Arc::default(),
        };
        for (page, host, expected) in [
            ("https://shop.example/cart?id=1", "shop.example", true),
            ("https://shop.example", "Shop.Example:443", true),
            ("http://shop.example:8080", "shop.example:8080", true),
            ("http://shop.example:8080", "shop.example", false),
            ("http://shop.example", "shop.example:443", false),
            ("https://shop.example.net", "shop.example", false),
            ("https://shop.example@other.example", "shop.example", false),
            ("null", "shop.example", false),
        ] {
            assert_eq!(
                origins.is_trusted(page, Some(host)),
                expected,
                "{page} at {host}"
            );
        }
    }
}
