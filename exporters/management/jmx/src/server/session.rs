//! The sessions of the clients that are logged in.
//!
//! JMX calls a session a connection, although one session may use many sockets.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::net::SocketAddr;
use std::ops::Deref;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

use parking_lot::Mutex;
use tokio::time::Instant;
use wirebean_management::connector::{DELEGATE, JmxSettings, Operator};
use wirebean_management::{Notification, ObjectName};
use wirebean_remote::{ErrorKind, Principal, RemoteError};
use wirebean_rmi::jrmp::ObjectId;

use super::mailbox::Mailbox;
use super::notifications::is_registration;

static DELEGATE_NAME: LazyLock<Option<ObjectName>> = LazyLock::new(|| DELEGATE.parse().ok());

pub(super) struct Session {
    /// The result of `getConnectionId`. Unlike the session's `ObjectId`, it is not a secret.
    pub(super) connection_id: String,
    pub(super) operator: Operator,
    pub(super) mailbox: Mailbox,
    last_used: Mutex<Instant>,
}

/// Keeps a session from expiring during a call. Dropping the guard restarts the idle timeout.
pub(super) struct SessionGuard(Arc<Session>);

impl Deref for SessionGuard {
    type Target = Session;

    fn deref(&self) -> &Session {
        &self.0
    }
}

impl Drop for SessionGuard {
    fn drop(&mut self) {
        *self.last_used.lock() = Instant::now();
    }
}

pub(super) struct Sessions {
    settings: JmxSettings,
    by_id: Mutex<HashMap<ObjectId, Arc<Session>>>,
    /// How many sessions have ever been opened. It makes each connection id unique.
    opened: AtomicU64,
}

impl Sessions {
    pub(super) fn new(settings: &JmxSettings) -> Self {
        Self {
            settings: settings.clone(),
            by_id: Mutex::default(),
            opened: AtomicU64::new(0),
        }
    }

    /// Opens a session, and returns the id of its `RMIConnection` object.
    ///
    /// Later calls carry this id and no credentials, so the id has to be unguessable.
    pub(super) fn open(
        &self,
        operator: Operator,
        peer: Option<SocketAddr>,
    ) -> Result<ObjectId, RemoteError> {
        let mut id = ObjectId([0; 22]);
        getrandom::fill(&mut id.0)
            .map_err(|error| RemoteError::new(ErrorKind::Internal, error.to_string()))?;

        let mut sessions = self.by_id.lock();
        sessions.retain(|_, session| !self.has_expired(session));
        if sessions.len() >= self.settings.clients {
            let message = format!(
                "the clients are at the limit of {} (`management.jmx.clients`)",
                self.settings.clients
            );
            return Err(RemoteError::new(ErrorKind::Overloaded, message));
        }

        let session = Session {
            connection_id: self.next_connection_id(&operator, peer),
            operator,
            mailbox: Mailbox::new(self.settings.listeners, self.settings.notifications),
            last_used: Mutex::new(Instant::now()),
        };
        sessions.insert(id, Arc::new(session));
        Ok(id)
    }

    /// Returns a new connection id in JMX's format, whose three parts are separated by spaces.
    fn next_connection_id(&self, operator: &Operator, peer: Option<SocketAddr>) -> String {
        let host = peer
            .map(|peer| peer.ip().to_canonical().to_string())
            .unwrap_or_default();
        let user = operator.principal.as_ref().map_or("", Principal::name);
        let user = user.replace(' ', "_");
        let number = self.opened.fetch_add(1, Relaxed) + 1;
        format!("rmi://{host} {user} {number}")
    }

    /// Returns the session with this `id`, unless it is closed or has expired.
    pub(super) fn get(&self, id: ObjectId) -> Option<SessionGuard> {
        let sessions = self.by_id.lock();
        let session = sessions.get(&id)?;
        if self.has_expired(session) {
            return None;
        }
        Some(SessionGuard(session.clone()))
    }

    pub(super) fn close(&self, id: ObjectId) {
        if let Some(session) = self.by_id.lock().remove(&id) {
            session.mailbox.close();
        }
    }

    /// Offers `notification` to the listeners of every session.
    pub(super) fn deliver(&self, notification: &Notification) {
        let source = if is_registration(notification.kind()) {
            DELEGATE_NAME.as_ref()
        } else {
            notification.bean()
        };
        let Some(source) = source else { return };

        // The notification is cloned at most once, and only if a listener wants it.
        let copy = LazyCell::new(|| Arc::new(notification.clone()));
        let shared_copy = || Arc::clone(&copy);

        let mut sessions = self.by_id.lock();
        sessions.retain(|_, session| !self.has_expired(session));
        for session in sessions.values() {
            session.mailbox.deliver(source, notification, &shared_copy);
        }
    }

    /// Returns whether `session` has no call in flight, and has been idle for too long.
    ///
    /// The caller must hold the lock on `by_id`. Any reference to the session other than the
    /// table's then belongs to a call in flight.
    fn has_expired(&self, session: &Arc<Session>) -> bool {
        Arc::strong_count(session) == 1
            && session.last_used.lock().elapsed() > self.settings.idle_timeout
    }
}
