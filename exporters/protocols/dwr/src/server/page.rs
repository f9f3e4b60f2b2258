//! Identifies the page that sent a request.
//!
//! A page chooses its own id, and the ids that DWR 2 chooses are easy to guess. A session is
//! therefore identified by three things together: the page's id, wirebean's browser cookie, and the
//! principal. If another browser sends the same page id, it gets a different session.

use axum::http::HeaderValue;
use axum::http::request::Parts;
use wirebean_http::cookies;
use wirebean_remote::{ErrorKind, Principal, RemoteError};

use super::reply::Dialect;
use crate::batch::Batch;
use crate::browser_cookie::identify_browser;
use crate::push::{Ack, digest};

/// A cookie that DWR 3's engine sets. The engine starts each page's id with the cookie's value.
const DWR3_COOKIE: &str = "DWRSESSIONID";
/// The length of the random page ids that wirebean's engine generates.
const RANDOM_ID_LENGTH: usize = 32;

pub(super) struct PageIdentity {
    /// A digest of the browser's id, the principal's name and the page's id.
    pub(super) secret: String,
    pub(super) ack: Ack,
    /// The cookie to set, if the browser did not send one.
    pub(super) new_cookie: Option<HeaderValue>,
}

impl PageIdentity {
    pub(super) fn from_request(
        request: &Parts,
        batch: &Batch<'_>,
        dialect: Dialect,
        principal: Option<&Principal>,
    ) -> Result<Self, RemoteError> {
        let page_id = batch.short_value("scriptSessionId").unwrap_or_default();
        if matches!(dialect, Dialect::Dwr3 { .. }) {
            check_double_submit_cookie(request, page_id)?;
        }

        let is_random_id = dialect == Dialect::Json && page_id.len() >= RANDOM_ID_LENGTH;
        let (browser_id, new_cookie) = match identify_browser(request)? {
            // A page on another, allowed origin may be unable to store a cookie. A random page id
            // cannot be guessed, so it is enough by itself.
            (_, Some(_)) if is_random_id => (String::new(), None),
            browser => browser,
        };

        let principal_name = principal.map_or("", Principal::name);
        Ok(Self {
            secret: digest(&[&browser_id, principal_name, page_id]),
            ack: read_ack(batch, dialect),
            new_cookie,
        })
    }
}

fn read_ack(batch: &Batch<'_>, dialect: Dialect) -> Ack {
    let next_push = batch
        .short_value("nextReverseAjaxIndex")
        .and_then(|number| number.parse::<u32>().ok());
    match (next_push, dialect) {
        (Some(number), Dialect::Json) => Ack::Before(number.into()),
        (Some(number), Dialect::Dwr3 { .. }) => Ack::BeforeWithoutGaps(number.into()),
        _ => Ack::None,
    }
}

/// Applies DWR 3's defence against cross-site request forgery: if the request has DWR's cookie, the
/// page's id has to start with the cookie's value.
fn check_double_submit_cookie(request: &Parts, page_id: &str) -> Result<(), RemoteError> {
    let cookies: Vec<_> = cookies::values(&request.headers, DWR3_COOKIE).collect();
    let submitted = page_id.split('/').next().unwrap_or_default();
    if cookies.is_empty() || cookies.iter().any(|cookie| cookie == submitted) {
        return Ok(());
    }

    let message =
        "CSRF Security Error: `scriptSessionId` does not start with the cookie `DWRSESSIONID`";
    Err(RemoteError::new(ErrorKind::PermissionDenied, message))
}
