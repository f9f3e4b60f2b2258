//! One load of one page.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::Instant;
use wirebean_remote::Principal;

use super::Audience;
use super::queue::{Push, Queue, Receipt};
use crate::UploadProgress;
use crate::settings::Settings;

/// One page in one tab of a browser, from its first request until it is left or falls silent.
///
/// It is a cheap `Clone`. Calls to a page that has gone do nothing.
#[derive(Clone)]
pub struct ScriptSession(pub(super) Arc<Shared>);

pub(super) struct Shared {
    id: String,
    page: String,
    principal: Option<Principal>,
    pub(super) settings: Arc<Settings>,
    pub(super) state: Mutex<State>,
    arrival: Notify,
}

pub(super) struct State {
    queue: Queue,
    attributes: BTreeMap<String, String>,
    upload: Option<UploadProgress>,
    pub(super) last_seen: Instant,
    /// Its requests that are under way, and all that there have been.
    pub(super) open_requests: usize,
    pub(super) requests: u64,
}

impl ScriptSession {
    pub(super) fn new(
        id: String,
        page: &str,
        principal: Option<&Principal>,
        receipt: Receipt,
        settings: Arc<Settings>,
    ) -> Self {
        let state = State {
            queue: Queue::new(receipt),
            attributes: BTreeMap::new(),
            upload: None,
            last_seen: Instant::now(),
            open_requests: 0,
            requests: 0,
        };
        Self(Arc::new(Shared {
            id,
            page: plain_page(page).to_owned(),
            principal: principal.cloned(),
            settings,
            state: Mutex::new(state),
            arrival: Notify::new(),
        }))
    }

    /// What [`ScriptSessions::with_id`](super::ScriptSessions::with_id) finds it by. It is no
    /// secret: a browser that knows it cannot act as this page.
    pub fn id(&self) -> &str {
        &self.0.id
    }

    /// Its path, without a query or an `index.html`. The browser states it, so it proves nothing.
    pub fn page(&self) -> &str {
        &self.0.page
    }

    /// Whose page it is, unless they are anonymous.
    pub fn principal(&self) -> Option<&Principal> {
        self.0.principal.as_ref()
    }

    /// What has been set under `name`.
    pub fn attribute(&self, name: &str) -> Option<String> {
        self.0.state.lock().attributes.get(name).cloned()
    }

    /// Marks it, such as with the room that it has joined. Only the server can.
    pub fn set_attribute(&self, name: impl Into<String>, value: impl Into<String>) {
        self.0
            .state
            .lock()
            .attributes
            .insert(name.into(), value.into());
    }

    /// Takes a mark off, and gives its value.
    pub fn remove_attribute(&self, name: &str) -> Option<String> {
        self.0.state.lock().attributes.remove(name)
    }

    /// Its latest upload, which another of its calls can watch.
    pub fn upload(&self) -> Option<UploadProgress> {
        self.0.state.lock().upload.clone()
    }

    /// It alone, to call.
    pub fn audience(&self) -> Audience {
        Audience::from_iter([self.clone()])
    }

    pub(crate) fn begin_upload(&self, progress: UploadProgress) {
        self.0.state.lock().upload = Some(progress);
    }

    pub(super) fn add(&self, push: Arc<Push>) {
        self.0.state.lock().queue.add(push, &self.0.settings);
        self.0.arrival.notify_waiters();
    }

    pub(crate) fn pending(&self, receipt: Receipt) -> Vec<(u64, Arc<Push>)> {
        self.0.state.lock().queue.pending(receipt)
    }

    /// Waits until anything is pending.
    pub(crate) async fn next_pending(&self, receipt: Receipt) -> Vec<(u64, Arc<Push>)> {
        loop {
            let arrival = self.0.arrival.notified();
            match self.pending(receipt) {
                none if none.is_empty() => arrival.await,
                pending => return pending,
            }
        }
    }
}

pub(super) fn plain_page(page: &str) -> &str {
    let path = page.split(['?', '#', ';']).next().unwrap_or_default();
    let without_welcome = ["index.html", "index.htm", "index.jsp"]
        .iter()
        .find_map(|welcome| path.strip_suffix(welcome));
    without_welcome
        .filter(|folder| folder.ends_with('/'))
        .unwrap_or(path)
}

impl fmt::Debug for ScriptSession {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("ScriptSession");
        fields
            .field("id", &self.id())
            .field("page", &self.page())
            .finish_non_exhaustive()
    }
}
