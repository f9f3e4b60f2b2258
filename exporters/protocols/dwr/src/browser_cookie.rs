//! The cookie that identifies a browser.

use axum::http::HeaderValue;
use axum::http::request::Parts;
use wirebean_http::cookies;
use wirebean_remote::RemoteError;

const BROWSER_COOKIE: &str = "wirebean_browser";

/// Returns the id of the browser that sent `request`.
///
/// If the request has no id, this generates one, and also returns the `Set-Cookie` header for it.
pub(crate) fn identify_browser(
    request: &Parts,
) -> Result<(String, Option<HeaderValue>), RemoteError> {
    if let Some(id) = cookies::values(&request.headers, BROWSER_COOKIE).next() {
        return Ok((id, None));
    }

    let is_tls = cookies::is_tls(&request.extensions);
    let cookie = cookies::http_only(BROWSER_COOKIE, cookies::random_id()?, is_tls);
    let id = cookie.value().to_owned();
    let set_cookie = cookie.to_string().try_into().ok();
    Ok((id, set_cookie))
}
