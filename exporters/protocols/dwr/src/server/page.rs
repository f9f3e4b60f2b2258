//! Which page a request is from.
//!
//! A page names itself, and DWR 2's names are easy to guess. So a session belongs to that name
//! together with a cookie of ours and the principal: from another browser, the same name is another
//! session.

use axum::http::HeaderValue;
use axum::http::request::Parts;
use wirebean_http::cookies;
use wirebean_remote::{ErrorKind, Principal, RemoteError};

use super::reply::Dialect;
use crate::batch::Batch;
use crate::browser_cookie::welcome;
use crate::push::{Receipt, digest};

/// DWR 3's engine sets it, and starts the name of each page with its value.
const DWR_COOKIE: &str = "DWRSESSIONID";
/// Our engine's names are this long, and random.
const UNGUESSABLE_LENGTH: usize = 32;

pub(super) struct Page {
    pub(super) secret: String,
    pub(super) receipt: Receipt,
    /// For a browser that had none.
    pub(super) cookie: Option<HeaderValue>,
}

impl Page {
    pub(super) fn of(
        request: &Parts,
        batch: &Batch<'_>,
        dialect: Dialect,
        principal: Option<&Principal>,
    ) -> Result<Self, RemoteError> {
        let name = batch.name("scriptSessionId").unwrap_or_default();
        if matches!(dialect, Dialect::Dwr3(_)) {
            check_double_submit(request, name)?;
        }
        let (browser, cookie) = match welcome(request)? {
            // The page of an allowed origin may have no way to keep a cookie.
            (_, Some(_)) if dialect == Dialect::Json && name.len() >= UNGUESSABLE_LENGTH => {
                (String::new(), None)
            }
            welcomed => welcomed,
        };
        let next = batch
            .name("nextReverseAjaxIndex")
            .and_then(|next| next.parse::<u32>().ok());
        Ok(Self {
            secret: digest(&[&browser, principal.map_or("", Principal::name), name]),
            receipt: match (next, dialect) {
                (Some(next), Dialect::Json) => Receipt::Before(next.into()),
                (Some(next), Dialect::Dwr3(_)) => Receipt::BeforeWithoutGaps(next.into()),
                _ => Receipt::None,
            },
            cookie,
        })
    }
}

fn check_double_submit(request: &Parts, name: &str) -> Result<(), RemoteError> {
    let cookies = Vec::from_iter(cookies::values(&request.headers, DWR_COOKIE));
    let stated = name.split('/').next().unwrap_or_default();
    if cookies.is_empty() || cookies.iter().any(|cookie| cookie == stated) {
        return Ok(());
    }
    let message =
        "CSRF Security Error: `scriptSessionId` does not start with the cookie `DWRSESSIONID`";
    Err(RemoteError::new(ErrorKind::PermissionDenied, message))
}
