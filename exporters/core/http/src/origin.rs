//! Keeps pages of other sites from using a visitor's browser against this server.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::header::{HOST, ORIGIN, REFERER, USER_AGENT};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderName, Method, Uri};
use axum::middleware::{Next, from_fn_with_state};
use tower_http::cors::{AllowHeaders, AllowMethods, AllowOrigin, CorsLayer};
use wirebean_container::Definitions;
use wirebean_container::wording::excerpt;
use wirebean_remote::{ErrorKind, RemoteError};

use crate::connection_info::Arrival;
use crate::failure_response;
use crate::headers::text;

const FETCH_SITE: HeaderName = HeaderName::from_static("sec-fetch-site");
const FETCH_DESTINATION: HeaderName = HeaderName::from_static("sec-fetch-dest");

/// Who caused a request that was let in. It is among the request's extensions.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Provenance {
    /// A program, the user, a page of this site, or one of an allowed origin.
    Trusted,
    /// Another site, by a link that the user followed.
    ForeignLink,
    /// A browser that does not say. Over plain HTTP to another machine, most do not.
    UnknownPage,
}

/// The key `allowed_origins` of one table.
#[derive(Debug, Clone)]
pub struct Origins {
    table: &'static str,
    /// As browsers spell them.
    allowed: Arc<[String]>,
}

/// `https://host:port` of a URL, as a browser would send it.
fn origin_of(url: &str) -> Option<String> {
    let url: Uri = url.trim().parse().ok()?;
    let (scheme, host) = (
        url.scheme_str()?.to_ascii_lowercase(),
        url.host()?.to_ascii_lowercase(),
    );
    Some(match (scheme.as_str(), url.port_u16()) {
        ("http", Some(80)) | ("https", Some(443)) | (_, None) => format!("{scheme}://{host}"),
        (_, Some(port)) => format!("{scheme}://{host}:{port}"),
    })
}

impl Origins {
    /// Reads `<table>.allowed_origins`, and reports what is wrong with it.
    pub fn read(table: &'static str, definitions: &mut Definitions) -> Self {
        let key = format!("{table}.allowed_origins");
        let written: Vec<String> = definitions
            .settings::<Option<_>>(&key)
            .flatten()
            .unwrap_or_default();
        let is_bare = |origin: &&String| {
            !origin.contains('*') && origin.trim_end_matches('/').matches('/').count() == 2
        };
        let allowed: Arc<[String]> = written
            .iter()
            .filter(is_bare)
            .filter_map(|origin| origin_of(origin))
            .collect();
        if allowed.len() < written.len() {
            let fault = definitions
                .config()
                .fault(&key, "has an entry that is not an origin");
            definitions.report(fault.help("name each as scheme://host[:port], such as \"https://shop.example\"; there is no wildcard"));
        }
        Self { table, allowed }
    }

    /// Refuses requests from foreign pages, and answers those of allowed origins with CORS.
    pub fn guard(&self, router: Router) -> Router {
        let guard =
            async |State(origins): State<Self>, mut request: Request, next: Next| match origins
                .admit(&mut request)
            {
                Ok(()) => next.run(request).await,
                Err(refusal) => failure_response(&refusal),
            };
        self.with_cors(router)
            .layer(from_fn_with_state(self.clone(), guard))
    }

    pub(crate) fn with_cors(&self, mut router: Router) -> Router {
        if !self.allowed.is_empty() {
            let allowed = self.allowed.iter().filter_map(|origin| origin.parse().ok());
            let cors = CorsLayer::new()
                .allow_origin(AllowOrigin::list(allowed))
                .allow_methods(AllowMethods::mirror_request())
                .allow_headers(AllowHeaders::mirror_request())
                .allow_credentials(true)
                .max_age(std::time::Duration::from_secs(600));
            router = router.layer(cors);
        }
        router
    }

    /// Notes the request's [`Provenance`] in it, or refuses it.
    pub(crate) fn admit<Body>(&self, request: &mut Request<Body>) -> Result<(), RemoteError> {
        let provenance = self.judge(request).map_err(|stranger| {
            let message = format!("requests from {stranger} are refused; to allow them, add the origin to `{}.allowed_origins`", self.table);
            RemoteError::new(ErrorKind::PermissionDenied, message)
        })?;
        request.extensions_mut().insert(provenance);
        Ok(())
    }

    fn judge<Body>(&self, request: &Request<Body>) -> Result<Provenance, String> {
        let headers = request.headers();
        let host = text(headers, &HOST).or(request.uri().authority().map(Authority::as_str));
        let is_loopback = request
            .extensions()
            .get::<Arrival>()
            .is_some_and(|arrival| arrival.is_loopback);
        if is_loopback
            && headers.contains_key(HOST)
            && !host.is_some_and(|host| self.is_own_name(host))
        {
            return Err(format!("the host `{}`", excerpt(host.unwrap_or_default())));
        }
        let is_welcome = |url: &str| {
            origin_of(url)
                .is_some_and(|origin| self.allowed.contains(&origin) || is_at(&origin, host))
        };
        if let Some(origin) = headers.get(ORIGIN) {
            let origin = origin.to_str().unwrap_or_default();
            return is_welcome(origin)
                .then_some(Provenance::Trusted)
                .ok_or_else(|| format!("the origin `{}`", excerpt(origin)));
        }
        let is_link = request.method() == Method::GET && is_for_a_window(headers);
        match (
            text(headers, &FETCH_SITE),
            text(headers, &REFERER).map(is_welcome),
        ) {
            (Some("same-origin" | "none"), _) | (_, Some(true)) => Ok(Provenance::Trusted),
            (Some(_), _) | (None, Some(false)) if is_link => Ok(Provenance::ForeignLink),
            (Some(_), _) | (None, Some(false)) => Err("a page of another site".to_owned()),
            (None, None)
                if text(headers, &USER_AGENT)
                    .is_some_and(|agent| agent.starts_with("Mozilla/")) =>
            {
                Ok(Provenance::UnknownPage)
            }
            (None, None) => Ok(Provenance::Trusted),
        }
    }

    /// A page whose own name was made to resolve to loopback is same-origin with this server, and
    /// only its `Host` gives it away.
    fn is_own_name(&self, authority: &str) -> bool {
        if let Ok(address) = authority.parse::<SocketAddr>()
            && address.ip().is_loopback()
        {
            return true;
        }
        let Ok(authority) = authority.parse::<Authority>() else {
            return false;
        };
        let host = authority.host().to_ascii_lowercase();
        let is_host_of = |origin: &String| {
            origin
                .parse::<Uri>()
                .is_ok_and(|origin| origin.host() == Some(&host))
        };
        host.trim_matches(['[', ']'])
            .parse()
            .is_ok_and(|address: IpAddr| address.to_canonical().is_loopback())
            || host == "localhost"
            || host.ends_with(".localhost")
            || self.allowed.iter().any(is_host_of)
    }
}

/// The scheme is left out of it: behind a gateway that ends TLS, this server cannot know its own.
fn is_at(origin: &str, host: Option<&str>) -> bool {
    let scheme = origin.split("://").next().unwrap_or_default();
    host.and_then(|host| origin_of(&format!("{scheme}://{host}")))
        .is_some_and(|own| own == origin)
}

fn is_for_a_window(headers: &HeaderMap) -> bool {
    text(headers, &FETCH_DESTINATION).is_none_or(|destination| destination == "document")
}
