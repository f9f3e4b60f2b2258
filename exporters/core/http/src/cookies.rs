//! Reads and builds the cookies that identify a browser.

use axum::http::header::COOKIE;
use axum::http::{Extensions, HeaderMap};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use cookie::{Cookie, SameSite};
use wirebean_remote::{ErrorKind, RemoteError};

use crate::connection_info::ConnectionInfo;

/// Returns each value that a request has for the cookie `name`.
pub fn values<'a>(headers: &'a HeaderMap, name: &'a str) -> impl Iterator<Item = String> + 'a {
    let headers = headers
        .get_all(COOKIE)
        .iter()
        .map(|header| String::from_utf8_lossy(header.as_bytes()));
    let cookies = headers.flat_map(Cookie::split_parse).flatten();
    cookies
        .filter(move |cookie| cookie.name() == name)
        .map(|cookie| cookie.value().to_owned())
}

/// Generates an id that cannot be guessed, and needs no escaping in a cookie, a URL or a script.
pub fn random_id() -> Result<String, RemoteError> {
    let mut random = [0; 24];
    getrandom::fill(&mut random)
        .map_err(|error| RemoteError::new(ErrorKind::Internal, error.to_string()))?;
    Ok(URL_SAFE_NO_PAD.encode(random))
}

/// Returns whether the request with these extensions arrived over TLS.
pub fn is_tls(extensions: &Extensions) -> bool {
    extensions
        .get::<ConnectionInfo>()
        .is_some_and(|connection| connection.is_tls)
}

/// Builds an `HttpOnly`, `SameSite=Lax` cookie.
///
/// Scripts cannot read such a cookie, and browsers leave it out of another site's requests. The
/// exception is a `GET` that loads a whole page, as when the user follows a link.
pub fn http_only(name: &str, value: String, is_tls: bool) -> Cookie<'static> {
    Cookie::build((name.to_owned(), value))
        .path("/")
        .http_only(true)
        .same_site(SameSite::Lax)
        .secure(is_tls)
        .build()
}
