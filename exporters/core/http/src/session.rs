//! Browser sessions, which a cookie identifies.
//!
//! A session is stored only after a session-scoped component has been built in it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::HeaderValue;
use axum::http::header::SET_COOKIE;
use axum::middleware::{Next, from_fn_with_state};
use axum::response::Response;
use cookie::Cookie;
use parking_lot::Mutex;
use serde::Deserialize;
use tokio::time::{Instant, timeout};
use wirebean_container::{Application, BoxError, Definitions, Fault, Scope, Session, Tasks};

use crate::cookies;

/// The table `remote.session`.
#[derive(Clone, Deserialize)]
#[serde(default)]
#[cfg_attr(test, derive(Debug))]
pub(crate) struct SessionSettings {
    cookie: String,
    timeout: Duration,
    max: usize,
    same_site: SameSite,
    /// If this key is not set, the cookie is `Secure` when the connection uses TLS, or when
    /// `same_site` is `none`.
    secure: Option<bool>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(test, derive(Debug))]
enum SameSite {
    Strict,
    Lax,
    None,
}

impl Default for SessionSettings {
    fn default() -> Self {
        Self {
            cookie: "wirebean_session".to_owned(),
            timeout: Duration::from_secs(30 * 60),
            max: 10_000,
            same_site: SameSite::Lax,
            secure: None,
        }
    }
}

impl SessionSettings {
    /// Reads the table, and reports a fault for each invalid key.
    pub(crate) fn read(definitions: &mut Definitions) -> Self {
        let settings: Self = definitions.settings("remote.session").unwrap_or_default();
        let mut report = |key: &str, remedy: &str| {
            let key = format!("remote.session.{key}");
            let fault = definitions.config().fault(&key, "cannot be used");
            definitions.report(fault.help(remedy));
        };

        let is_name_byte = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
        if settings.cookie.is_empty() || !settings.cookie.bytes().all(is_name_byte) {
            report("cookie", "use only letters, digits, `-`, `_` and `.`");
        }
        if settings.timeout.is_zero() {
            report("timeout", "set a duration above zero, such as \"30m\"");
        }
        if settings.max == 0 {
            report("max", "allow at least one session");
        }
        settings
    }
}

/// The stored sessions of one listener.
pub(crate) struct Sessions {
    settings: SessionSettings,
    application: Application,
    by_id: Mutex<HashMap<String, Arc<Entry>>>,
}

/// A stored session. Each request in progress holds an `Arc` of the entry, which keeps the session
/// from expiring.
struct Entry {
    session: Session,
    activity: Mutex<Activity>,
}

#[derive(Clone, Copy)]
struct Activity {
    last_used: Instant,
    /// Whether the client has sent the cookie back. A client that ignores cookies leaves a new
    /// session behind with each call, so such sessions are the ones to evict.
    cookie_was_returned: bool,
}

impl Entry {
    /// Records that a request with this session's cookie has begun or ended.
    fn touch(&self) {
        *self.activity.lock() = Activity {
            last_used: Instant::now(),
            cookie_was_returned: true,
        };
    }
}

impl Sessions {
    /// Creates the store, and starts the task that removes expired sessions.
    ///
    /// Returns `None` if no component has the session scope.
    pub(crate) fn start(
        settings: SessionSettings,
        application: Application,
        tasks: &Tasks,
    ) -> Option<Arc<Self>> {
        let has_session_scope = application
            .graph()
            .definitions()
            .iter()
            .any(|definition| definition.scope() == Scope::Session);
        if !has_session_scope {
            return None;
        }

        let interval =
            (settings.timeout / 4).clamp(Duration::from_millis(10), Duration::from_secs(30));
        let sessions = Arc::new(Self {
            settings,
            application,
            by_id: Mutex::default(),
        });
        let swept = sessions.clone();
        tasks.spawn("expire sessions", |shutdown| async move {
            while timeout(interval, shutdown.requested()).await.is_err() {
                swept.remove_expired();
            }
            Ok(())
        });
        Some(sessions)
    }

    /// Wraps `router`, so that each request runs in its session.
    pub(crate) fn wrap(self: &Arc<Self>, router: Router) -> Router {
        router.layer(from_fn_with_state(self.clone(), run_in_session))
    }

    fn remove_expired(&self) {
        let mut by_id = self.by_id.lock();
        let expired: Vec<_> = by_id
            .extract_if(|_, entry| self.has_expired(entry))
            .collect();

        // Dropping a session ends its components, which must not happen under the lock.
        drop(by_id);
        drop(expired);
    }

    fn has_expired(&self, entry: &Arc<Entry>) -> bool {
        let is_in_use = Arc::strong_count(entry) > 1;
        !is_in_use && entry.activity.lock().last_used.elapsed() > self.settings.timeout
    }

    /// Finds the session that the request's cookie names.
    ///
    /// An unknown id is ignored and never adopted, which prevents session fixation.
    fn find(&self, request: &Request) -> Option<Arc<Entry>> {
        cookies::values(request.headers(), &self.settings.cookie).find_map(|id| {
            let by_id = self.by_id.lock();
            by_id
                .get(&id)
                .filter(|entry| !self.has_expired(entry))
                .cloned()
        })
    }

    /// Creates a session for a request that has none.
    ///
    /// If the store is full and no session can be evicted, the new session refuses to build any
    /// component. A request that needs no session-scoped component is still served.
    fn create(&self) -> Session {
        let by_id = self.by_id.lock();
        let can_be_evicted = |entry: &Arc<Entry>| !entry.activity.lock().cookie_was_returned;
        if by_id.len() < self.settings.max || by_id.values().any(can_be_evicted) {
            return self.application.session();
        }
        self.application.refused_session(self.limit_fault())
    }

    /// Stores a new session, and returns the `Set-Cookie` header that names it.
    ///
    /// If the store is full, the oldest session whose cookie was never returned is evicted.
    fn store(&self, session: Session, is_tls: bool) -> Result<HeaderValue, BoxError> {
        let cookie = self.new_cookie(is_tls)?;
        let activity = Mutex::new(Activity {
            last_used: Instant::now(),
            cookie_was_returned: false,
        });

        let mut by_id = self.by_id.lock();
        let mut evicted = None;
        if by_id.len() >= self.settings.max {
            let oldest = session_to_evict(&by_id).ok_or_else(|| self.limit_fault())?;
            evicted = by_id.remove(&oldest);
        }
        let entry = Arc::new(Entry { session, activity });
        by_id.insert(cookie.value().to_owned(), entry);

        // Dropping a session ends its components, which must not happen under the lock.
        drop(by_id);
        drop(evicted);
        Ok(cookie.to_string().try_into()?)
    }

    fn limit_fault(&self) -> Fault {
        Fault::new(format!(
            "the sessions are at the limit of {} (`remote.session.max`)",
            self.settings.max
        ))
    }

    fn new_cookie(&self, is_tls: bool) -> Result<Cookie<'static>, BoxError> {
        let mut cookie = cookies::http_only(&self.settings.cookie, cookies::random_id()?, is_tls);
        cookie.set_same_site(match self.settings.same_site {
            SameSite::Strict => cookie::SameSite::Strict,
            SameSite::Lax => cookie::SameSite::Lax,
            SameSite::None => cookie::SameSite::None,
        });
        // Browsers reject `SameSite=None` on a cookie that is not `Secure`.
        let secure_by_default = is_tls || self.settings.same_site == SameSite::None;
        cookie.set_secure(self.settings.secure.unwrap_or(secure_by_default));
        Ok(cookie)
    }
}

/// Returns the id of the oldest session whose cookie was never returned.
fn session_to_evict(by_id: &HashMap<String, Arc<Entry>>) -> Option<String> {
    let (id, _) = by_id
        .iter()
        .map(|(id, entry)| (id, *entry.activity.lock()))
        .filter(|(_, activity)| !activity.cookie_was_returned)
        .min_by_key(|(_, activity)| activity.last_used)?;
    Some(id.clone())
}

async fn run_in_session(
    State(sessions): State<Arc<Sessions>>,
    mut request: Request,
    next: Next,
) -> Response {
    if let Some(entry) = sessions.find(&request) {
        request.extensions_mut().insert(entry.session.clone());
        entry.touch();
        let response = next.run(request).await;
        entry.touch();
        return response;
    }

    let is_tls = cookies::is_tls(request.extensions());
    let session = sessions.create();
    request.extensions_mut().insert(session.clone());
    let mut response = next.run(request).await;
    if session.is_used() {
        match sessions.store(session, is_tls) {
            Ok(cookie) => {
                response.headers_mut().append(SET_COOKIE, cookie);
            }
            Err(error) => tracing::warn!("a new session could not be stored: {error}"),
        }
    }
    response
}

#[cfg(test)]
mod tests {
    use key_reference::assert_defaults;

    use super::*;

    #[test]
    fn the_manual_has_the_defaults() {
        assert_defaults!(wirebean_container, SessionSettings, "remote.session", "");
    }
}
