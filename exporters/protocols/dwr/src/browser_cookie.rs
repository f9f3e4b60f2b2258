//! The cookie that tells one browser from another.

use axum::http::HeaderValue;
use axum::http::request::Parts;
use wirebean_http::cookies;
use wirebean_remote::RemoteError;

const BROWSER_COOKIE: &str = "wirebean_browser";

/// The id of the request's browser, and the cookie to set if that is new.
pub(crate) fn welcome(request: &Parts) -> Result<(String, Option<HeaderValue>), RemoteError> {
    if let Some(known) = cookies::values(&request.headers, BROWSER_COOKIE).next() {
        return Ok((known, None));
    }
    let is_tls = cookies::is_tls(&request.extensions);
    let cookie = cookies::private(BROWSER_COOKIE, cookies::random_id()?, is_tls);
    Ok((
        cookie.value().to_owned(),
        cookie.to_string().try_into().ok(),
    ))
}
