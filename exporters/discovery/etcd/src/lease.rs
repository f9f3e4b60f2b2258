//! This process's records, under a lease that ends with it.

use std::time::Duration;

use serde::de::IgnoredAny;
use serde_json::json;
use tokio::sync::Mutex;
use wirebean_remote::{ErrorKind, Record, RemoteError};

use crate::gateway::Gateway;
use crate::messages::{Granted, encoded};
use crate::record::{self, Group};

/// However long the lease, records that etcd has lost are back before clients give up on them.
const LONGEST_PAUSE: Duration = Duration::from_secs(3);

pub(crate) struct Lease {
    ttl: Duration,
    held: Mutex<Option<Held>>,
}

struct Held {
    id: i64,
    /// How many of the records have been put under it.
    stored: usize,
}

impl Lease {
    pub(crate) fn new(ttl: Duration) -> Self {
        Self {
            ttl,
            held: Mutex::default(),
        }
    }

    /// Renews it, or takes a new one if it has gone. Says how soon to do that again.
    pub(crate) async fn hold(
        &self,
        gateway: &Gateway,
        group: &Group,
        records: &[Record],
    ) -> Result<Duration, RemoteError> {
        let mut held = self.held.lock().await;
        let renewed = match &*held {
            Some(Held { id, .. }) => {
                Some(renew(gateway, *id).await?).filter(|renewed| renewed.seconds > 0)
            }
            None => None,
        };
        let granted = match renewed {
            Some(renewed) => renewed,
            None => {
                *held = None;
                gateway
                    .ask("lease/grant", &json!({ "TTL": self.ttl.as_secs() }))
                    .await?
                    .0
            }
        };
        let held = held.get_or_insert(Held {
            id: granted.id,
            stored: 0,
        });
        for record in records.iter().skip(held.stored) {
            put(gateway, group, record, held.id).await?;
            held.stored += 1;
        }
        // etcd may grant more than was asked for.
        Ok(LONGEST_PAUSE.min(Duration::from_secs(granted.seconds.max(1).unsigned_abs()) / 3))
    }

    /// That takes all its records away at once, and spares any that a successor has put.
    pub(crate) async fn revoke(&self, gateway: &Gateway) -> Result<(), RemoteError> {
        let Some(Held { id, .. }) = self.held.lock().await.take() else {
            return Ok(());
        };
        match gateway
            .ask::<IgnoredAny>("lease/revoke", &json!({ "ID": id.to_string() }))
            .await
        {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
            _ => Ok(()),
        }
    }
}

async fn renew(gateway: &Gateway, id: i64) -> Result<Granted, RemoteError> {
    let request = json!({ "ID": id.to_string() });
    gateway
        .ask::<Renewed>("lease/keepalive", &request)
        .await
        .map(|(renewed, _)| renewed.result)
}

/// An error in its place counts as the member's failure, so the next is asked.
#[derive(serde::Deserialize)]
struct Renewed {
    result: Granted,
}

async fn put(
    gateway: &Gateway,
    group: &Group,
    record: &Record,
    lease: i64,
) -> Result<(), RemoteError> {
    let request = json!({ "key": encoded(group.key_of(record)), "value": encoded(record::write(record)), "lease": lease.to_string() });
    match gateway.ask::<IgnoredAny>("kv/put", &request).await {
        // The lease has just expired, and the next attempt takes another.
        Err(gone) if gone.kind() == ErrorKind::NotFound => {
            Err(RemoteError::new(ErrorKind::Unavailable, gone.message()))
        }
        outcome => outcome.map(drop),
    }
}
