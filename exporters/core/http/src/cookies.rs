//! The cookies that tell browsers apart.

use axum::http::header::COOKIE;
use axum::http::{Extensions, HeaderMap};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use cookie::{Cookie, SameSite};
use wirebean_remote::{ErrorKind, RemoteError};

use crate::connection_info::Arrival;

/// The values that a request has for the cookie `name`.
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

/// An id that nobody can guess, and that needs no escaping anywhere.
pub fn random_id() -> Result<String, RemoteError> {
    let mut random = [0; 24];
    getrandom::fill(&mut random)
        .map_err(|error| RemoteError::new(ErrorKind::Internal, error.to_string()))?;
    Ok(URL_SAFE_NO_PAD.encode(random))
}

/// Whether the request with these extensions came over TLS.
pub fn is_tls(request: &Extensions) -> bool {
    request
        .get::<Arrival>()
        .is_some_and(|arrival| arrival.is_tls)
}

/// A cookie that no script can read, and that no other site's page sends.
pub fn private(name: &str, value: String, is_tls: bool) -> Cookie<'static> {
    let cookie = Cookie::build((name.to_owned(), value))
        .path("/")
        .http_only(true);
    cookie.same_site(SameSite::Lax).secure(is_tls).build()
}
