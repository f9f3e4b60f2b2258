//! The register of the pages that are open.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use parking_lot::Mutex;
use sha2::{Digest, Sha256};
use tokio::time::Instant;
use wirebean_container::{Definition, Needs, Tasks};
use wirebean_remote::{CallContext, ErrorKind, Principal, RemoteError};

use super::session::plain_page;
use super::{Audience, Receipt, ScriptSession};
use crate::settings::{Settings, past_limit};

/// The metadata of a call that holds the secret of its page. A session's id is the digest of that.
pub(crate) const PAGE_KEY: &str = "wirebean-page";

/// The pages that are open in browsers. Inject it as `Arc<ScriptSessions>`, to call them.
///
/// ```
/// fn announce(pages: &wirebean::dwr::ScriptSessions, price: f64) -> Result<(), wirebean::RemoteError> {
///     pages.all().call("board.show", ("ACME", price))
/// }
/// ```
pub struct ScriptSessions {
    pub(crate) settings: Arc<Settings>,
    by_id: Mutex<HashMap<String, ScriptSession>>,
}

/// One request of a page, during which its session cannot expire.
pub(crate) struct Visit(pub(crate) ScriptSession);

impl Drop for Visit {
    fn drop(&mut self) {
        let mut state = self.0.0.state.lock();
        state.open_requests -= 1;
        state.last_seen = Instant::now();
    }
}

pub(crate) fn digest(parts: &[&str]) -> String {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update(part.len().to_le_bytes());
        hasher.update(part);
    }
    URL_SAFE_NO_PAD.encode(&hasher.finalize()[..18])
}

impl ScriptSessions {
    pub(crate) fn definition(settings: Settings) -> Definition {
        let (settings, mut needs) = (Arc::new(settings), Needs::new());
        let tasks = needs.inject("tasks");
        let definition = Definition::from_fn("script_sessions", needs, move |arguments| {
            let sessions = Arc::new(Self {
                settings: settings.clone(),
                by_id: Mutex::default(),
            });
            let own = sessions.clone();
            Self::sweep_for(
                &arguments.take(tasks)?,
                settings.session_timeout,
                move || own.expire(),
            );
            Ok(sessions)
        });
        definition.lazy().internal().into()
    }

    /// Runs `sweep` often enough for what lasts `lifetime`.
    pub(crate) fn sweep_for(tasks: &Tasks, lifetime: Duration, sweep: impl Fn() + Send + 'static) {
        let pause = (lifetime / 4).clamp(Duration::from_millis(10), Duration::from_secs(10));
        tasks.spawn("expire", |shutdown| async move {
            while tokio::time::timeout(pause, shutdown.requested())
                .await
                .is_err()
            {
                sweep();
            }
            Ok(())
        });
    }

    /// The page whose call is being handled, if it came over DWR.
    pub fn current(&self) -> Option<ScriptSession> {
        let id = digest(&[CallContext::current().metadata(PAGE_KEY)?]);
        self.by_id.lock().get(&id).cloned()
    }

    /// That page alone, or none.
    pub fn caller(&self) -> Audience {
        self.current().into_iter().collect()
    }

    /// Every page.
    pub fn all(&self) -> Audience {
        self.by_id.lock().values().cloned().collect()
    }

    /// Those at one path, such as `/board/`.
    pub fn on_page(&self, path: &str) -> Audience {
        self.all()
            .filter(|session| session.page() == plain_page(path))
    }

    /// The one with that [`id`](ScriptSession::id), or none.
    pub fn with_id(&self, id: &str) -> Audience {
        self.by_id.lock().get(id).cloned().into_iter().collect()
    }

    /// Those that have been [marked](ScriptSession::set_attribute) with that value.
    pub fn with_attribute(&self, name: &str, value: &str) -> Audience {
        self.all()
            .filter(|session| session.attribute(name).as_deref() == Some(value))
    }

    /// Finds the session with that `secret`, or opens it.
    pub(crate) fn visit(
        &self,
        secret: &str,
        page: &str,
        principal: Option<&Principal>,
        receipt: Receipt,
    ) -> Result<Visit, RemoteError> {
        let (id, mut by_id) = (digest(&[secret]), self.by_id.lock());
        if by_id.len() >= self.settings.sessions && !by_id.contains_key(&id) {
            let refusal = || {
                past_limit(
                    ErrorKind::Overloaded,
                    "the open pages are at",
                    self.settings.sessions,
                    "sessions",
                )
            };
            let spare = most_dispensable(&by_id).ok_or_else(refusal)?;
            by_id.remove(&spare);
        }
        let open =
            || ScriptSession::new(id.clone(), page, principal, receipt, self.settings.clone());
        let session = by_id.entry(id.clone()).or_insert_with(open);
        let mut state = session.0.state.lock();
        state.open_requests += 1;
        state.requests += 1;
        Ok(Visit(session.clone()))
    }

    pub(crate) fn end(&self, session: &ScriptSession) {
        self.by_id.lock().remove(session.id());
    }

    fn expire(&self) {
        self.by_id.lock().retain(|_, session| {
            let state = session.0.state.lock();
            state.open_requests > 0 || state.last_seen.elapsed() < self.settings.session_timeout
        });
    }
}

/// Of those with no request under way, one that never came back; or else the longest silent.
fn most_dispensable(by_id: &HashMap<String, ScriptSession>) -> Option<String> {
    let idle = by_id.iter().filter_map(|(id, session)| {
        let state = session.0.state.lock();
        (state.open_requests == 0).then_some((state.requests > 1, state.last_seen, id))
    });
    idle.min().map(|(.., id)| id.clone())
}

impl fmt::Debug for ScriptSessions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ScriptSessions")
            .field("open", &self.by_id.lock().len())
            .finish()
    }
}
