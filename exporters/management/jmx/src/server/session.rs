//! The clients that are connected. JMX calls each a connection, though it uses many sockets.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::net::SocketAddr;
use std::ops::Deref;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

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
    /// What `getConnectionId` gives. Unlike its object's id, it is no secret.
    pub(super) name: String,
    pub(super) operator: Operator,
    pub(super) mailbox: Mailbox,
    last_used: Mutex<Instant>,
}

/// A session during one call, which keeps it from idling out.
pub(super) struct InUse(Arc<Session>);

impl Deref for InUse {
    type Target = Session;

    fn deref(&self) -> &Session {
        &self.0
    }
}

impl Drop for InUse {
    fn drop(&mut self) {
        *self.last_used.lock() = Instant::now();
    }
}

pub(super) struct Sessions {
    settings: JmxSettings,
    all: Mutex<HashMap<ObjectId, Arc<Session>>>,
    opened: AtomicU64,
}

impl Sessions {
    pub(super) fn new(settings: &JmxSettings) -> Self {
        Self {
            settings: settings.clone(),
            all: Mutex::default(),
            opened: AtomicU64::new(0),
        }
    }

    /// Gives the id of its object, which is all that a later call needs.
    pub(super) fn open(
        &self,
        operator: Operator,
        peer: Option<SocketAddr>,
    ) -> Result<ObjectId, RemoteError> {
        let mut id = ObjectId([0; 22]);
        getrandom::fill(&mut id.0)
            .map_err(|error| RemoteError::new(ErrorKind::Internal, error.to_string()))?;
        let mut all = self.all.lock();
        all.retain(|_, session| !has_idled_out(session, self.settings.idle_timeout));
        if all.len() >= self.settings.clients {
            let message = format!(
                "the clients are at the limit of {} (`management.jmx.clients`)",
                self.settings.clients
            );
            return Err(RemoteError::new(ErrorKind::Overloaded, message));
        }
        let host = peer
            .map(|peer| peer.ip().to_canonical().to_string())
            .unwrap_or_default();
        let user = operator
            .principal
            .as_ref()
            .map_or("", Principal::name)
            .replace(' ', "_");
        let session = Session {
            name: format!(
                "rmi://{host} {user} {}",
                self.opened.fetch_add(1, Relaxed) + 1
            ),
            operator,
            mailbox: Mailbox::new(self.settings.listeners, self.settings.notifications),
            last_used: Mutex::new(Instant::now()),
        };
        all.insert(id, Arc::new(session));
        Ok(id)
    }

    pub(super) fn enter(&self, id: ObjectId) -> Option<InUse> {
        let all = self.all.lock();
        let session = all
            .get(&id)
            .filter(|session| !has_idled_out(session, self.settings.idle_timeout))?;
        Some(InUse(session.clone()))
    }

    pub(super) fn close(&self, id: ObjectId) {
        if let Some(session) = self.all.lock().remove(&id) {
            session.mailbox.close();
        }
    }

    pub(super) fn deliver(&self, notification: &Notification) {
        let source = match is_registration(notification.kind()) {
            true => DELEGATE_NAME.as_ref(),
            false => notification.bean(),
        };
        let Some(source) = source else { return };
        let copy = LazyCell::new(|| Arc::new(notification.clone()));
        let mut all = self.all.lock();
        all.retain(|_, session| !has_idled_out(session, self.settings.idle_timeout));
        for session in all.values() {
            session
                .mailbox
                .deliver(source, notification, &|| Arc::clone(&copy));
        }
    }
}

/// Under the lock of the table, any other reference to it is a call in flight.
fn has_idled_out(session: &Arc<Session>, timeout: Duration) -> bool {
    Arc::strong_count(session) == 1 && session.last_used.lock().elapsed() > timeout
}
