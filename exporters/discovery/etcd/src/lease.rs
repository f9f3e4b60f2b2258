//! Stores this process's records under a lease, so that they expire when the process dies.

use std::time::Duration;

use serde::de::IgnoredAny;
use serde_json::json;
use tokio::sync::Mutex;
use wirebean_remote::{ErrorKind, Record, RemoteError};

use crate::gateway::Gateway;
use crate::messages::{Granted, to_base64};
use crate::record::{self, Group};

/// The longest time between renewals, however long the lease is. If etcd loses the records, they
/// are then restored before the clients' grace period ends.
const MAX_RENEWAL_INTERVAL: Duration = Duration::from_secs(3);

pub(crate) struct Lease {
    ttl: Duration,
    active: Mutex<Option<ActiveLease>>,
}

/// A lease that etcd has granted.
struct ActiveLease {
    id: i64,
    /// How many of the records have been stored under this lease.
    stored: usize,
}

impl Lease {
    pub(crate) fn new(ttl: Duration) -> Self {
        Self {
            ttl,
            active: Mutex::default(),
        }
    }

    /// Renews the lease, or obtains a new one if there is none or it has expired. Then stores those
    /// of `records` that are not yet under the lease.
    ///
    /// Returns how long to wait before the next call.
    pub(crate) async fn keep_alive(
        &self,
        gateway: &Gateway,
        group: &Group,
        records: &[Record],
    ) -> Result<Duration, RemoteError> {
        let mut active = self.active.lock().await;
        let renewed = match &*active {
            Some(lease) => renew(gateway, lease.id).await?,
            None => None,
        };
        let granted = if let Some(renewed) = renewed {
            renewed
        } else {
            *active = None;
            grant(gateway, self.ttl).await?
        };

        let lease = active.get_or_insert(ActiveLease {
            id: granted.id,
            stored: 0,
        });
        for record in records.iter().skip(lease.stored) {
            put(gateway, group, record, lease.id).await?;
            lease.stored += 1;
        }

        // Use the TTL that etcd granted, which may be longer than the one requested.
        let ttl = Duration::from_secs(granted.seconds.max(1).unsigned_abs());
        Ok(MAX_RENEWAL_INTERVAL.min(ttl / 3))
    }

    /// Revokes the lease, which deletes all its records at once.
    ///
    /// Unlike deleting each key, this keeps a record that a successor has stored under the same
    /// key, because that record belongs to the successor's lease.
    pub(crate) async fn revoke(&self, gateway: &Gateway) -> Result<(), RemoteError> {
        let Some(lease) = self.active.lock().await.take() else {
            return Ok(());
        };
        let request = json!({ "ID": lease.id.to_string() });
        match gateway.send::<IgnoredAny>("lease/revoke", &request).await {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
            _ => Ok(()),
        }
    }
}

async fn grant(gateway: &Gateway, ttl: Duration) -> Result<Granted, RemoteError> {
    let request = json!({ "TTL": ttl.as_secs() });
    let (granted, _) = gateway.send("lease/grant", &request).await?;
    Ok(granted)
}

/// Renews the lease `id`. Returns `None` if the lease has expired.
async fn renew(gateway: &Gateway, id: i64) -> Result<Option<Granted>, RemoteError> {
    let request = json!({ "ID": id.to_string() });
    let (Renewed { result }, _) = gateway.send("lease/keepalive", &request).await?;
    Ok((result.seconds > 0).then_some(result))
}

/// The response to a renewal.
///
/// `result` is required. A response that has an error instead fails to parse, which counts as a
/// failure of that member, so the next member is tried.
#[derive(serde::Deserialize)]
struct Renewed {
    result: Granted,
}

async fn put(
    gateway: &Gateway,
    group: &Group,
    record: &Record,
    lease_id: i64,
) -> Result<(), RemoteError> {
    let request = json!({
        "key": to_base64(group.key_of(record)),
        "value": to_base64(record::encode(record)),
        "lease": lease_id.to_string(),
    });
    match gateway.send::<IgnoredAny>("kv/put", &request).await {
        Ok(_) => Ok(()),
        // The lease has just expired. The failure is temporary, as the next attempt gets a new one.
        Err(error) if error.kind() == ErrorKind::NotFound => {
            Err(RemoteError::new(ErrorKind::Unavailable, error.message()))
        }
        Err(error) => Err(error),
    }
}
