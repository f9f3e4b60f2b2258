//! Browser sessions, by cookie. One is kept only once a session-scoped component was built in it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::header::SET_COOKIE;
use axum::middleware::{Next, from_fn_with_state};
use axum::response::Response;
use cookie::Cookie;
use parking_lot::Mutex;
use serde::Deserialize;
use tokio::time::Instant;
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
    /// The default is whether the listener has TLS.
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
    pub(crate) fn read(definitions: &mut Definitions) -> Self {
        let settings: Self = definitions.settings("remote.session").unwrap_or_default();
        let is_name = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
        let checks = [
            (
                "cookie",
                !settings.cookie.is_empty() && settings.cookie.bytes().all(is_name),
                "use letters, digits, `-`, `_` and `.`",
            ),
            (
                "timeout",
                !settings.timeout.is_zero(),
                "give it a time, such as \"30m\"",
            ),
            ("max", settings.max > 0, "allow one session at least"),
        ];
        for (key, _, remedy) in checks.into_iter().filter(|(_, holds, _)| !holds) {
            definitions.report(
                definitions
                    .config()
                    .fault(&format!("remote.session.{key}"), "cannot be used")
                    .help(remedy),
            );
        }
        settings
    }
}

pub(crate) struct Sessions {
    settings: SessionSettings,
    application: Application,
    by_id: Mutex<HashMap<String, Arc<Entry>>>,
}

/// A request that is under way holds a clone, which keeps the session from expiring.
struct Entry {
    session: Session,
    visits: Mutex<Visits>,
}

#[derive(Clone, Copy)]
struct Visits {
    last: Instant,
    /// Its cookie has come back. A client that keeps no cookies leaves a session with each call.
    has_returned: bool,
}

impl Sessions {
    /// `None` if no component has the scope.
    pub(crate) fn start(
        settings: SessionSettings,
        application: Application,
        tasks: &Tasks,
    ) -> Option<Arc<Self>> {
        application
            .graph()
            .definitions()
            .iter()
            .find(|definition| definition.scope() == Scope::Session)?;
        let pause =
            (settings.timeout / 4).clamp(Duration::from_millis(10), Duration::from_secs(30));
        let sessions = Arc::new(Self {
            settings,
            application,
            by_id: Mutex::default(),
        });
        let own = sessions.clone();
        tasks.spawn("expire sessions", |shutdown| async move {
            while tokio::time::timeout(pause, shutdown.requested())
                .await
                .is_err()
            {
                let expired: Vec<_> = own
                    .by_id
                    .lock()
                    .extract_if(|_, entry| own.has_expired(entry))
                    .collect();
                drop(expired);
            }
            Ok(())
        });
        Some(sessions)
    }

    pub(crate) fn wrap(self: &Arc<Self>, router: Router) -> Router {
        router.layer(from_fn_with_state(self.clone(), in_session))
    }

    fn has_expired(&self, entry: &Arc<Entry>) -> bool {
        Arc::strong_count(entry) == 1 && entry.visits.lock().last.elapsed() > self.settings.timeout
    }

    /// An id that is not known is never taken on, so nobody can choose another's.
    fn find(&self, request: &Request) -> Option<Arc<Entry>> {
        cookies::values(request.headers(), &self.settings.cookie).find_map(|id| {
            let by_id = self.by_id.lock();
            by_id
                .get(&id)
                .filter(|entry| !self.has_expired(entry))
                .cloned()
        })
    }

    fn open(&self) -> Session {
        let by_id = self.by_id.lock();
        if by_id.len() < self.settings.max
            || by_id
                .values()
                .any(|entry| !entry.visits.lock().has_returned)
        {
            return self.application.session();
        }
        let reason = format!(
            "the sessions are at the limit of {} (`remote.session.max`)",
            self.settings.max
        );
        self.application.refused_session(Fault::new(reason))
    }

    /// At the limit, the oldest session whose cookie never came back makes room.
    fn keep(&self, session: Session, id: &str) -> Result<(), BoxError> {
        let visits = Mutex::new(Visits {
            last: Instant::now(),
            has_returned: false,
        });
        let mut by_id = self.by_id.lock();
        let mut evicted = None;
        if by_id.len() >= self.settings.max {
            let visited = by_id.iter().map(|(id, entry)| (*entry.visits.lock(), id));
            let oldest = visited
                .filter(|(visits, _)| !visits.has_returned)
                .min_by_key(|(visits, _)| visits.last);
            let oldest = oldest
                .map(|(_, id)| id.clone())
                .ok_or("the sessions are at `remote.session.max`")?;
            evicted = by_id.remove(&oldest);
        }
        by_id.insert(id.to_owned(), Arc::new(Entry { session, visits }));
        drop(by_id);
        drop(evicted);

        Ok(())
    }

    /// That of a new session.
    fn cookie(&self, is_tls: bool) -> Result<Cookie<'static>, BoxError> {
        let mut cookie = cookies::private(&self.settings.cookie, cookies::random_id()?, is_tls);
        let (same_site, needs_secure) = match self.settings.same_site {
            SameSite::Strict => (cookie::SameSite::Strict, cookie.secure()),
            SameSite::Lax => (cookie::SameSite::Lax, cookie.secure()),
            SameSite::None => (cookie::SameSite::None, Some(true)),
        };
        cookie.set_same_site(same_site);
        cookie.set_secure(self.settings.secure.or(needs_secure));
        Ok(cookie)
    }
}

async fn in_session(
    State(sessions): State<Arc<Sessions>>,
    mut request: Request,
    next: Next,
) -> Response {
    let known = sessions.find(&request);
    let is_tls = cookies::is_tls(request.extensions());
    let session = known
        .as_ref()
        .map_or_else(|| sessions.open(), |entry| entry.session.clone());
    request.extensions_mut().insert(session.clone());
    let visit = |entry: &Entry| {
        *entry.visits.lock() = Visits {
            last: Instant::now(),
            has_returned: true,
        }
    };
    known.as_deref().map(visit);
    let mut response = next.run(request).await;
    known.as_deref().map(visit);
    if known.is_none() && session.is_used() {
        let kept = sessions.cookie(is_tls).and_then(|cookie| {
            sessions.keep(session, cookie.value())?;
            Ok(cookie.to_string().try_into()?)
        });
        match kept {
            Ok(cookie) => _ = response.headers_mut().append(SET_COOKIE, cookie),
            Err(error) => tracing::warn!("a session could not be kept: {error}"),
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
